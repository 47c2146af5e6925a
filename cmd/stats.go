package cmd

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/stats"
)

type statsOptions struct {
	common
	keys bool
}

func newStats(c *console) *cobra.Command {
	o := &statsOptions{common: newCommon(c)}
	command := &cobra.Command{
		Use:        "stats PATH...",
		SuggestFor: []string{"info", "summary"},
		Short:      "Show totals, sequence ranges and a map of each file",
		Long: `Show what logs hold: a map of each file, and totals by operation, column family,
table and metric. The output holds no keys or values unless you ask, so it can
be attached to a bug report.` + readingExitCodes,
		Example: `  waltool stats db
  waltool stats data/wal --json`,
		Args: somePaths,
		RunE: o.run,
	}
	command.Flags().BoolVar(&o.keys, "keys", false, "show the first key of each of the largest records")
	o.addDamageFlags(command.Flags())
	o.addReadingFlags(command.Flags())
	return command
}

func (o *statsOptions) run(command *cobra.Command, paths []string) error {
	ctx, page := command.Context(), o.page()
	logs := o.logs(ctx, paths, page)
	o.watch(logs, 1)
	figures := stats.Collect(ctx, logs, o.scan, page.MapCells(len(logs)), o.keys)
	var reports []*diagnose.Report
	for _, f := range figures.Files {
		reports = append(reports, f.Report)
	}
	if o.conclude(logs, reports); ctx.Err() == nil && (o.status != diagnose.Unreadable || slices.ContainsFunc(reports, wasRead)) {
		page.Stats(figures)
	}
	return page.Flush()
}

func wasRead(r *diagnose.Report) bool { return r.Records > 0 }
