// Package trim lists, archives or deletes the logs that an engine no longer needs.
package trim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/publish"
	"github.com/waltool/waltool/internal/source"
)

// Options say what becomes of the logs. Without Archive or Delete they are only listed.
type Options struct {
	Flushed map[uint64]uint64 // the flushed sequence of each table
	Archive string            // the directory to move them to
	Delete  bool
}

func (o Options) acts() bool { return o.Archive != "" || o.Delete }

// A Log is one that the engine no longer needs.
type Log struct {
	dbdir.Spare
	Size int64
}

// Run trims the database in dir. With an error it returns the logs that were done before it.
func Run(ctx context.Context, r *source.Resolver, dir string, o Options) (done []Log, err error) {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, source.Blame(dir, errors.New("trim needs the database's directory"))
	}
	db, err := r.Open(ctx, dir)
	if err != nil {
		return nil, err
	}
	if o.acts() {
		var release func()
		if release, err = publish.Lock(db.Layout().Lock, db.Paths()); err == nil {
			defer release()
			db, err = r.Open(ctx, dir) // the engine may have run meanwhile
		}
	} else {
		err = publish.CheckClosed(db.Layout().Lock, db.Paths())
	}
	if err == nil && o.Archive != "" {
		err = db.CheckAside(o.Archive, true)
	}
	if err != nil {
		return nil, err
	}
	spares, err := db.Trim(o.Flushed)
	if err != nil {
		return nil, source.Blame(dir, err)
	}
	for _, spare := range spares {
		info, err := os.Stat(spare.Path)
		if err == nil && o.acts() {
			err = o.remove(ctx, db, spare.Path)
		}
		if err != nil {
			return done, err
		}
		done = append(done, Log{spare, info.Size()})
	}
	return done, nil
}

// remove deletes a log, once any archive holds it.
func (o Options) remove(ctx context.Context, db *source.Database, path string) (err error) {
	disk := publish.Real()
	if o.Archive != "" {
		name, inside := db.Name(path)
		if !inside {
			name = filepath.Base(path)
		}
		to := filepath.Join(paths.Joinable(o.Archive), name)
		if paths.Resolved(to) == paths.Resolved(path) {
			return fmt.Errorf("%s is where the log lies already; choose another archive", to)
		}
		err = disk.Preserve(ctx, path, to)
	}
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	return disk.Delete(path)
}
