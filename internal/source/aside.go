package source

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/internal/publish"
)

// CheckAside makes sure that the engine will neither replay nor trip over a new
// file or directory at path.
func (db *Database) CheckAside(path string, isDir bool) error {
	dirs := []string{db.Path}
	for _, path := range db.Paths() {
		dirs = append(dirs, filepath.Dir(path))
	}
	for _, dir := range slices.Compact(dirs) {
		name, inside := publish.Within(dir, path)
		first, _, deeper := strings.Cut(name, string(filepath.Separator))
		if inside && (name == "." || (!deeper || !publish.Exists(filepath.Join(dir, first))) && db.Format.Notices(first, isDir || deeper)) {
			return fmt.Errorf("%s lies where %s would replay it or trip over it; choose a place outside %s", path, db.Layout().Engine, dir)
		}
	}
	return nil
}
