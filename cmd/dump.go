package cmd

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dump"
	"github.com/waltool/waltool/internal/filter"
	"github.com/waltool/waltool/internal/jsonl"
	"github.com/waltool/waltool/scan"
)

type dumpOptions struct {
	common
	dump   dump.Options
	follow bool
}

func newDump(c *console) *cobra.Command {
	o := &dumpOptions{common: newCommon(c)}
	command := &cobra.Command{
		Use:        "dump PATH...",
		SuggestFor: []string{"cat", "show", "print", "tail"},
		Short:      "Print records and the operations in them",
		Long: `Print the records of logs, with any damage in its place between them.

PATH is a log, a MANIFEST, a directory (its live logs, in replay order) or -.
All filters must hold. Those on keys and operations also leave out the other
operations of a record that matches.` + readingExitCodes,
		Example: `  waltool dump db/000003.log
  waltool dump db --prefix user: --last 10
  waltool dump db --json --on-damage salvage > records.jsonl
  waltool dump db --follow`,
		Args: somePaths,
		RunE: o.run,
	}
	flags := command.Flags()
	flags.BoolVar(&o.style.NoValues, "no-values", false, "leave values out")
	flags.BoolVar(&o.style.Full, "full", false, "do not shorten long keys and values in text")
	flags.BoolVar(&o.style.Fragments, "fragments", false, "show the physical view: headers, padding and stale bytes")
	flags.BoolVar(&o.dump.LDB, "ldb", false, "print the rows of ldb dump_wal --print_value")
	flags.BoolVar(&o.dump.Stale, "stale", false, "also show, labelled, the older records in a recycled log")
	flags.BoolVar(&o.dump.HexDump, "hexdump", false, "show the first bytes of each damaged place, with the header's fields")
	flags.BoolVarP(&o.follow, "follow", "f", false, "wait for more records, across rotation, until interrupted")
	o.addFilterFlags(flags)
	o.addDamageFlags(flags)
	o.addReadingFlags(flags)
	return command
}

func (o *dumpOptions) addFilterFlags(flags *pflag.FlagSet) {
	f := &o.dump.Filter
	f.Seq, f.Offset = filter.Everything, filter.Everything
	flags.Var(number(&o.dump.First, 1), "first", "only the first N records that match")
	flags.Var(number(&o.dump.Last, 1), "last", "only the last N records that match")
	flags.Var(number(&f.Seq.Start, 0), "from-seq", "only records that reach this sequence")
	flags.Var(&value{argument: "N", parse: func(s string) error {
		n, err := parseNumber(s)
		f.Seq.End = min(n, math.MaxUint64-1) + 1
		return err
	}}, "until-seq", "only records up to and including this sequence")
	flags.Var(byteRange(func(start, end int64) { f.Offset = filter.Range{Start: uint64(start), End: uint64(end)} }),
		"offset", "only records that begin in this byte range")
	addKeyFlags(flags, &f.Keys, "key", "only operations on this key")
	addKeyFlags(flags, &f.Prefixes, "prefix", "only keys that start with this")
	flags.Var(&value{argument: "RE", parse: func(s string) (err error) {
		f.Pattern, err = regexp.Compile(s)
		return err
	}}, "regexp", "only keys that match this regular expression")
	flags.Var(listOf(choice("OP", jsonl.OpNames(), func(i int) { f.Ops = append(f.Ops, format.OpKinds()[i]) })),
		"op", "only these operations, such as put,delete")
	flags.StringArrayVar(&o.dump.Families, "cf", nil, "only this column family, by `NAME` or number")
	flags.Var(numbers(&f.Tables), "table", "only these HoraeDB tables")
	flags.Var(numbers(&f.Regions), "region", "only these HoraeDB regions")
	flags.StringArrayVar(&f.Metrics, "metric", nil, "only the Prometheus metric of this `NAME`")
}

func addKeyFlags(flags *pflag.FlagSet, to *[][]byte, name, usage string) {
	flags.Var(&value{argument: "TEXT", parse: func(s string) error {
		*to = append(*to, []byte(s))
		return nil
	}}, name, usage)
	flags.Var(&value{argument: "HEX", parse: func(s string) error {
		key, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(s), "0x"))
		if *to = append(*to, key); err != nil {
			return fmt.Errorf("%q is not pairs of hex digits", s)
		}
		return nil
	}}, name+"-hex", "the same, in hex")
}

func numbers(to *[]uint64) *value {
	return listOf(&value{argument: "N", parse: func(s string) error {
		n, err := parseNumber(s)
		*to = append(*to, n)
		return err
	}})
}

func (o *dumpOptions) run(command *cobra.Command, paths []string) error {
	err := cmp.Or(
		exclusive(command, "ldb", "json", "hexdump"), exclusive(command, "ldb", "fragments"), exclusive(command, "ldb", "stale"),
		exclusive(command, "first", "last"), exclusive(command, "follow", "range"), exclusive(command, "follow", "stale"),
	)
	if err != nil {
		return err
	}
	if seq := o.dump.Filter.Seq; seq.Start >= seq.End {
		return fmt.Errorf("--from-seq %d lies behind --until-seq %d, so no record can match", seq.Start, seq.End-1)
	}
	ctx, page := command.Context(), o.page()
	o.dump.Style, o.dump.Warn = page.Style, o.warning
	o.dump.Style.Columns = o.outWidth
	if o.follow {
		return o.runFollow(command, paths)
	}
	logs := o.logs(ctx, paths, page)
	if o.outWidth == 0 {
		o.watch(logs, 1)
	}
	o.dump.Scan = o.scan
	reports, err := dump.New(o.dump, o.stdout).Dump(ctx, logs)
	o.conclude(logs, reports)
	return err
}

func (o *dumpOptions) runFollow(command *cobra.Command, paths []string) error {
	if len(paths) > 1 {
		return errors.New("--follow takes one path; a directory stands for all its logs")
	}
	if o.scan.OnDamage == scan.Stop {
		return errors.New("--follow goes on behind damage, which --on-damage stop does not; leave out one of them")
	}
	target, err := o.resolver.Resolve(command.Context(), paths[0])
	if err != nil {
		return err
	}
	o.dump.Scan = o.scan
	status, err := dump.New(o.dump, o.stdout).Follow(command.Context(), &o.resolver, target)
	o.finished = true // a signal is how it is meant to end
	o.worsen(status)
	return err
}
