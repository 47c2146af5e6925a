package cmd

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/spf13/pflag"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/all"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
)

// common is the flags that several commands have, and what follows from them.
type common struct {
	*console
	resolver source.Resolver
	scan     scan.Options
	style    render.Style
	color    string
	obsolete bool
}

func newCommon(c *console) common {
	return common{console: c, color: "auto", resolver: source.Resolver{Formats: all.Formats(), Stdin: c.stdin}}
}

func (o *common) addFormatFlags(flags *pflag.FlagSet) {
	names := append([]string{"auto"}, source.Names(o.resolver.Formats)...)
	flags.Var(choice("F", names, func(i int) { o.resolver.Format = strings.TrimPrefix(names[i], "auto") }),
		"format", "the format: auto (default), "+strings.Join(names[1:], ", "))
	payloads := []string{"auto", string(format.Batch), string(format.Manifest), string(format.HoraeDB), string(format.Raw)}
	flags.Var(choice("P", payloads, func(i int) { o.resolver.Payload = format.Payload(strings.TrimPrefix(payloads[i], "auto")) }),
		"payload", "what the records hold: auto (default), "+strings.Join(payloads[1:], ", "))
	flags.Var(&value{argument: "SIZE", parse: func(s string) error {
		err := size(&o.scan.MaxRecord, "", 1).Set(s)
		o.resolver.MaxRecord = o.scan.MaxRecord
		return err
	}}, "max-record", "the limit on one record, after decompression too (default 256MiB)")
}

func (o *common) addOutputFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.style.JSON, "json", false, "print JSON Lines")
	flags.BoolVar(&o.style.Hex, "hex", false, "show all byte strings as hex")
	whens := []string{"auto", "always", "never"}
	flags.Var(choice("WHEN", whens, func(i int) { o.color = whens[i] }), "color", "auto (default; honours NO_COLOR), always or never")
}

func (o *common) addDamageFlags(flags *pflag.FlagSet) {
	policies := []scan.Policy{scan.Stop, scan.Skip, scan.Salvage}
	flags.Var(choice("M", []string{"stop", "skip", "salvage"}, func(i int) { o.scan.OnDamage = policies[i] }), "on-damage",
		"stop: keep only what precedes the first damage; skip (default): resume at the next block or sound record; salvage: keep every intact record")
	flags.BoolVar(&o.scan.Correct, "correct", false, "also correct fragments with one wrong byte, found from their checksums")
}

func (o *common) addJobsFlag(flags *pflag.FlagSet) {
	flags.VarP(number(&o.scan.Jobs, 1), "jobs", "j", "the number of workers (default: one for each core)")
}

// addReadingFlags adds what the commands have that only read.
func (o *common) addReadingFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.obsolete, "obsolete", false, "also read the logs of a directory that the engine no longer replays")
	flags.Var(byteRange(func(start, end int64) { o.scan.Start, o.scan.End = start, end }), "range",
		"read only what begins in the blocks of this byte range, to split one log among jobs")
	o.addJobsFlag(flags)
	o.addFormatFlags(flags)
	o.addOutputFlags(flags)
}

// page returns the report that goes to stdout. Its Flush need not be checked: the
// console keeps the error.
func (o *common) page() *render.Page {
	if o.color == "always" || o.color == "auto" && o.outWidth > 0 && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" {
		o.style.Palette = render.Colors()
	}
	return &render.Page{Buffer: render.Buffer{Sink: o.stdout}, Style: o.style, Width: o.outWidth}
}

// repeatedFlags returns the flags that a suggested command needs to read as this one did.
func (o *common) repeatedFlags(flags *pflag.FlagSet) (repeated []string) {
	if o.resolver.Format != "" {
		repeated = append(repeated, "--format", o.resolver.Format)
	}
	if o.resolver.Payload != format.Auto {
		repeated = append(repeated, "--payload", string(o.resolver.Payload))
	}
	if flags.Changed("max-record") {
		repeated = append(repeated, "--max-record", strconv.Itoa(o.scan.MaxRecord))
	}
	return repeated
}

// resolve returns the targets of the paths that have any, and tells failed of the others.
func (o *common) resolve(ctx context.Context, paths []string, failed func(path string, err error)) (targets []*source.Target) {
	for i, path := range paths {
		t, err := o.resolver.Resolve(ctx, path)
		if path == source.Stdin && slices.Contains(paths[:i], path) {
			err = errors.New("standard input can be read only once")
		} else if err == nil && t.IsDir && o.scan.End > 0 {
			err = source.Blame(path, errors.New("--range applies to a file, and this is a directory"))
		}
		if err != nil {
			failed(path, err)
		} else {
			targets = append(targets, t)
		}
	}
	return targets
}

// logs resolves paths for a command that prints what logs hold. What is wrong with
// a directory goes to stderr, and to the JSON.
func (o *common) logs(ctx context.Context, paths []string, page *render.Page) (logs []*source.Log) {
	for _, t := range o.resolve(ctx, paths, func(_ string, err error) { o.fail(err) }) {
		logs = append(logs, t.All(false, o.obsolete)...)
		for i := 0; t.IsDir && i < len(t.Database.Layout().Findings); i++ {
			if f := t.Database.Layout().Findings[i]; f.Error {
				o.worsen(diagnose.Damaged)
				if o.warning(render.FindingText(f)); page.JSON {
					page.Finding(f)
				}
			}
		}
	}
	_ = page.Flush()
	return logs
}

// conclude reports on stderr what reading logs has found.
func (o *common) conclude(logs []*source.Log, reports []*diagnose.Report) {
	if len(reports) == 0 && slices.ContainsFunc(logs, (*source.Log).IsNoLog) {
		o.fail(source.Blame(filepath.Dir(logs[0].Path), source.ErrNoLogs))
	}
	o.worsen(diagnose.Worst(reports))
	said := map[string]bool{}
	for _, r := range reports {
		for _, note := range r.Notes {
			if !said[note] {
				said[note] = true
				o.note(r.Path + ": " + note)
			}
		}
		for _, err := range []error{r.Err, r.Unsupported} {
			if err != nil {
				o.fail(err)
			}
		}
	}
}

// showProgress draws a bar, on a terminal, for work of so many bytes.
func (c *console) showProgress(total int64) *atomic.Int64 {
	if c.errWidth == 0 || total <= 0 {
		return nil
	}
	c.stopProgress()
	c.progress = render.StartProgress(c.stderr, c.errWidth, total)
	return &c.progress.Done
}

// watch shows the progress of reading logs so many times.
func (o *common) watch(logs []*source.Log, passes int64) {
	var total int64
	for i := 0; i < len(logs) && o.errWidth > 0; i++ {
		size := logs[i].Size()
		if size < 0 {
			return
		}
		if o.scan.End > 0 {
			size = max(min(size, o.scan.End)-o.scan.Start, 0)
		}
		total += size
	}
	o.scan.Progress = o.showProgress(total * passes)
}
