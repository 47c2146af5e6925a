package cmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/verify"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

type verifyOptions struct {
	common
	allowTornTail, quiet, recursive, whole bool
}

func newVerify(c *console) *cobra.Command {
	o := &verifyOptions{common: newCommon(c)}
	command := &cobra.Command{
		Use:        "verify PATH...",
		SuggestFor: []string{"check", "fsck", "diagnose"},
		Short:      "Check every checksum and structure, and say how to repair",
		Long: `Check every checksum and decode every record. It only reads.

For a directory it also checks the files that the database needs, and foretells
what the engine will do when it opens. After damage it shows what each way of
repairing would keep, and prints the commands.` + readingExitCodes,
		Example: `  waltool verify db
  waltool verify --quiet --whole --allow-torn-tail backup/db
  waltool verify --recursive ~/.config/chromium`,
		Args: somePaths,
		RunE: o.run,
	}
	flags := command.Flags()
	flags.BoolVar(&o.allowTornTail, "allow-torn-tail", false, "exit 0 if only the last record is incomplete (in a directory, of the newest log)")
	flags.BoolVarP(&o.quiet, "quiet", "q", false, "print no report, only a line on stderr for each file at fault")
	flags.BoolVarP(&o.recursive, "recursive", "r", false, "find every database under each path, and give one line to each")
	flags.BoolVar(&o.whole, "whole", false, "for backups: exit 1 unless each path is a complete database, with no live log missing or all zeros")
	o.addReadingFlags(flags)
	return command
}

func (o *verifyOptions) run(command *cobra.Command, paths []string) error {
	if err := cmp.Or(exclusive(command, "recursive", "range"), exclusive(command, "whole", "range")); err != nil {
		return err
	}
	ctx, page := command.Context(), o.page()
	v := o.verifier(command, page)
	v.AllowTornTail, v.Whole = o.allowTornTail, o.whole
	blamed := false
	if o.quiet {
		page.Sink, o.errWidth = io.Discard, 0
		v.Blame = func(reason string) {
			blamed = true
			o.say("waltool:", reason)
		}
	}
	if o.recursive {
		o.search(ctx, v, paths)
	} else {
		o.check(ctx, v, paths)
	}
	if blamed {
		o.note("for the report and what to do, run this again without --quiet")
	}
	if o.quiet {
		page = o.page() // the summary is no report
	}
	if o.worsen(v.Summary.Verdict); page.JSON && ctx.Err() == nil {
		page.SummaryLine(v.Summary.Status, v.Summary.Records, v.Summary.LostBytes).End()
	}
	return page.Flush()
}

// check reports on each path in full, but gives a store of backups one line for each.
func (o *verifyOptions) check(ctx context.Context, v *verify.Verifier, paths []string) {
	var stores []string
	targets := o.resolve(ctx, paths, func(path string, err error) {
		other, noLogs := errors.AsType[*source.NoLogsError](err)
		switch {
		case noLogs && other.IsStore():
			stores = append(stores, path)
		case noLogs:
			v.Unreadable(path, fmt.Errorf("%w; to look below it, run: %s", err, words.Command("waltool", "verify", "--recursive", words.Operand(path))))
		default:
			v.Unreadable(path, err)
		}
	})
	o.verify(ctx, v, targets)
	o.search(ctx, v, stores)
}

func (o *verifyOptions) search(ctx context.Context, v *verify.Verifier, paths []string) {
	for _, t := range paths {
		if target, err := o.resolver.Resolve(ctx, t); err == nil && !target.IsDir {
			o.verify(ctx, v, []*source.Target{target})
		} else if err != nil && !errors.Is(err, source.ErrNoLogs) {
			v.Unreadable(t, err)
		} else if v.Search(ctx, &o.resolver, t) == 0 {
			v.Unreadable(t, source.Blame(t, errors.New("no database lies under this directory")))
		}
	}
}

func (o *common) verifier(command *cobra.Command, page *render.Page) *verify.Verifier {
	asTheEngine := o.scan // the report weighs every choice from there
	asTheEngine.OnDamage, asTheEngine.Correct = scan.Skip, false
	return &verify.Verifier{
		Scan: asTheEngine, Obsolete: o.obsolete, Flags: o.repeatedFlags(command.Flags()), Page: page, Fail: o.fail,
	}
}

func (o *common) verify(ctx context.Context, v *verify.Verifier, targets []*source.Target) {
	var logs []*source.Log
	for _, t := range targets {
		logs = append(logs, t.All(true, o.obsolete)...)
	}
	o.watch(logs, 1)
	v.Scan.Progress = o.scan.Progress
	v.Verify(ctx, targets)
}
