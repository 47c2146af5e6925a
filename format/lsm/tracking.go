package lsm

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
)

const missingLogAdvice = "Copy it back from a backup, or the writes in it are lost."

// asSize keeps a size that a file merely claims from turning negative.
func asSize(claim uint64) int64 { return int64(min(claim, math.MaxInt64)) }

// checkTrackedLogs holds the logs against the sizes that RocksDB's MANIFEST has
// recorded. The engine checks obsolete ones too, until an edit releases them.
func (db *database) checkTrackedLogs() {
	h := db.manifest
	if !db.options.mayBeOn("track_and_verify_wals_in_manifest") || !h.isKnown(db.engine) {
		return
	}
	logs := slices.Concat(db.obsolete, db.live)
	for _, number := range slices.Sorted(maps.Keys(h.tracked)) {
		l := findLog(logs, number)
		if l == nil {
			problem := fmt.Sprintf("%q is missing, though the MANIFEST tracks it", logName(number))
			db.beyondRepair(filepath.Join(db.logDirs[0].path, logName(number)), "log-missing", problem+". "+missingLogAdvice)
			db.obstruct(obstacle{clause: problem})
			continue
		}
		l.Extent.Size = asSize(h.tracked[number])
		if size, ok := fileSize(l.Path); ok && size < l.Extent.Size {
			problem := fmt.Sprintf("%q has %d bytes, but the MANIFEST says that %d were synced", l.name, size, l.Extent.Size)
			db.reportExtent(l, problem)
			db.obstruct(obstacle{clause: problem})
		}
	}
}

func (db *database) reportExtent(l *log, problem string) {
	if size, _ := fileSize(l.Path); size < l.Extent.Size {
		if i := slices.Index(db.live, l); i >= 0 && i+1 < len(db.live) {
			db.live[i+1].AfterHole = true
		}
	}
	db.fault(l.Path, "log-size", problem+". Repair keeps its records and gives it that size; it cannot bring back any that were cut off.",
		dbdir.Edit{Path: l.Path, Action: dbdir.Rewrite})
}

// A predecessor is what a log of RocksDB remembers of the one before it.
type predecessor struct {
	number uint64
	extent format.Extent
}

func (db *database) readPredecessor(l *log) (found *predecessor) {
	db.readStart(l.File, func(e *format.Entry) {
		if kind, _ := format.Find(e.Attrs, "kind"); e.Meta && kind.Text == "predecessor" {
			record := format.Item{Attrs: e.Attrs}
			found = &predecessor{
				number: number(record, "log_number"),
				extent: format.Extent{Size: asSize(number(record, "size")), Exact: true, LastSeq: number(record, "sequence")},
			}
		}
	})
	return found
}

func (db *database) checkPredecessors() {
	if db.engine != rocksDB || !db.options.mayBeOn("track_and_verify_wals") {
		return
	}
	for i, l := range db.live {
		p := db.readPredecessor(l)
		if p == nil || p.number < db.liveFrom() {
			continue
		}
		switch before := db.liveLog(p.number); {
		case before == nil:
			l.mismatch = p
			if _, reported := db.manifest.tracked[p.number]; !reported && db.manifest.isKnown(db.engine) {
				db.beyondRepair(filepath.Join(l.dir.path, logName(p.number)), "log-missing", fmt.Sprintf(
					"%q is missing, though %q follows on from it. %s", logName(p.number), l.name, missingLogAdvice))
			}
		case i == 0 || before != db.live[i-1]:
			l.mismatch = p
			db.fault(l.Path, "log-displaced", fmt.Sprintf("%q follows on from %q, which is not the log just before it. "+
				"Move the logs that do not belong to this database out of the directory.", l.name, before.name))
		default:
			db.holdToPredecessor(before, l, p)
		}
	}
}

func (db *database) holdToPredecessor(before, l *log, p *predecessor) {
	size, ok := fileSize(before.Path)
	reported := size < before.Extent.Size
	if before.Extent = p.extent; !ok || size == p.extent.Size {
		return
	}
	if l.mismatch = p; !reported {
		db.reportExtent(before, fmt.Sprintf("%q has %d bytes, but %q says that it had %d", before.name, size, l.name, p.extent.Size))
	}
}
