package source

import (
	"context"
	"path/filepath"
	"slices"
	"sync"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/paths"
)

// A Database is a recognised directory and its logs.
type Database struct {
	dbdir.Database
	Path   string
	Format dbdir.Engine

	Live, Control, Obsolete []*Log
	byPath                  map[string]*Log
	// Outer returns the database of which this one is a part, as a region is of
	// its root, or nil.
	Outer func() *Database
}

func (r *Resolver) newDatabase(ctx context.Context, path string, f dbdir.Engine, opened dbdir.Database) *Database {
	layout := opened.Layout()
	db := &Database{Database: opened, Path: path, Format: f, byPath: map[string]*Log{}}
	db.Outer = sync.OnceValue(func() *Database { return r.outer(ctx, db) })
	add := func(to *[]*Log, file dbdir.File) *Log {
		log := &Log{File: file, Layout: layout, resolver: r, owner: f, vouched: !layout.Loose, optional: layout.Loose}
		*to = append(*to, log)
		db.byPath[filepath.Clean(file.Path)] = log
		return log
	}
	for i := range layout.Streams {
		stream := &layout.Streams[i]
		for j, file := range stream.Files {
			log := add(&db.Live, file)
			log.Stream, log.Newest = stream, j == len(stream.Files)-1
			log.Continued = !log.Newest && stream.Files[j+1].Overlaps
		}
	}
	for _, file := range layout.Control {
		add(&db.Control, file).Control = true
	}
	for _, file := range layout.Obsolete {
		add(&db.Obsolete, file).Obsolete = true
	}
	return db
}

func (r *Resolver) outer(ctx context.Context, db *Database) (outermost *Database) {
	const levels = 2 // from a region to its root, and on to the data directory
	dir := paths.Resolved(db.Path)
	for i := 0; i < levels && len(db.Live) > 0; i++ {
		dir = filepath.Dir(dir)
		if outer, err := r.Open(ctx, dir); err == nil && outer.Find(paths.Resolved(db.Live[0].Path)) != nil && outer.Path != paths.Resolved(db.Path) {
			outermost = outer
		}
	}
	return outermost
}

// Find returns the log at path, live or not, or nil.
func (db *Database) Find(path string) *Log { return db.byPath[filepath.Clean(path)] }

// Paths returns those of the logs that a running engine may hold open.
func (db *Database) Paths() []string {
	var paths []string
	for _, log := range slices.Concat(db.Control, db.Live) {
		paths = append(paths, log.Path)
	}
	return paths
}

// Name returns a file's name inside the database, and whether it lies there.
func (db *Database) Name(path string) (string, bool) {
	name, err := filepath.Rel(db.Path, path)
	return name, err == nil && filepath.IsLocal(name)
}
