package lsm

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/paths"
)

// storePath stands for the database's directory at the start of a path of Pebble's.
const storePath = "{store_path}"

// A logDir is a directory in which the engine looks for logs. The first of a
// database's is where it makes new ones.
type logDir struct {
	path  string
	files listing
	// key is the option that leads here, or empty for the database's own directory.
	key string
	// inside is the path from the database's directory, if it lies below that.
	inside string
}

func (db *database) findLogDirs() {
	primary, ok := db.followOption(walDirKey)
	if !ok {
		primary = logDir{path: db.dir.Path, files: db.files}
	}
	db.logDirs = []logDir{primary}
	if secondary, ok := db.followOption(secondaryDirKey); ok && !paths.SameFile(secondary.path, primary.path) {
		db.logDirs = append(db.logDirs, secondary)
	}
	for _, dir := range db.logDirs {
		if dir.inside != "" {
			db.layout.Owned = append(db.layout.Owned, dir.path)
		}
	}
}

// followOption returns the directory that an option names, if that is another
// one than the database's own and can be trusted.
func (db *database) followOption(key string) (logDir, bool) {
	stated := db.engine.unescapeOption(db.options[key])
	if stated == "" {
		return logDir{}, false
	}
	dir := logDir{path: db.resolve(stated), key: key}
	if paths.SameFile(dir.path, db.dir.Path) {
		return logDir{}, false
	}
	if inside, ok := db.inAnotherDatabase(dir.path); ok && key == walDirKey {
		db.note(db.dir.Path, "wal-dir-foreign", fmt.Sprintf("OPTIONS sets %s to %q, which lies in another database, perhaps the one that this was "+
			"copied from. The logs in this database's own %q are used instead; point the engine there too.", key, stated, inside))
		return logDir{path: db.path(inside), files: listDir(db.path(inside)), key: key, inside: inside}, true
	}
	setting := fmt.Sprintf("OPTIONS sets %s to %q", key, stated)
	entries, err := os.ReadDir(dir.path)
	dir.files = list(entries)
	switch {
	case err != nil && db.files.has(logFile):
		db.note(db.dir.Path, "wal-dir-missing", fmt.Sprintf("%s, which cannot be read here (%v). "+
			"Only the logs in the database's own directory are read.", setting, cause(err)))
	case err != nil:
		db.fault(db.dir.Path, "wal-dir-missing", fmt.Sprintf("%s, which cannot be read here (%v), and the newest writes are in its logs. "+
			"Make it available, or copy its logs into the database's directory.", setting, cause(err)))
		db.obstruct(obstacle{opens: true, clause: fmt.Sprintf("unless it finds %q, it goes on without the writes in the logs there", stated)})
	case dir.files.has(manifestFile):
		// Old versions of RocksDB always state wal_dir, so every copy points home.
		db.note(db.dir.Path, "wal-dir-foreign", setting+", which is another database, perhaps the one that this was copied from. Its logs are not read.")
	default:
		if inside, ok := db.below(dir.path); ok {
			dir.path, dir.inside = db.path(inside), inside
		}
		db.note(dir.path, "wal-dir", setting+", so the logs there are read.")
		return dir, true
	}
	return logDir{}, false
}

func listDir(path string) listing {
	entries, _ := os.ReadDir(path) // one that cannot be read holds no logs
	return list(entries)
}

// inAnotherDatabase reports whether path is a subdirectory of some other database,
// and this one has a subdirectory of the same name, as a copy would.
func (db *database) inAnotherDatabase(path string) (inside string, ok bool) {
	if _, ours := db.below(path); ours {
		return "", false
	}
	path = filepath.Clean(path)
	for home := filepath.Dir(path); home != filepath.Dir(home); home = filepath.Dir(home) {
		inside, err := filepath.Rel(home, path)
		if err == nil && logdir.IsDir(db.path(inside)) && !paths.SameFile(db.path(inside), path) && listDir(home).has(manifestFile) {
			return inside, true
		}
	}
	return "", false
}

// resolve finds a stated directory. A relative one started from the application's
// working directory, which is looked for among the database's ancestors.
func (db *database) resolve(stated string) string {
	if rest, ok := strings.CutPrefix(stated, storePath); ok {
		return db.path(rest)
	}
	base, err := filepath.Abs(db.dir.Path)
	if err != nil || filepath.IsAbs(stated) {
		return stated
	}
	for ; ; base = filepath.Dir(base) {
		if path := filepath.Join(base, stated); logdir.IsDir(path) || base == filepath.Dir(base) {
			return path
		}
	}
}

// below returns the way from the database's directory down to path, if there is
// one. A link is none, since a copy of the link would lead to the same files.
func (db *database) below(path string) (string, bool) {
	if _, err := os.Stat(path); err != nil {
		return "", false
	}
	return paths.Within(db.dir.Path, path)
}
