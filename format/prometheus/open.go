package prometheus

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
)

const (
	// sniffSize holds a whole fragment even if a page or two are damaged.
	sniffSize = 4 * pageSize
	// sniffFiles bounds the work spent on a directory that is not ours.
	sniffFiles = 8
)

// Open implements [dbdir.Engine].
func (walFormat) Open(d dbdir.Directory) dbdir.Database {
	if db := openDataDir(d); db != nil {
		return db
	}
	if db := openSegmentDir(d); db != nil {
		return db
	}
	return nil
}

// openDataDir recognises the directory that holds wal/ and wbl/.
func openDataDir(d dbdir.Directory) *database {
	db := &database{read: d.Read}
	db.layout.Lock = filepath.Join(d.Path, lockName)
	for _, name := range []string{walName, wblName} {
		if path := filepath.Join(d.Path, name); logdir.IsDir(path) {
			db.dirs = append(db.dirs, readDirectory(path, roleOf(name)))
			db.layout.Owned = append(db.layout.Owned, path)
		}
	}
	certain := d.Certain || isDataDir(d.Path)
	if len(db.dirs) == 0 || !db.recognise(certain, true) {
		return nil
	}
	db.describe()
	return db
}

// openSegmentDir recognises a directory of segments, whatever its name.
func openSegmentDir(d dbdir.Directory) *database {
	name := trueName(d.Path)
	dir := newDirectory(d.Path, roleOf(name), d.Entries)
	db := &database{read: d.Read, dirs: []*directory{dir}}
	named := name == walName || dir.role != walDir
	if len(dir.segments)+len(dir.checkpoints) == 0 || !db.recognise(d.Certain, named) {
		return nil
	}
	data := filepath.Join(d.Path, "..")
	if dir.role == checkpointDir {
		data = filepath.Join(data, "..")
	}
	if lock := filepath.Join(data, lockName); named && (isDataDir(data) || exists(lock)) {
		db.layout.Lock = lock
	}
	db.describe()
	return db
}

// recognise asks for a sound fragment, since dates and the chunks of a block
// have numbers for names too. Without one, the names of both the directory and
// a segment must fit, and the layout is loose.
func (db *database) recognise(certain, named bool) bool {
	var segments []numbered
	for _, dir := range db.dirs {
		segments = slices.Concat(segments, dir.obsolete(), dir.replayed())
	}
	match, allEmpty := sniff(segments)
	db.variant = match.Codec.Traits().Variant
	if certain || match.Evidence > 0 {
		return true
	}
	fits := slices.ContainsFunc(segments, func(s numbered) bool { return isSegmentName(filepath.Base(s.path)) })
	db.layout.Loose = !allEmpty
	return fits && (named || allEmpty && segments[0].number == 0)
}

// sniff returns the match of the newest segment that holds a sound fragment.
func sniff(segments []numbered) (match format.Match, allEmpty bool) {
	match.Codec = codec{}
	tried := 0
	for _, s := range slices.Backward(segments) {
		head := readHead(s.path)
		if len(head) == 0 {
			continue
		}
		match = walFormat{}.Detect(head, format.Hint{Thorough: true})
		if tried++; match.Evidence > 0 || tried == sniffFiles {
			break
		}
	}
	return match, tried == 0
}

// readHead returns what it can: the scan that follows reports a file that cannot
// be read. It opens only regular files, since a pipe would block.
func readHead(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	return logdir.Peek(path, 0, sniffSize)
}

// trueName returns a directory's own name, also for a path such as ".".
func trueName(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	return filepath.Base(path)
}

// isDataDir looks for the directory that every server makes beside its logs.
func isDataDir(path string) bool { return logdir.IsDir(filepath.Join(path, headChunksName)) }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
