package prometheus

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/internal/dbdir"
)

// A numbered is a segment or a checkpoint.
type numbered struct {
	path   string
	number int64
}

// A directory is a directory of segments, with its entries sorted as the server
// sorts them.
type directory struct {
	numbered // the number is a checkpoint's
	role     dirRole

	segments    []numbered   // by number
	checkpoints []*directory // by number
	unfinished  []string     // checkpoints that were never completed
	obstacles   []string     // entries that the server trips over
	leftovers   []string     // segments that the server's own repair had put aside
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

func readDirectory(path string, role dirRole) *directory {
	entries, err := os.ReadDir(path)
	dir := newDirectory(path, role, entries)
	dir.unreadable = err
	return dir
}

func newDirectory(path string, role dirRole, entries []fs.DirEntry) *directory {
	dir := &directory{numbered: numbered{path: path}, role: role}
	for _, entry := range entries {
		dir.classify(entry.Name(), entry.IsDir())
	}
	slices.SortStableFunc(dir.segments, func(a, b numbered) int { return cmp.Compare(a.number, b.number) })
	slices.SortStableFunc(dir.checkpoints, func(a, b *directory) int { return cmp.Compare(a.number, b.number) })
	return dir
}

func (d *directory) classify(name string, isDir bool) {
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
		checkpoint := readDirectory(path, checkpointDir)
		checkpoint.number = number
		d.checkpoints = append(d.checkpoints, checkpoint)
	case strings.HasSuffix(name, ".tmp"):
		d.unfinished = append(d.unfinished, path)
	}
}

// checkpoint returns the one that the server reads, or nil.
func (d *directory) checkpoint() *directory {
	if len(d.checkpoints) == 0 {
		return nil
	}
	return d.checkpoints[len(d.checkpoints)-1]
}

// start returns the number of the first segment that the server replays. Only
// wal/ fixes it; the others start with whatever they hold.
func (d *directory) start() int64 {
	if checkpoint := d.checkpoint(); checkpoint != nil {
		return checkpoint.number + 1
	}
	if d.role != walDir && len(d.segments) > 0 {
		return d.segments[0].number
	}
	return 0
}

// split parts the segments that the checkpoint covers from those behind it.
func (d *directory) split() (covered, live []numbered) {
	n, _ := slices.BinarySearchFunc(d.segments, d.start(), func(s numbered, start int64) int {
		return cmp.Compare(s.number, start)
	})
	return d.segments[:n:n], d.segments[n:]
}

// checkpointed returns the segments of the checkpoint that the server reads.
func (d *directory) checkpointed() []numbered {
	if checkpoint := d.checkpoint(); checkpoint != nil {
		return checkpoint.segments
	}
	return nil
}

// replayed returns the files that the server reads, in its order.
func (d *directory) replayed() []numbered {
	_, live := d.split()
	return slices.Concat(d.checkpointed(), live)
}

// markHoles notes the live segments before which a number is missing. files are
// those that are replayed.
func (d *directory) markHoles(files []dbdir.File) {
	_, live := d.split()
	first, next := len(files)-len(live), d.start()
	for i, s := range live {
		files[first+i].AfterHole, next = s.number > next && first+i > 0, s.number+1
	}
}

// obsolete returns the files that the checkpoint stands in for. Removing them
// in this order never leaves a gap in the numbers.
func (d *directory) obsolete() []numbered {
	var older []numbered
	for _, checkpoint := range d.checkpoints[:max(len(d.checkpoints)-1, 0)] {
		older = append(older, checkpoint.segments...)
	}
	covered, _ := d.split()
	return append(older, covered...)
}

func filesOf(segments []numbered) []dbdir.File {
	files := make([]dbdir.File, len(segments))
	for i, s := range segments {
		files[i].Path = s.path
	}
	return files
}
