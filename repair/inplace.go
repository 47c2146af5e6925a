package repair

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/publish"
)

// replace changes the files where they are. Nothing is renamed before every draft
// and every backup is durable, so a full disk changes nothing.
func (j *job) replace(ctx context.Context) error {
	if len(j.steps) == 0 {
		return nil
	}
	if db := j.target.Database; db == nil || db.Layout().Lock == "" {
		j.warn("no lock shows whether an engine is using these files; it must not be running while they are replaced")
	}
	drafts := map[*step]*publish.Draft{}
	swept := map[string]bool{}
	for _, s := range j.steps {
		if s.Action == SetAside {
			continue
		}
		target := paths.Resolved(s.Path) // a link keeps leading to the log
		if dir := filepath.Dir(target); !swept[dir] && j.target.Database != nil {
			swept[dir] = true
			j.disk.SweepDrafts(dir)
		}
		draft, _, err := j.draft(ctx, s, target)
		if err != nil {
			return err
		}
		defer draft.Discard()
		drafts[s] = draft
	}
	// A log that had nothing to upgrade comes out the same, and is left untouched.
	j.steps = slices.DeleteFunc(j.steps, func(s *step) bool {
		same := j.Upgrade && s.Action == Rewritten && s.LostBytes == 0 && publish.SameContent(s.Path, drafts[s].Path)
		if same {
			j.report.Records += s.Records
		}
		return same
	})
	if err := j.backUp(ctx); err != nil {
		return err
	}
	// The logs that are emptied go first, from the newest: what makes a second run
	// empty them must be there until they are.
	order := slices.Concat(
		slices.DeleteFunc(slices.Clone(j.steps), func(s *step) bool { return s.empty }),
		slices.DeleteFunc(slices.Clone(j.steps), func(s *step) bool { return !s.empty }))
	j.replacing = true
	for _, s := range slices.Backward(order) {
		var err error
		switch {
		case s.isMoved():
			err = j.disk.Move(s.Path, s.Backup)
		case s.Action == SetAside:
			err = j.disk.Delete(s.Path)
		default:
			err = drafts[s].Publish(true)
		}
		if err != nil {
			return fmt.Errorf("%w; the originals are in %s, and running this again completes the repair", j.respell(err), j.report.Backup)
		}
	}
	if j.target.IsDir {
		return j.checkDatabase(context.WithoutCancel(ctx), j.target.Path)
	}
	return nil
}

// isMoved reports whether the step sets aside something that is no file, and so can
// only be renamed into the backup.
func (s *step) isMoved() bool {
	if s.Action != SetAside || s.Backup == "" {
		return false
	}
	info, err := os.Stat(s.Path)
	return err != nil || !info.Mode().IsRegular()
}

func (j *job) backUp(ctx context.Context) error {
	if j.Backup != "" {
		return j.backUpTo(ctx, j.Backup)
	}
	if !slices.ContainsFunc(j.steps, func(s *step) bool { return publish.Exists(s.Path) }) {
		return ctx.Err()
	}
	dir, err := j.newBackupDir()
	if err != nil {
		return err
	}
	if err = j.backUpTo(ctx, dir); err != nil {
		_ = j.disk.RemoveAll(dir) // it is this run's own, and nothing has been replaced
	}
	return err
}

func (j *job) backUpTo(ctx context.Context, dir string) error {
	taken := map[string]bool{}
	for _, s := range j.steps {
		if !publish.Exists(s.Path) {
			continue
		}
		s.Backup, j.report.Backup = filepath.Join(dir, j.nameOf(s.Path)), dir
		if taken[s.Backup] || s.isMoved() && publish.Exists(s.Backup) || paths.Resolved(s.Backup) == paths.Resolved(s.Path) {
			return fmt.Errorf("%s cannot be the backup of %s; choose another directory for backups", s.Backup, s.Path)
		}
		taken[s.Backup] = true
		err := j.disk.MakeDir(filepath.Dir(s.Backup), nil)
		if err == nil && !s.isMoved() {
			err = j.disk.Preserve(ctx, s.Path, s.Backup)
		}
		if err != nil {
			return fmt.Errorf("cannot back up %s: %w", s.Path, err)
		}
	}
	return ctx.Err()
}

// newBackupDir makes a directory whose name has an extension, and no prefix that
// means anything to an engine.
func (j *job) newBackupDir() (string, error) {
	dir, stamp := j.target.Path, time.Now().UTC().Format("20060102-150405")
	if !j.target.IsDir {
		dir = filepath.Dir(dir)
	}
	return j.disk.NewDir(filepath.Join(dir, "waltool-"+stamp), ".bak")
}
