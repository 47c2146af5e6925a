package repair

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/publish"
	"github.com/waltool/waltool/internal/source"
)

func (j *job) copyFile(ctx context.Context) error {
	draft, read, err := j.draft(ctx, j.steps[0], j.Out)
	if err != nil {
		return err
	}
	defer draft.Discard()
	if !j.OnlyTails {
		if err := j.weigh(ctx, []*diagnose.Report{read}); err != nil {
			return err
		}
	}
	name := filepath.Base(j.Out)
	digits := name[:len(name)-len(strings.TrimLeft(name, "0123456789"))]
	if number := fmt.Sprint(read.Traits.LogNumber); read.Traits.Recycled && digits != "" && strings.TrimLeft(digits, "0") != strings.TrimLeft(number, "0") {
		j.warn(fmt.Sprintf("the records bear the log number %s, and under the name %s the engine would ignore them all", number, name))
	}
	if err = draft.Publish(j.Force); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s has appeared meanwhile, and now %w", j.Out, ErrExists)
	}
	return err
}

// relocate adds the steps that keep a database's copy to its own logs. It returns
// the outside files to bring along, with their names in the copy.
func (j *job) relocate() (map[string]string, error) {
	db := j.target.Database
	relocating, ok := db.Database.(dbdir.Relocating)
	if !ok {
		return nil, nil
	}
	bring, edits, err := relocating.Relocate(paths.Resolved(j.Out))
	if err != nil {
		return nil, source.Blame(db.Path, err)
	}
	for _, edit := range edits {
		sound := j.stepFor(edit.Path) == nil
		j.addEdit(edit, "the copy must use its own logs, and not the original's")
		j.stepFor(edit.Path).Relocated = sound
	}
	return bring, nil
}

// copyDatabase builds the whole database under another name, and renames it.
func (j *job) copyDatabase(ctx context.Context) error {
	db, out := j.target.Database, paths.Resolved(j.Out)
	bring, err := j.relocate()
	if err != nil {
		return err
	}
	like, err := os.Stat(out) // an empty directory was prepared on purpose
	if err != nil {
		like, err = os.Stat(db.Path)
	}
	if err != nil {
		return err
	}
	tree, err := j.disk.Tree(out, like)
	if err != nil {
		return err
	}
	defer tree.Discard()
	j.tree = tree.Path
	if err := j.copyUnchanged(ctx, db.Path, tree.Path, nil); err != nil {
		return err
	}
	for _, path := range slices.Sorted(maps.Keys(bring)) {
		if j.stepFor(path) == nil {
			if err := j.disk.Copy(ctx, path, filepath.Join(tree.Path, bring[path])); err != nil {
				return source.Blame(path, err)
			}
		}
	}
	for _, s := range j.steps {
		if err := j.publishInto(ctx, s, tree.Path, bring[s.Path]); err != nil {
			return err
		}
	}
	if err := j.checkDatabase(ctx, tree.Path); err != nil {
		return err
	}
	return tree.Publish()
}

// publishInto carries out a step in the copy. name is set for a file from outside.
func (j *job) publishInto(ctx context.Context, s *step, dir, name string) error {
	if s.Action == SetAside {
		return nil // it stays in the original
	}
	if name == "" {
		var inside bool
		if name, inside = j.target.Database.Name(s.Path); !inside {
			return fmt.Errorf("%s lies outside %s, so %w", s.Path, j.target.Path, ErrInPlaceOnly)
		}
	}
	draft, _, err := j.draft(ctx, s, filepath.Join(dir, name))
	if err != nil {
		return err
	}
	defer draft.Discard()
	return draft.Publish(false)
}

// copyUnchanged copies all that no step changes. It follows links, so that the
// copy shares nothing with the original. parents are the directories above from.
func (j *job) copyUnchanged(ctx context.Context, from, to string, parents []fs.FileInfo) error {
	entries, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		path, target := filepath.Join(from, entry.Name()), filepath.Join(to, entry.Name())
		info, err := os.Stat(path)
		switch {
		case publish.IsDraft(entry.Name()) || j.stepFor(path) != nil:
			err = nil
		case err != nil:
			err = source.Blame(path, err)
		case info.IsDir() && slices.ContainsFunc(parents, func(parent fs.FileInfo) bool { return os.SameFile(parent, info) }):
			err = fmt.Errorf("%s leads back to a directory above it, so it cannot be copied", path)
		case info.IsDir():
			if err = j.disk.MakeDir(target, info); err == nil {
				err = j.copyUnchanged(ctx, path, target, append(parents, info))
			}
		case info.Mode().IsRegular():
			if err = j.disk.Copy(ctx, path, target); err != nil {
				err = source.Blame(path, err)
			}
		default:
			j.warn(path + " is no regular file, and is not copied")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// logDirMissing is the code of the finding that a setting names a directory of logs
// that is not there.
const logDirMissing = "wal-dir-missing"

// checkDatabase makes sure that no error is left in the repaired directory at path.
func (j *job) checkDatabase(ctx context.Context, path string) error {
	db, err := j.resolver.Open(ctx, path)
	if err != nil {
		return fmt.Errorf("the repaired database cannot be read: %w", err)
	}
	for _, f := range db.Layout().Findings {
		// A setting that leads into the copy holds only once that has its name.
		if f.Error && (j.InPlace || f.Code != logDirMissing) {
			return fmt.Errorf("the repaired database would still not open: %s: %s", filepath.Base(f.Path), f.Message)
		}
	}
	return nil
}
