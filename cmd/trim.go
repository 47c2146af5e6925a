package cmd

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/trim"
	"github.com/waltool/waltool/internal/words"
)

type trimOptions struct {
	common
	trim trim.Options
}

func newTrim(c *console) *cobra.Command {
	o := &trimOptions{common: newCommon(c), trim: trim.Options{Flushed: map[uint64]uint64{}}}
	command := &cobra.Command{
		Use:        "trim DIR",
		SuggestFor: []string{"prune", "clean"},
		Short:      "List, archive or delete the logs that are no longer needed",
		Long: `List the logs that the engine no longer needs. Only --archive and --delete act.

These are the logs below the MANIFEST's floor, the Prometheus segments that a
checkpoint covers, and the HoraeDB segments whose tables are all --flushed. It
refuses a database that is open, and one whose files prove nothing.

Exit codes:
  0  done
  2  the job could not be done, or was refused`,
		Example: `  waltool trim db
  waltool trim db --archive old-logs
  waltool trim wal --flushed 1=5000 --flushed 2=4200 --delete`,
		Args: onePath,
		RunE: o.run,
	}
	flags := command.Flags()
	flags.Var(listOf(&value{argument: "TABLE=SEQ", parse: func(s string) error {
		table, seq, err := parsePair(s, "TABLE=SEQ, as in 7=5000")
		o.trim.Flushed[table] = seq
		return err
	}}), "flushed", "a HoraeDB table is flushed up to and including this sequence")
	flags.StringVar(&o.trim.Archive, "archive", "", "move the logs to `DIR`")
	flags.BoolVar(&o.trim.Delete, "delete", false, "delete the logs")
	o.addFormatFlags(flags)
	o.addOutputFlags(flags)
	return command
}

func (o *trimOptions) run(command *cobra.Command, args []string) error {
	if err := exclusive(command, "archive", "delete"); err != nil {
		return err
	}
	logs, err := trim.Run(command.Context(), &o.resolver, args[0], o.trim)
	page := o.page()
	if len(logs) > 0 {
		o.report(page, logs)
	} else if err == nil {
		page.Print("No log can be spared: each is still needed, or is damaged and so proves nothing.")
	}
	return errors.Join(err, page.Flush())
}

func (o *trimOptions) report(page *render.Page, logs []trim.Log) {
	action, verb := "listed", "Not needed:"
	if o.trim.Archive != "" {
		action, verb = "archived", "Archived"
	} else if o.trim.Delete {
		action, verb = "deleted", "Deleted"
	}
	var rows [][]string
	var total int64
	for _, log := range logs {
		total += log.Size
		rows = append(rows, []string{words.Safe(log.Path), words.Size(log.Size), words.Safe(log.Reason)})
		if page.JSON {
			page.Line("trimmed").Text("file", log.Path).Int("size", log.Size).Text("action", action).Text("message", log.Reason).End()
		}
	}
	page.Table([]string{"FILE", ">SIZE", "WHY"}, rows)
	page.Print(fmt.Sprintf("%s %s, %s.", verb, words.Count(len(logs), "log"), words.Size(total)))
	if action == "listed" {
		page.Print("Nothing was changed; add --archive DIR or --delete to act.")
	}
}
