package prometheus

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
)

// A numbered is a segment or a checkpoint.
type numbered struct {
	path   string
	number int64
}

// A logDir is a directory of segments, with its entries sorted as the server
// sorts them.
type logDir struct {
	numbered // the number is a checkpoint's
	role     dirRole

	segments    []numbered // by number
	checkpoints []*logDir  // by number
	unfinished  []string   // checkpoints that were never completed
	obstacles   []string   // entries that the server trips over
	leftovers   []string   // segments that the server's own repair had put aside
	unreadable  error
}

type dirRole uint8

const (
	walDir dirRole = iota
	wblDir
	checkpointDir
)

func roleOf(name string) dirRole {
	if _, ok := checkpointNumber(name); ok {
		return checkpointDir
	}
	if name == wblName {
		return wblDir
	}
	return walDir
}

func readLogDir(path string, role dirRole) *logDir {
	entries, err := os.ReadDir(path)
	dir := newLogDir(path, role, entries)
	dir.unreadable = err
	return dir
}

func newLogDir(path string, role dirRole, entries []fs.DirEntry) *logDir {
	dir := &logDir{numbered: numbered{path: path}, role: role}
	for _, entry := range entries {
		dir.classify(entry.Name(), entry.IsDir())
	}
	slices.SortStableFunc(dir.segments, func(a, b numbered) int { return cmp.Compare(a.number, b.number) })
	slices.SortStableFunc(dir.checkpoints, func(a, b *logDir) int { return cmp.Compare(a.number, b.number) })
	return dir
}

func (d *logDir) classify(name string, isDir bool) {
	path := filepath.Join(d.path, name)
	if number, ok := segmentNumber(name); ok {
		if isDir || number < 0 || number >= maxNumber {
			d.obstacles = append(d.obstacles, path)
		} else {
			d.segments = append(d.segments, numbered{path, number})
		}
		return
	}
	if stem, ok := strings.CutSuffix(name, ".repair"); ok && isSegmentName(stem) {
		d.leftovers = append(d.leftovers, path)
	}
	if d.role != walDir || !strings.HasPrefix(name, checkpointPrefix) {
		return
	}
	switch number, finished := checkpointNumber(name); {
	case !isDir:
		d.obstacles = append(d.obstacles, path)
	case finished:
		checkpoint := readLogDir(path, checkpointDir)
		checkpoint.number = number
		d.checkpoints = append(d.checkpoints, checkpoint)
	case strings.HasSuffix(name, ".tmp"):
		d.unfinished = append(d.unfinished, path)
	}
}

// checkpoint returns the one that the server reads, or nil.
func (d *logDir) checkpoint() *logDir {
	if len(d.checkpoints) == 0 {
		return nil
	}
	return d.checkpoints[len(d.checkpoints)-1]
}

// start returns the number of the first segment that the server replays. Only
// wal/ fixes it; the others start with whatever they hold.
func (d *logDir) start() int64 {
	if checkpoint := d.checkpoint(); checkpoint != nil {
		return checkpoint.number + 1
	}
	if d.role != walDir && len(d.segments) > 0 {
		return d.segments[0].number
	}
	return 0
}

// split parts the segments that the checkpoint covers from those behind it.
func (d *logDir) split() (covered, live []numbered) {
	n, _ := slices.BinarySearchFunc(d.segments, d.start(), func(s numbered, start int64) int {
		return cmp.Compare(s.number, start)
	})
	return d.segments[:n:n], d.segments[n:]
}

// checkpointed returns the segments of the checkpoint that the server reads.
func (d *logDir) checkpointed() []numbered {
	if checkpoint := d.checkpoint(); checkpoint != nil {
		return checkpoint.segments
	}
	return nil
}

// replayed returns the files that the server reads, in its order.
func (d *logDir) replayed() []numbered {
	_, live := d.split()
	return slices.Concat(d.checkpointed(), live)
}

// obsolete returns the files that the checkpoint stands in for. Removing them
// in this order never leaves a gap in the numbers.
func (d *logDir) obsolete() []numbered {
	var older []numbered
	for _, checkpoint := range d.checkpoints[:max(len(d.checkpoints)-1, 0)] {
		older = append(older, checkpoint.segments...)
	}
	covered, _ := d.split()
	return append(older, covered...)
}

func filesOf(segments []numbered) []format.File {
	files := make([]format.File, len(segments))
	for i, s := range segments {
		files[i].Path = s.path
	}
	return files
}
