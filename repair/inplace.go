package repair

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/waltool/waltool/internal/dbdir"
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
		if s.Action == dbdir.SetAside {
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
		same := j.Upgrade && s.Action == dbdir.Rewrite && s.LostBytes == 0 && publish.SameContent(s.Path, drafts[s].Path)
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
	for _, s := range slices.Backward(order) {
		var err error
		if s.Action == dbdir.SetAside {
			err = j.disk.Delete(s.Path)
		} else {
			err = drafts[s].Publish(true)
		}
		if err != nil {
			return fmt.Errorf("%w; the originals are in %s, and running this again completes the repair", err, j.report.Backup)
		}
	}
	if j.target.IsDir {
		return j.checkDatabase(context.WithoutCancel(ctx), j.target.Path, j.target.Path)
	}
	return nil
}

func (j *job) backUp(ctx context.Context) error {
	dir := j.Backup
	if dir == "" {
		dir = j.newBackupName()
	}
	taken := map[string]bool{}
	for _, s := range j.steps {
		if !publish.Exists(s.Path) {
			continue
		}
		s.Backup, j.report.Backup = filepath.Join(dir, j.nameOf(s.Path)), dir
		if taken[s.Backup] || paths.Resolved(s.Backup) == paths.Resolved(s.Path) {
			return fmt.Errorf("%s cannot be the backup of %s; choose another directory with --backup", s.Backup, s.Path)
		}
		taken[s.Backup] = true
		if err := j.disk.Preserve(ctx, s.Path, s.Backup); err != nil {
			return fmt.Errorf("cannot back up %s: %w", s.Path, err)
		}
	}
	return ctx.Err()
}

// newBackupName has an extension, and no prefix that means anything to an engine.
func (j *job) newBackupName() string {
	dir, stamp := j.target.Path, time.Now().UTC().Format("20060102-150405")
	if !j.target.IsDir {
		dir = filepath.Dir(dir)
	}
	path := filepath.Join(dir, "waltool-"+stamp+".bak")
	for n := 2; publish.Exists(path); n++ {
		path = filepath.Join(dir, fmt.Sprintf("waltool-%s-%d.bak", stamp, n))
	}
	return path
}
