package prometheus

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
)

// A database is one directory of segments, or the two of a data directory.
type database struct {
	dirs    []*directory // one for each stream; wal/ comes first, for its series
	layout  dbdir.Layout
	variant string // the compression of the newest records
	read    dbdir.ReadFunc
	// refusal is the first finding that keeps the server from starting, or nil.
	refusal *dbdir.Finding
}

// describe completes the layout.
func (db *database) describe() {
	l := &db.layout
	l.Engine = "Prometheus"
	var found findings
	for _, dir := range db.dirs {
		stream := dbdir.Stream{Files: filesOf(dir.replayed())}
		dir.markHoles(stream.Files)
		if len(db.dirs) > 1 {
			stream.Name = filepath.Base(dir.path)
		}
		l.Streams = append(l.Streams, stream)
		l.Obsolete = append(l.Obsolete, filesOf(dir.obsolete())...)
		for _, checkpoint := range dir.checkpoints {
			l.Owned = append(l.Owned, checkpoint.path)
		}
		l.Owned = append(l.Owned, dir.unfinished...)
		found.inspect(dir)
	}
	if first := db.dirs[0]; first.role == wblDir {
		found.note(first.path, "wbl-alone",
			"the labels of these samples are in wal/; to see them, name the data directory that holds both")
	}
	l.Findings, db.refusal = found.list, found.refusal
}

// Layout implements [dbdir.Database].
func (db *database) Layout() *dbdir.Layout { return &db.layout }

// Place implements [dbdir.Database].
func (db *database) Place(format.Settings) (dbdir.Placement, error) {
	for _, f := range db.layout.Findings {
		if f.Error {
			return dbdir.Placement{}, fmt.Errorf("%s: %s", f.Path, f.Message)
		}
	}
	dir := db.dirs[0]
	p := dbdir.Placement{Path: filepath.Join(dir.path, segmentName(dir.start()))}
	if _, live := dir.split(); len(live) > 0 {
		p.Path = live[len(live)-1].path
	}
	if db.variant != "" {
		p.Variants = []string{db.variant}
	}
	return p, nil
}

// Trim implements [dbdir.Database].
func (db *database) Trim(flushed map[uint64]uint64) ([]dbdir.Spare, error) {
	if len(flushed) > 0 {
		return nil, errors.New("a Prometheus log has no tables or sequences: its checkpoint says what is no longer needed")
	}
	dir := db.dirs[0] // wbl/ has no checkpoints
	obsolete := dir.obsolete()
	if len(obsolete) == 0 {
		return nil, nil
	}
	checkpoint := dir.checkpoint()
	if err := db.checkSound(checkpoint); err != nil {
		return nil, fmt.Errorf("the files that %s covers may hold the only copy of their records: %w", checkpoint.path, err)
	}
	spares := make([]dbdir.Spare, len(obsolete))
	for i, s := range obsolete {
		spares[i] = dbdir.Spare{Path: s.path, Reason: "covered by " + filepath.Base(checkpoint.path)}
	}
	return spares, nil
}

// checkSound returns why a checkpoint cannot stand in for what it covers, or nil.
func (db *database) checkSound(checkpoint *directory) error {
	var found findings
	if found.inspect(checkpoint); found.refusal != nil {
		return errors.New(found.refusal.Message)
	}
	if len(checkpoint.segments) == 0 || checkpoint.start() != 0 {
		return errors.New("its first segment is missing")
	}
	for _, s := range checkpoint.segments {
		var damage error
		err := logdir.Read(db.read, walFormat{}, s.path, func(event dbdir.Event) bool {
			if event.Entry == nil {
				damage = fmt.Errorf("%s is damaged at offset %d", s.path, event.Offset)
			}
			return damage == nil
		})
		if err := errors.Join(err, damage); err != nil {
			return err
		}
	}
	return nil
}
