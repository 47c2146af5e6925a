package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/feed"
	"github.com/waltool/waltool/internal/jsonl"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/write"
)

type appendOptions struct {
	common
	write write.Options
	feed  feed.Feed
}

func newAppend(c *console) *cobra.Command {
	o := &appendOptions{common: newCommon(c), feed: feed.Feed{ValueSize: 100, MaxLine: jsonl.DefaultMaxLine}}
	command := &cobra.Command{
		Use:        "append PATH",
		SuggestFor: []string{"write", "create", "generate"},
		Short:      "Create a log or add records to one",
		Long: `Create a log, or add records to one, in the bytes that its engine writes.

PATH is a file or a directory; end a new directory's name with a slash. Inside a
database, append takes the lock and numbers the records so that the engine sees
them. Records come from --from, then from the flags in the order typed, then
from --generate.

Variants:
` + variantHelp(o.resolver.Formats) + `
Exit codes:
  0  the records were written
  2  the job could not be done, or was refused; the log is as it was`,
		Example: `  waltool append 000003.log --put name=Ada --delete old
  waltool append 000004.log --format rocksdb --variant zstd --generate 1000
  waltool append wal/ --format segment --table 7 --generate 100
  waltool dump a.log b.log --json | waltool append c.log --from - --renumber`,
		Args: onePath,
		RunE: o.run,
	}
	flags := command.Flags()
	o.addRecordFlags(flags)
	o.addFileFlags(flags)
	o.addFormatFlags(flags)
	o.addOutputFlags(flags)
	return command
}

func (o *appendOptions) addRecordFlags(flags *pflag.FlagSet) {
	f := &o.feed
	flags.Var(&value{argument: "KEY=VALUE", parse: func(s string) error {
		key, value, ok := strings.Cut(s, "=")
		if f.AddOp(format.Put, key, value); !ok {
			return fmt.Errorf("%q has no value; write KEY=VALUE, or KEY= for an empty one", s)
		}
		return nil
	}}, "put", "a put")
	flags.Var(&value{argument: "KEY", parse: func(s string) error { f.AddOp(format.Delete, s, ""); return nil }}, "delete", "a delete")
	flags.Var(&value{argument: "TEXT", parse: func(s string) error { f.AddRaw(s); return nil }}, "raw", "a record of just these bytes")
	flags.BoolVar(&f.Batch, "batch", false, "make one record of all puts and deletes")
	flags.StringVar(&f.From, "from", "", "read records from the JSON Lines in `FILE`, or - for standard input")
	flags.BoolVar(&o.write.Renumber, "renumber", false, "give those records the next sequences, and not their own")
	flags.Var(size(&f.MaxLine, "SIZE", 1), "max-line", "the limit on one such line (default 1GiB)")
	flags.Var(number(&f.Generate, 0), "generate", "make up N records")
	flags.Var(size(&f.ValueSize, "N", 0), "value-size", "the size of their values (default 100)")
	flags.Var(number(&f.Seed, 0), "seed", "the seed of their values (default 0)")
	flags.Var(number(&f.Table, 0), "table", "the HoraeDB table of records that name none (default 0)")
	flags.Var(&value{argument: "T", parse: func(s string) (err error) {
		o.write.Settings.Time, err = parseTime(s)
		return err
	}}, "time", "fix the clock for names and timestamps, as in 2025-06-01T12:00:00Z")
}

func (o *appendOptions) addFileFlags(flags *pflag.FlagSet) {
	s := &o.write.Settings
	variants := variantNames(o.resolver.Formats)
	flags.Var(listOf(choice("V", variants, func(i int) { s.Variants = append(s.Variants, variants[i]) })),
		"variant", "the form of a new log, from the variants above; join several with commas")
	flags.Var(listOf(&value{argument: "CF=N", parse: func(text string) error {
		family, size, err := parsePair(text, "CF=N, as in 1=8")
		if err == nil && (family > math.MaxUint32 || size == 0 || size > math.MaxUint16) {
			err = fmt.Errorf("%q is out of range", text)
		}
		if s.TimestampSizes == nil {
			s.TimestampSizes = map[uint32]uint16{}
		}
		s.TimestampSizes[uint32(family)] = uint16(size)
		return err
	}}), "timestamp-size", "in a new RocksDB log, the keys of column family CF end in N bytes of timestamp")
	flags.Var(number(&s.Region, 0), "region", "the region to write to in a HoraeDB root (default 0)")
	flags.Var(size(&o.write.FileSize, "N", 1), "segment-size", "the size at which a new file is started (default: the engine's)")
	modes := []write.SyncMode{write.SyncImmediate, write.SyncBatch, write.SyncNone}
	flags.Var(choice("MODE", []string{"immediate", "batch", "none"}, func(i int) { o.write.Sync = modes[i] }),
		"sync", "immediate: after each record; batch (default): now and then, and at the end; none")
}

// parsePair reads two numbers around an equals sign.
func parsePair(s, form string) (left, right uint64, err error) {
	first, second, _ := strings.Cut(s, "=")
	left, errLeft := parseNumber(first)
	right, errRight := parseNumber(second)
	if errLeft != nil || errRight != nil {
		return 0, 0, fmt.Errorf("%q is not %s", s, form)
	}
	return left, right, nil
}

func (o *appendOptions) run(command *cobra.Command, args []string) error {
	switch given := command.Flags().Changed; {
	case !slices.ContainsFunc([]string{"put", "delete", "raw", "from", "generate"}, given):
		return errors.New("say what to append: --put, --delete, --raw, --from or --generate (0 makes an empty log)")
	case o.feed.Batch && (given("generate") || !given("put") && !given("delete")):
		return errors.New("--batch joins only --put and --delete; append other records in a run without it")
	}
	ctx, w, f := command.Context(), &o.write, &o.feed
	w.Formats, w.Format, w.Settings.Payload, w.MaxRecord = o.resolver.Formats, o.resolver.Format, o.resolver.Payload, o.scan.MaxRecord
	if w.Settings.Time.IsZero() {
		w.Settings.Time = time.Now()
	}
	f.Stdin, f.Warn, f.MaxRecord, f.Time = o.stdin, o.warning, o.scan.MaxRecord, w.Settings.Time
	f.Progress = o.showProgress(int64(f.Generate) * int64(f.ValueSize))
	log, err := write.Open(ctx, args[0], *w)
	if err != nil {
		return err
	}
	if err := cmp.Or(f.Into(ctx, log), ctx.Err()); err != nil {
		return errors.Join(err, log.Abort())
	}
	if err := log.Close(); err != nil {
		return err
	}
	o.finished = true
	return o.report(args[0], log.Result())
}

func (o *appendOptions) report(path string, result write.Result) error {
	if result.ByName {
		o.note(fmt.Sprintf("%s is a %s log by its name; --format chooses another", filepath.Base(path), result.Format))
	}
	for _, note := range result.Notes {
		o.note(note)
	}
	page := o.page()
	if len(result.Files) > 0 {
		path = result.Files[len(result.Files)-1]
	}
	line := fmt.Sprintf("Appended %s to %s", words.Count(result.Records, "record"), words.Safe(path))
	if n := len(result.Files); n > 1 {
		line += " and " + words.Count(int64(n-1), "file") + " before it"
	}
	if result.HasSeq && result.LastSeq > result.FirstSeq {
		line += fmt.Sprintf(", sequences %d to %d", result.FirstSeq, result.LastSeq)
	} else if result.HasSeq {
		line += fmt.Sprintf(", sequence %d", result.FirstSeq)
	}
	if page.Print(line + "."); page.JSON {
		line := page.Line("appended").Text("file", path).Text("format", result.Format).Int("records", result.Records)
		if result.HasSeq {
			line.Uint("first_seq", result.FirstSeq).Uint("last_seq", result.LastSeq)
		}
		line.End()
	}
	return page.Flush()
}
