package repair

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

// A step is one file to change.
type step struct {
	Change
	log     *source.Log // for Rewrite
	empty   bool        // it lies behind the damage at which the repair stops
	content []byte      // for Replace
}

// plan decides which files change, or why the repair is refused.
func (j *job) plan(ctx context.Context) error {
	logs := j.target.Logs
	if !j.target.IsDir && j.Out != "" && !j.OnlyTails && !logs[0].Control {
		// It is rewritten whatever its state, so one pass is enough.
		j.addRewrite(logs[0], false)
		j.advance(logs[0].Size())
		return nil
	}
	if j.target.IsDir {
		logs = slices.Concat(j.target.Database.Control, logs)
	}
	reports, _ := source.Each(logs, j.Jobs, io.Discard, func(log *source.Log, _ io.Writer) *diagnose.Report {
		return diagnose.Examine(ctx, log, diagnose.Counting(j.scanOptionsFor(log)), nil)
	})
	reports = slices.DeleteFunc(reports, func(r *diagnose.Report) bool { return r.Ignored })
	if len(reports) == 0 && len(logs) > 0 {
		return source.Blame(j.target.Path, source.ErrNoLogs)
	}
	var stops diagnose.Stops
	for _, r := range reports {
		if r.Err != nil {
			return r.Err
		}
		empty := j.OnDamage == scan.Stop && stops.Behind(r.Log) && r.DataEnd+r.LostBytes > int64(len(r.Traits.FileHeader))
		if empty || r.Faults > 0 && !r.Log.Control || j.Upgrade && r.Traits.Upgrades || j.Out != "" && !j.target.IsDir {
			j.addRewrite(r.Log, empty)
		}
		stops.Note(r)
	}
	if err := j.planFixes(reports); err != nil {
		return err
	}
	reports = slices.DeleteFunc(reports, func(r *diagnose.Report) bool { return r.Log.Control })
	for _, r := range reports {
		if j.stepFor(r.Path) == nil {
			j.report.Records += r.Records
			j.advance(r.Size)
		}
	}
	return j.weigh(ctx, reports)
}

func (j *job) advance(bytes int64) {
	if j.Progress != nil {
		j.Progress.Add(bytes)
	}
}

// scanOptionsFor keeps the user's policy away from the files that describe a
// database: those are mended whole or not at all.
func (j *job) scanOptionsFor(log *source.Log) scan.Options {
	o := j.scanOptions()
	if log.Control {
		o.OnDamage = scan.Salvage
	}
	return o
}

func (j *job) addRewrite(log *source.Log, empty bool) {
	if j.stepFor(log.Path) == nil {
		j.addStep(&step{Change: Change{Path: log.Path, Action: Rewritten}, log: log, empty: empty})
	}
}

func (j *job) stepFor(path string) *step {
	return j.stepAt[filepath.Clean(path)]
}

func (j *job) addStep(s *step) {
	j.steps, j.stepAt[filepath.Clean(s.Path)] = append(j.steps, s), s
}

// planFixes adds what the directory needs beside sound logs. Of one file, only
// the findings about that file count.
func (j *job) planFixes(reports []*diagnose.Report) error {
	db := j.target.Database
	if db == nil {
		return nil
	}
	findings := db.Layout().Findings
	if j.target.IsDir {
		findings = slices.Concat(findings, diagnose.Assess(db, reports).Findings)
	}
	for _, f := range findings {
		if f.Caveat && j.OnDamage == scan.Stop {
			j.warn(f.Message)
		}
		if !f.Error || !j.target.IsDir && db.Find(f.Path) != db.Find(j.target.Path) {
			continue
		}
		if len(f.Fix) == 0 && (j.target.IsDir || j.target.Logs[0].Control) {
			return fmt.Errorf("cannot repair %s: %s: %s; for what to do, run %s", j.target.Path, f.Path,
				strings.TrimSuffix(f.Message, "."), words.Command("waltool", "verify", words.Operand(db.Path)))
		}
		for _, edit := range f.Fix {
			if j.target.IsDir || edit.Action == dbdir.Rewrite {
				j.addEdit(edit, f.Message)
			}
		}
	}
	for _, r := range reports {
		if s := j.stepFor(r.Path); r.Log.Control && r.Faults > 0 && (s == nil || s.Reason == "") {
			return errIndivisible(r.Path)
		}
	}
	return nil
}

func (j *job) addEdit(edit dbdir.Edit, reason string) {
	log := j.target.Database.Find(edit.Path)
	if !j.target.IsDir {
		log = j.target.Logs[0] // spelt as the user did
		edit.Path = log.Path
	}
	s := j.stepFor(edit.Path)
	if s == nil {
		s = &step{Change: Change{Path: edit.Path}}
		j.addStep(s)
	}
	s.Path, s.Action, s.Reason, s.content, s.log = edit.Path, actionOf[edit.Action], reason, edit.Content, nil
	if edit.Action == dbdir.Rewrite {
		s.log = log
	}
}

// weigh refuses a choice that is the user's to make, and notes what a loss entails.
func (j *job) weigh(ctx context.Context, reports []*diagnose.Report) error {
	for _, r := range reports {
		if r.StaleBytes > 0 && !r.EndMarker && len(j.steps) > 0 && j.stepFor(r.Path) == nil {
			j.warn(r.Path + " is sound and stays as it is, with a stale tail that an engine's strictest mode may reject; repairing that one file with -o cuts it off")
		}
		if r.Log.AfterHole {
			j.warn("records are missing before " + r.Path + ", and no repair can bring them back")
		}
	}
	if !slices.ContainsFunc(reports, func(r *diagnose.Report) bool { return r.Loses() || r.Log.AfterHole }) {
		return nil
	}
	if j.OnlyTails {
		if choices := diagnose.Choices(ctx, reports, j.scanOptions()); len(choices) > 0 && choices[0].LostIntact > 0 {
			return ErrChoose
		}
	}
	j.warn(diagnose.Consequences(ctx, reports, j.scanOptions())...)
	if log := reports[0].Log; !j.target.IsDir && log.Stream != nil && !log.Newest && j.OnDamage == scan.Stop {
		j.warn("later logs follow this one, so its loss still leaves a hole in the history; to stop there, repair the directory " + j.target.Database.Path)
	}
	if !j.target.IsDir {
		return ctx.Err()
	}
	if outer := j.target.Database.ContinuesIn(); outer != nil {
		j.warn("later logs follow these, and may depend on what is lost; to learn how, or to stop there, repair " + outer.Path)
	}
	return ctx.Err()
}
