package cmd

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/replay"
	"github.com/waltool/waltool/internal/words"
)

type replayOptions struct {
	common
	until uint64
}

func newReplay(c *console) *cobra.Command {
	o := &replayOptions{common: newCommon(c), until: replay.Latest}
	command := &cobra.Command{
		Use:   "replay PATH...",
		Short: "Print the keys and values that replaying the logs yields",
		Long: `Print the keys and values that the logs yield, sorted, by their engine's rules.

Table files are not read, so whatever was flushed to them is missing. Merge
operands are listed, not applied. For HoraeDB it prints the highest sequence of
each table.` + readingExitCodes,
		Example: `  waltool replay db
  waltool replay db --until-seq 5000 --json`,
		Args: somePaths,
		RunE: o.run,
	}
	flags := command.Flags()
	flags.Var(number(&o.until, 0), "until-seq", "replay up to and including this sequence")
	flags.BoolVar(&o.style.Full, "full", false, "do not shorten long keys and values in text")
	o.addDamageFlags(flags)
	o.addReadingFlags(flags)
	return command
}

func (o *replayOptions) run(command *cobra.Command, paths []string) error {
	ctx, page := command.Context(), o.page()
	logs := o.logs(ctx, paths, page)
	o.watch(logs, 1)
	state, reports := replay.Replay(ctx, logs, o.scan, o.until)
	if o.conclude(logs, reports); ctx.Err() != nil || o.status == diagnose.Unreadable && !slices.ContainsFunc(reports, wasRead) {
		return nil
	}
	for _, r := range reports {
		if r.Loses() {
			o.warning(fmt.Sprintf("%s is damaged at offset %d and %s are left out, so keys may show earlier values; see %s",
				r.Path, r.Losses[0].Offset, words.Count(r.LostBytes, "byte"), words.Command("waltool", "verify", words.Operand(r.Path))))
		}
	}
	keys := page.Replay(state)
	if err := page.Flush(); err != nil {
		return err
	}
	summary := words.Count(keys, "live key")
	if !state.HasKeys {
		summary = "these logs hold no keys"
	}
	if state.HasSeq {
		summary += fmt.Sprintf("; the highest sequence is %d", state.HighestSeq)
	}
	for _, note := range append([]string{summary}, state.Notes()...) {
		o.note(note)
	}
	return nil
}
