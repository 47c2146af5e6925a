package simpledb

import (
	"errors"
	"fmt"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
)

type database struct {
	layout dbdir.Layout
	read   dbdir.ReadFunc
	logs   []logdir.Entry
	strays []logdir.Entry
	// partialCopies are the paths of the logs that a failed start has left.
	partialCopies []string
}

func (f simpleFormat) Open(d dbdir.Directory) dbdir.Database {
	db := &database{read: d.Read}
	for _, e := range logdir.Entries(d.Path, d.Entries) {
		if !hasExtension(e.Name) {
			db.strays = append(db.strays, e)
		} else if e.IsFile && f.Notices(e.Name, false) {
			db.logs = append(db.logs, e)
		}
	}
	claimed, loose := logdir.Claim(f, db.logs, d.Certain)
	if !claimed {
		return nil
	}
	db.layout = dbdir.Layout{Engine: formatName, Loose: loose, Streams: []dbdir.Stream{{Files: logdir.Files(db.logs)}}}
	if loose {
		// This may be any folder, and its other files are nobody's to move.
		db.strays = nil
		return db
	}
	db.report(dbdir.Finding{Path: d.Path, Code: "no-checksum", Message: noChecksum})
	for _, e := range db.strays {
		db.report(logdir.Stray(e.Path, "simpledb panics at start on any name without an extension in its directory"))
	}
	db.findCopies()
	return db
}

func (db *database) report(f dbdir.Finding) { db.layout.Findings = append(db.layout.Findings, f) }

func (db *database) Layout() *dbdir.Layout { return &db.layout }

func (db *database) Place(format.Settings) (dbdir.Placement, error) {
	newest := db.logs[len(db.logs)-1].Path
	if slices.Contains(db.partialCopies, newest) {
		return dbdir.Placement{}, fmt.Errorf("the newest log, %s, is a partial copy from a failed start: run `waltool repair` first", newest)
	}
	return dbdir.Placement{Path: newest}, nil
}

func (*database) Trim(map[uint64]uint64) ([]dbdir.Spare, error) {
	return nil, errors.New("simpledb has no table files: its logs are the whole database, so none is ever obsolete")
}
