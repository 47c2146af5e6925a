package simpledb

import (
	"errors"
	"fmt"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
)

type database struct {
	layout format.Layout
	read   format.ReadFunc
	logs   []logdir.Entry
	strays []logdir.Entry
	// partialCopies are the paths of the logs that a failed start has left.
	partialCopies []string
}

func (f simpleFormat) Open(d format.Directory) format.Database {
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
	db.layout = format.Layout{Engine: formatName, Loose: loose, Streams: []format.Stream{{Files: logdir.Files(db.logs)}}}
	if loose {
		// This may be any folder, and its other files are nobody's to move.
		db.strays = nil
		return db
	}
	db.report(format.Finding{Path: d.Path, Code: "no-checksum", Message: noChecksum})
	for _, e := range db.strays {
		db.report(logdir.Stray(e.Path, "simpledb panics at start on any name without an extension in its directory"))
	}
	db.findCopies()
	return db
}

func (db *database) report(f format.Finding) { db.layout.Findings = append(db.layout.Findings, f) }

func (db *database) Layout() *format.Layout { return &db.layout }

func (db *database) Place(format.Settings) (format.Placement, error) {
	newest := db.logs[len(db.logs)-1].Path
	if slices.Contains(db.partialCopies, newest) {
		return format.Placement{}, fmt.Errorf("the newest log, %s, is a partial copy from a failed start: run `waltool repair` first", newest)
	}
	return format.Placement{Path: newest}, nil
}

func (*database) Trim(map[uint64]uint64) ([]format.Spare, error) {
	return nil, errors.New("simpledb has no table files: its logs are the whole database, so none is ever obsolete")
}
