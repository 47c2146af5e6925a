// Package source turns the paths that a user gives into logs to read, each with
// all that its directory tells about it.
package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// ErrNoLogs says that a directory holds no logs of any format.
var ErrNoLogs = errors.New("this directory holds no write-ahead logs")

// A Resolver finds logs. It is not safe for concurrent use, but its logs are.
type Resolver struct {
	Formats   []format.Format
	Format    string // the name of the format that the user insists on, or ""
	Payload   format.Payload
	MaxRecord int
	Stdin     io.Reader

	parents map[string]*Database
}

// A Target is what one path stands for.
type Target struct {
	Path  string
	IsDir bool
	// Database is the directory itself, or the one to which the file belongs. It
	// is nil for a file that stands alone.
	Database *Database
	// Logs is the file, or the directory's live logs in replay order.
	Logs []*Log
}

// Resolve looks at a path. It opens no log but those that describe a directory.
func (r *Resolver) Resolve(ctx context.Context, path string) (*Target, error) {
	if _, err := r.candidates(); err != nil {
		return nil, err
	}
	if path == Stdin && r.Stdin != nil {
		return &Target{Path: path, Logs: []*Log{{File: dbdir.File{Path: path}, resolver: r, Newest: true, piped: true}}}, nil
	}
	path = paths.Joinable(path)
	info, err := os.Stat(path)
	if err != nil {
		return nil, Blame(path, err)
	}
	if !info.IsDir() {
		return r.resolveFile(ctx, path), nil
	}
	db, err := r.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	return &Target{Path: path, IsDir: true, Database: db, Logs: db.Live}, nil
}

func (r *Resolver) resolveFile(ctx context.Context, path string) *Target {
	log := &Log{File: dbdir.File{Path: path}, resolver: r, Newest: true, named: true}
	t := &Target{Path: path, Logs: []*Log{log}}
	if db := r.parent(ctx, path); db != nil {
		if known := db.Find(path); known != nil {
			*log, t.Database = *known, db
			// One file with a fitting name does not make its directory a database.
			log.Path, log.vouched = path, log.vouched && len(db.Control)+len(db.Live) > 1
			log.optional, log.named, log.AfterHole = false, true, false
		} else if !db.Layout().Loose {
			log.beside = db
		}
	}
	return t
}

// Home returns the path by which a file's database knows it. That is path itself,
// unless it is a link from outside to one of the database's logs.
func (r *Resolver) Home(ctx context.Context, path string) string {
	path = paths.Joinable(path)
	belongs := func(path string) bool {
		db := r.parent(ctx, path)
		return db != nil && db.Find(path) != nil && len(db.Control)+len(db.Live) > 1 && !db.Layout().Loose
	}
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSymlink != 0 && !belongs(path) && belongs(paths.Resolved(path)) {
		return paths.Resolved(path)
	}
	return path
}

// parent returns the database in whose directory path lies, or nil.
func (r *Resolver) parent(ctx context.Context, path string) *Database {
	dir := filepath.Dir(path)
	db, seen := r.parents[dir]
	if !seen {
		db, _ = r.Open(ctx, dir) // most directories are no database
		if r.parents == nil {
			r.parents = map[string]*Database{}
		}
		r.parents[dir] = db
	}
	return db
}

// Open reads a directory as a database, as it is now.
func (r *Resolver) Open(ctx context.Context, path string) (*Database, error) {
	path = paths.Joinable(path)
	all, err := os.ReadDir(path)
	if err != nil {
		return nil, Blame(path, err)
	}
	// Opening a pipe would wait for ever, so no format gets to see one.
	entries := slices.DeleteFunc(slices.Clone(all), isSpecial)
	candidates, err := r.candidates()
	if err != nil {
		return nil, err
	}
	var loose *Database
	for _, candidate := range candidates {
		f := dbdir.Of(candidate)
		dir := dbdir.Directory{Path: path, Entries: entries, Certain: r.Format != "", Read: r.readFunc(ctx, f)}
		if opened := f.Open(dir); opened != nil {
			db := r.newDatabase(ctx, path, f, opened)
			if i := slices.IndexFunc(all, func(e fs.DirEntry) bool { return isSpecial(e) && f.Notices(e.Name(), false) }); i >= 0 {
				return nil, Blame(filepath.Join(path, all[i].Name()), errSpecial)
			}
			if !db.Layout().Loose {
				return db, nil
			}
			loose = db
		}
	}
	if loose == nil {
		return nil, Blame(path, survey(candidates, dbdir.Directory{Path: path, Entries: entries}))
	}
	return loose, nil
}

var errSpecial = errors.New("this has the name of a database's file, but is a pipe or a device; move it away")

func isSpecial(e fs.DirEntry) bool {
	return e.Type()&(fs.ModeNamedPipe|fs.ModeSocket|fs.ModeDevice) != 0
}

func (r *Resolver) candidates() ([]format.Format, error) {
	if len(r.Formats) == 0 {
		return nil, errors.New("no formats were given; set Formats to all.Formats(), of the package format/all")
	}
	if r.Format == "" {
		return r.Formats, nil
	}
	f, err := Named(r.Formats, r.Format)
	return []format.Format{f}, err
}

// Named returns the format of that name.
func Named(formats []format.Format, name string) (format.Format, error) {
	names := Names(formats)
	if i := slices.Index(names, name); i >= 0 {
		return formats[i], nil
	}
	return nil, words.NoSuch("format", name, names)
}

// Names returns the names of formats.
func Names(formats []format.Format) []string {
	names := make([]string, len(formats))
	for i, f := range formats {
		names[i] = f.Name()
	}
	return names
}

// readFunc lets a format read the files that describe its directory.
func (r *Resolver) readFunc(ctx context.Context, owner format.Format) dbdir.ReadFunc {
	// The user's --payload is about the logs, not about these.
	plain := &Resolver{Formats: r.Formats}
	return func(f dbdir.File, visit func(dbdir.Event) bool) error {
		file, err := (&Log{File: f, resolver: plain, owner: owner, vouched: true}).Open()
		if err != nil {
			return err
		}
		defer file.Close()
		for s, err := range file.Spans(ctx, scan.Options{OnDamage: scan.Salvage, Correct: true, MaxRecord: r.MaxRecord, Jobs: 1}) {
			if err != nil {
				return Blame(f.Path, err)
			}
			event := dbdir.Event{Offset: s.Off, Length: s.Len, Entry: s.Entry, Unsupported: s.Unsupported != nil}
			if s.Kind == scan.Damage {
				event.Fault, event.Corrected = s.Damage.Fault, s.Damage.Corrected
			} else if s.Entry == nil {
				continue
			}
			if !visit(event) {
				break
			}
		}
		return nil
	}
}

// Blame puts the path before an error, once, and drops the system call's name.
func Blame(path string, err error) error {
	if pathErr, ok := err.(*fs.PathError); ok { //nolint:errorlint // a wrapped one has context to keep
		err = pathErr.Err
	}
	if path == Stdin {
		path = "standard input"
	}
	return fmt.Errorf("%s: %w", path, err)
}

// All returns the target's logs, and of a directory also those that describe it
// and those that are obsolete, if asked for.
func (t *Target) All(control, obsolete bool) (logs []*Log) {
	if t.IsDir && control {
		logs = append(logs, t.Database.Control...)
	}
	if t.IsDir && obsolete {
		logs = append(logs, t.Database.Obsolete...)
	}
	return append(logs, t.Logs...)
}
