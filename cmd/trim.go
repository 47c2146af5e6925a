package cmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/publish"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
)

type trimOptions struct {
	common
	flushed map[uint64]uint64
	archive string
	delete  bool
}

func newTrim(c *console) *cobra.Command {
	o := &trimOptions{common: newCommon(c), flushed: map[uint64]uint64{}}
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
		o.flushed[table] = seq
		return err
	}}), "flushed", "a HoraeDB table is flushed up to and including this sequence")
	flags.StringVar(&o.archive, "archive", "", "move the logs to `DIR`")
	flags.BoolVar(&o.delete, "delete", false, "delete the logs")
	o.addFormatFlags(flags)
	o.addOutputFlags(flags)
	return command
}

func (o *trimOptions) run(command *cobra.Command, args []string) error {
	ctx, dir := command.Context(), args[0]
	if err := exclusive(command, "archive", "delete"); err != nil {
		return err
	}
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return source.Blame(dir, errors.New("trim needs the database's directory"))
	}
	db, err := o.resolver.Open(ctx, dir)
	if err != nil {
		return err
	}
	if o.archive == "" && !o.delete {
		err = publish.CheckClosed(db.Layout().Lock, db.Paths())
	} else {
		var release func()
		if release, err = publish.Lock(db.Layout().Lock, db.Paths()); err == nil {
			defer release()
			db, err = o.resolver.Open(ctx, dir) // the engine may have run meanwhile
		}
	}
	if err == nil && o.archive != "" {
		err = db.CheckAside(o.archive, true)
	}
	if err != nil {
		return err
	}
	spares, err := db.Trim(o.flushed)
	if err != nil {
		return source.Blame(dir, err)
	}
	page := o.page()
	return errors.Join(o.trim(ctx, page, db, spares), page.Flush())
}

func (o *trimOptions) trim(ctx context.Context, page *render.Page, db *source.Database, spares []dbdir.Spare) (err error) {
	action, verb := "listed", "Not needed:"
	if o.archive != "" {
		action, verb = "archived", "Archived"
	} else if o.delete {
		action, verb = "deleted", "Deleted"
	}
	var rows [][]string
	var total int64
	for _, spare := range spares {
		var size int64
		if size, err = o.remove(ctx, db, spare.Path); err != nil {
			break
		}
		total += size
		rows = append(rows, []string{words.Safe(spare.Path), words.Size(size), words.Safe(spare.Reason)})
		if page.JSON {
			page.Line("trimmed").Text("file", spare.Path).Int("size", size).Text("action", action).Text("message", spare.Reason).End()
		}
	}
	page.Table([]string{"FILE", ">SIZE", "WHY"}, rows)
	if len(spares) == 0 {
		page.Print("No log can be spared: each is still needed, or is damaged and so proves nothing.")
		return nil
	}
	page.Print(fmt.Sprintf("%s %s, %s.", verb, words.Count(int64(len(rows)), "log"), words.Size(total)))
	if action == "listed" {
		page.Print("Nothing was changed; add --archive DIR or --delete to act.")
	}
	return err
}

// remove archives or deletes one log, if either is asked for, and returns its size.
func (o *trimOptions) remove(ctx context.Context, db *source.Database, path string) (int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	disk := publish.Real()
	if o.archive != "" {
		name, inside := db.Name(path)
		if !inside {
			name = filepath.Base(path)
		}
		to := filepath.Join(paths.Joinable(o.archive), name)
		if paths.Resolved(to) == paths.Resolved(path) {
			return 0, fmt.Errorf("%s is where the log lies already; choose another archive", to)
		}
		err = disk.Preserve(ctx, path, to)
	}
	if err = cmp.Or(err, ctx.Err()); err == nil && (o.archive != "" || o.delete) {
		err = disk.Delete(path)
	}
	return info.Size(), err
}
