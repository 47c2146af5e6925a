package source

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/publish"
)

// CheckAside makes sure that the engine will neither replay nor trip over a new
// file or directory at path.
func (db *Database) CheckAside(path string, isDir bool) error {
	for _, dir := range db.watchedDirs() {
		name, inside := paths.Within(dir, path)
		first, _, deeper := strings.Cut(name, string(filepath.Separator))
		if inside && (name == "." || (!deeper || !publish.Exists(filepath.Join(dir, first))) && db.Format.Notices(first, isDir || deeper)) {
			return fmt.Errorf("%s lies where %s would replay it or trip over it; choose a place outside %s", path, db.Layout().Engine, dir)
		}
	}
	return nil
}

// watchedDirs returns the directories in which the engine looks.
func (db *Database) watchedDirs() []string {
	dirs := []string{db.Path}
	for _, path := range db.Paths() {
		dirs = append(dirs, filepath.Dir(path))
	}
	if outer := db.Outer(); outer != nil {
		dirs = slices.Concat(dirs, []string{filepath.Dir(paths.Resolved(db.Path)), outer.Path}, outer.Layout().Owned)
		for _, path := range outer.Paths() {
			dirs = append(dirs, filepath.Dir(path))
		}
	}
	return slices.Compact(dirs)
}

// ContinuesIn returns the outer database in which later logs follow this one's, or nil.
func (db *Database) ContinuesIn() *Database {
	if outer := db.Outer(); outer != nil {
		if last := outer.Find(paths.Resolved(db.Live[len(db.Live)-1].Path)); last != nil && last.Stream != nil && !last.Newest {
			return outer
		}
	}
	return nil
}
