package lsm

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
)

// Place continues the newest log, unless the engine would not see a record there.
func (db *database) Place(format.Settings) (dbdir.Placement, error) {
	if db.layout.Loose {
		return dbdir.Placement{Path: db.live[len(db.live)-1].Path}, nil
	}
	if err := db.requireSound(); err != nil {
		return dbdir.Placement{}, err
	}
	h := db.manifest
	p := dbdir.Placement{MinSeq: max(h.lastSeq+1, h.flushedSeq+1, engines[db.engine].firstSeq)}
	if n := len(db.live); n > 0 && db.takesRecords(db.live[n-1]) {
		p.Path = db.live[n-1].Path
	} else {
		p.Path = filepath.Join(db.logDirs[0].path, logName(db.unusedNumber()))
	}
	return p, nil
}

// requireSound refuses to act on a state that may not be the engine's.
func (db *database) requireSound() error {
	if db.backup != nil {
		return errors.New("this is a backup, and any change would spoil its checksums; restore it, and work on that")
	}
	if db.manifest.unknownTag {
		return fmt.Errorf("%q holds a field that waltool does not know, so it cannot tell which logs the engine replays", db.manifest.name)
	}
	if i := slices.IndexFunc(db.layout.Findings, func(f dbdir.Finding) bool { return f.Error }); i >= 0 {
		return fmt.Errorf("the database is damaged: %s", db.layout.Findings[i].Message)
	}
	return nil
}

func (db *database) takesRecords(l *log) bool {
	for _, f := range db.manifest.families {
		if !f.dropped && f.logNumber > l.number {
			return false
		}
	}
	ingests := false
	if db.engine == pebble {
		// Pebble reads no further than a record that ingests tables.
		db.readStart(l.File, func(e *format.Entry) {
			ingests = slices.ContainsFunc(e.Ops, func(op format.Op) bool {
				return op.Kind == format.IngestSST || op.Kind == format.IngestSSTWithBlobs || op.Kind == format.Excise
			})
		})
	}
	return !ingests
}

// unusedNumber is above that of every file, since all kinds share one counter.
func (db *database) unusedNumber() uint64 {
	unused := max(db.manifest.nextFile, db.liveFrom())
	for _, f := range db.manifest.families {
		unused = max(unused, f.logNumber)
	}
	for _, dir := range append([]logDir{{files: db.files}}, db.logDirs...) {
		for kind := range dir.files {
			newest, _ := dir.files.newest(kind)
			unused = max(unused, newest.number+1)
		}
	}
	return unused
}

// Trim lists the logs below the floor that the MANIFEST no longer tracks.
func (db *database) Trim(flushed map[uint64]uint64) ([]dbdir.Spare, error) {
	switch {
	case db.layout.Loose:
		return nil, errors.New("there is no MANIFEST here to say which logs are still needed; name the database's own directory")
	case len(flushed) > 0:
		return nil, errors.New("flushed sequences do not apply here: the MANIFEST says which logs are still needed")
	}
	if err := db.requireSound(); err != nil {
		return nil, err
	}
	var spares []dbdir.Spare
	for _, l := range db.obsolete {
		if _, tracked := db.manifest.tracked[l.number]; !tracked {
			spares = append(spares, dbdir.Spare{Path: l.Path, Reason: fmt.Sprintf("the engine replays only logs from number %d on", db.liveFrom())})
		}
	}
	return spares, nil
}
