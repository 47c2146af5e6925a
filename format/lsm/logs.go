package lsm

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/blocklog"
	"github.com/waltool/waltool/internal/dbdir"
)

// A log is one write-ahead log file.
type log struct {
	dbdir.File
	fileName
	dir *logDir
	// misnumbered says that its records bear another number than its name.
	misnumbered bool
	// mismatch is set if the log before it is not the one that it remembers.
	mismatch *predecessor
}

// allLogs lists the logs of every log directory in replay order.
func (db *database) allLogs() (logs []*log) {
	for i := range db.logDirs {
		dir := &db.logDirs[i]
		for _, n := range dir.files[logFile] {
			if !n.continues || db.engine == pebble || db.layout.Loose {
				logs = append(logs, &log{File: dbdir.File{Path: filepath.Join(dir.path, n.name)}, fileName: n, dir: dir})
			}
		}
	}
	slices.SortStableFunc(logs, func(a, b *log) int { return a.compare(b.fileName) })
	for i := 1; i < len(logs); i++ {
		logs[i].Overlaps = logs[i].continues && logs[i].number == logs[i-1].number
	}
	return logs
}

// floor returns the number of the oldest log that the engine replays. A lost edit
// can only have raised it, so a damaged MANIFEST hides no live log.
func (db *database) floor(s *state) uint64 {
	if db.options["allow_2pc"] == "true" {
		return s.minLog
	}
	oldest := uint64(math.MaxUint64)
	for _, f := range s.families {
		if !f.dropped {
			oldest = min(oldest, f.logNumber)
		}
	}
	if oldest == math.MaxUint64 {
		return s.minLog
	}
	return max(oldest, s.minLog)
}

// liveFrom returns the floor, or 0 where an unknown field might lower it.
func (db *database) liveFrom() uint64 {
	if db.manifest.unknownTag {
		return 0
	}
	return db.floor(&db.manifest.state)
}

func (db *database) sortLogs() {
	h, floor := db.manifest, db.liveFrom()
	for _, l := range db.allLogs() {
		l.Detect = db.engine.detector(db.neighbours(l))
		if l.number < floor && (db.engine != levelDB || h.prevLog == 0 || l.number != h.prevLog) {
			db.obsolete = append(db.obsolete, l)
			continue
		}
		db.live = append(db.live, l)
	}
}

// checkFirstLog looks for the log with which the MANIFEST starts. Its lack is only
// a note, since the engine opens without it.
func (db *database) checkFirstLog() {
	h, floor := db.manifest, db.liveFrom()
	reported := slices.ContainsFunc(db.layout.Findings, func(f dbdir.Finding) bool {
		return f.Error && (f.Code == "log-missing" || f.Code == "wal-dir-missing")
	})
	if reported || floor == 0 || !h.isKnown(db.engine) || db.liveLog(floor) != nil || db.mayLackFirstLog() {
		return
	}
	db.layout.Findings = append(db.layout.Findings, dbdir.Finding{
		Path: filepath.Join(db.logDirs[0].path, logName(floor)), Code: "log-missing", Incomplete: true, Message: fmt.Sprintf(
			"%q starts the logs at number %d, and the first of them is not there. The engine opens without a word, and any writes in that log are lost.",
			h.name, floor),
	})
}

func (db *database) mayLackFirstLog() bool {
	switch {
	case db.engine != rocksDB:
		return db.options["disable_wal"] == "true"
	case len(db.live) == 0:
		// A checkpoint or a backup leaves out an empty log, and IDENTITY too.
		return !db.files.has(identityFile)
	}
	// RocksDB's floor need not be the number of any log.
	continues, known := db.logsContinue(&db.manifest.state)
	return continues || !known
}

func (db *database) neighbours(l *log) blocklog.Neighbours {
	h := db.manifest
	n := blocklog.Neighbours{LogNumber: l.number, Numbered: !l.misnumbered, Payload: format.Batch}
	if n.FamiliesKnown = db.engine != rocksDB; n.FamiliesKnown {
		return n
	}
	n.FamiliesKnown, n.TimestampSizes = h.isKnown(db.engine), map[uint32]uint16{}
	for id, f := range h.families {
		size, known := f.timestampSize()
		if size > 0 {
			n.TimestampSizes[id] = size
		}
		n.FamiliesKnown = n.FamiliesKnown && (known || f.dropped)
	}
	return n
}

func findLog(logs []*log, number uint64) *log {
	if i := slices.IndexFunc(logs, func(l *log) bool { return l.number == number }); i >= 0 {
		return logs[i]
	}
	return nil
}

func (db *database) liveLog(number uint64) *log { return findLog(db.live, number) }

func (db *database) publishLogs() {
	var stream dbdir.Stream
	for _, l := range db.live {
		stream.Files = append(stream.Files, l.File)
	}
	db.layout.Streams = []dbdir.Stream{stream}
	for _, l := range db.obsolete {
		db.layout.Obsolete = append(db.layout.Obsolete, l.File)
	}
}

// readStart visits the entries of a log up to its first record of data. A log
// that cannot be read has none; whoever reads it in full reports why.
func (db *database) readStart(f dbdir.File, visit func(*format.Entry)) {
	_ = db.dir.Read(f, func(ev dbdir.Event) bool {
		if ev.Entry != nil {
			visit(ev.Entry)
		}
		return ev.Entry == nil || ev.Entry.Meta
	})
}

// logsContinue reports whether the logs take up where the tables of s end. That
// is not known if they hold no records.
func (db *database) logsContinue(s *state) (continues, known bool) {
	floor := db.floor(s)
	for _, l := range db.allLogs() {
		if l.number < floor {
			continue
		}
		// On open RocksDB sets a floor that is no log's number, and makes its first
		// log just before the MANIFEST.
		if l.number == floor || db.engine == rocksDB && l.number+1 == s.manifestNumber {
			return true, true
		}
		var first *uint64
		l.Detect = db.engine.detector(db.neighbours(l))
		db.readStart(l.File, func(e *format.Entry) {
			if e.HasSeq {
				first = new(e.Seq)
			}
		})
		if first != nil {
			return *first <= max(s.lastSeq+1, engines[db.engine].firstSeq), true
		}
	}
	return false, false
}

// checkLogNumbers finds the logs that were renamed. A recycled file also starts
// with another log's records until it is written to, but those are below the floor.
func (db *database) checkLogNumbers() {
	if db.engine == levelDB || db.options["recycle_log_file_num"] == "0" || !db.manifest.isKnown(db.engine) {
		return
	}
	for _, l := range slices.Concat(db.obsolete, db.live) {
		head, _ := readHead(l.Path, blocklog.BlockSize) // an unreadable log is reported when it is read
		m := db.engine.Detect(head, format.Hint{Certain: true, Payload: format.Raw})
		t := m.Codec.Traits()
		if m.Evidence == 0 || !t.Recycled || uint32(t.LogNumber) == uint32(l.number) || t.LogNumber < db.liveFrom() {
			continue
		}
		l.misnumbered = true
		l.Detect = db.engine.detector(db.neighbours(l))
		if findLog(db.live, t.LogNumber) != nil {
			db.fault(l.Path, "log-duplicate", fmt.Sprintf("%q holds records of %q, and the engine does not replay them under this name. "+
				"If it is a spare copy, move it out of the directory.", l.name, logName(t.LogNumber)))
			continue
		}
		db.fault(l.Path, "log-misnamed", fmt.Sprintf("the records of %q bear the log number %d, and the engine does not replay them under this name. "+
			"Rename it to %q before the database is opened.", l.name, t.LogNumber, logName(t.LogNumber)))
		if l.number < db.liveFrom() {
			db.obstruct(obstacle{opens: true, destroys: true, clause: fmt.Sprintf("it takes %q for obsolete and deletes it", l.name)})
		}
	}
}
