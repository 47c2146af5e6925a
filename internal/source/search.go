package source

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/internal/paths"
)

// Search yields every database under root, and the error of each directory that
// cannot be read. One that holds the remains of a database yields a [NoLogsError]
// with findings. It follows no symbolic links but root itself.
func (r *Resolver) Search(ctx context.Context, root string) iter.Seq2[*Target, error] {
	return func(yield func(*Target, error) bool) {
		s := search{resolver: r, owned: map[string]bool{}, claimed: map[string]bool{}}
		err := filepath.WalkDir(root+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
			path = filepath.Clean(path)
			var t *Target
			switch {
			case ctx.Err() != nil:
				return errStopped
			case err != nil:
				err = Blame(path, err)
			case !entry.IsDir():
			case s.owned[path]:
				return fs.SkipDir
			default:
				t, err = s.visit(ctx, path)
			}
			if (t != nil || err != nil) && !yield(t, err) {
				return errStopped
			}
			return nil
		})
		for _, t := range s.loose {
			if err != nil || !s.claimed[paths.Resolved(t.Path)] && !yield(t, nil) {
				return
			}
		}
	}
}

var errStopped = errors.New("the search was stopped")

type search struct {
	resolver *Resolver
	owned    map[string]bool
	// Loose directories wait for the end, as a later database may claim their logs.
	loose     []*Target
	claimed   map[string]bool
	databases []string
}

// visit returns what there is to yield of a directory, if anything.
func (s *search) visit(ctx context.Context, path string) (*Target, error) {
	db, err := s.resolver.Open(ctx, path)
	if other, ok := errors.AsType[*NoLogsError](err); ok {
		s.own(other.Owned)
		// What lies inside a database is its own, such as tables on a second path.
		if len(other.Findings) > 0 && (other.IsStore() || !s.isInsideDatabase(path)) {
			return nil, err
		}
	}
	if errors.Is(err, errSpecial) {
		return nil, err
	}
	if err != nil {
		return nil, nil // WalkDir reports an unreadable directory itself
	}
	s.own(db.Layout().Owned)
	t := &Target{Path: path, IsDir: true, Database: db, Logs: db.Live}
	if db.Layout().Loose {
		s.loose = append(s.loose, t)
		return nil, nil
	}
	s.databases = append(s.databases, path)
	for _, log := range slices.Concat(db.Live, db.Obsolete) {
		if dir := filepath.Dir(log.Path); dir != path {
			s.claimed[paths.Resolved(dir)] = true
		}
	}
	return t, nil
}

func (s *search) own(dirs []string) {
	for _, dir := range dirs {
		s.owned[filepath.Clean(dir)] = true
	}
}

func (s *search) isInsideDatabase(path string) bool {
	return slices.ContainsFunc(s.databases, func(dir string) bool {
		name, err := filepath.Rel(dir, path)
		return err == nil && filepath.IsLocal(name)
	})
}
