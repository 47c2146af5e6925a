// Package repair turns a damaged log, or a whole database, into one that its
// engine opens.
//
// [Run] rewrites each damaged log from the records that a scan keeps, with their
// bodies as stored. It reads its own output before publishing it, and at every
// instant leaves either the original or the finished repair.
package repair

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/publish"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
)

// Options say what to keep and where it goes. Formats is needed, and one of Out,
// InPlace and DryRun.
type Options struct {
	Formats []format.Format // usually all.Formats()
	Format  string          // the name of one of them, instead of detection
	Payload format.Payload

	OnDamage scan.Policy
	Correct  bool
	// Upgrade turns outdated records into the form that today's engine reads.
	Upgrade bool

	// Out is the new file for a file, or the new directory for a directory.
	Out string
	// Force lets Out replace a file.
	Force bool
	// InPlace replaces the damaged files, after keeping each in the directory Backup.
	InPlace bool
	Backup  string // by default a new directory that the engine ignores
	// OnlyTails refuses with [ErrChoose] if intact records lie behind damage.
	OnlyTails bool
	// DryRun writes nothing, and reports what a repair would do, or why it would be refused.
	DryRun bool
	// LostAndFound is a directory for the bytes that are dropped.
	LostAndFound string

	MaxRecord, Jobs int           // as in scan.Options
	Progress        *atomic.Int64 // grows by each log's size when it is examined, and again when it is done
	// OnLoss is told of each damaged span as it is found. Both are borrowed.
	OnLoss func(path string, file *scan.File, damage *scan.Span)
}

// A Report says what a repair did.
type Report struct {
	// Changes is empty if the input is sound.
	Changes []Change
	// Records and LostBytes are totals of the live logs, changed or not.
	Records, LostBytes int64
	// LostIntact counts the records that are whole, and that the policy left out.
	LostIntact int64
	// Backup is the directory that holds the replaced files, if there are any.
	Backup   string
	Warnings []string
}

// A Change is what became of one file.
type Change struct {
	Path   string // in the input
	Action Action
	Reason string // for a change that is no rewriting of records
	// Relocated says that the file is sound, and changes only so that a copy does
	// not use the original's logs.
	Relocated bool
	Backup    string // where the original is kept, if it was replaced in place

	Format                        string
	Records, Corrected, LostBytes int64
}

// Run repairs the file or the directory at path. After an error nothing has
// changed, except that a repair in place may have finished some files.
func Run(ctx context.Context, path string, o Options) (*Report, error) {
	return run(ctx, publish.Real(), path, o)
}

// A job is one repair.
type job struct {
	Options
	disk      publish.Disk
	resolver  *source.Resolver
	target    *source.Target
	steps     []*step
	stepAt    map[string]*step // by its clean path
	report    Report
	tree      string // where a database's copy is built
	replacing bool   // the input may have changed
}

func run(ctx context.Context, disk publish.Disk, path string, o Options) (*Report, error) {
	o.Out, o.Backup, o.LostAndFound = paths.Joinable(o.Out), paths.Joinable(o.Backup), paths.Joinable(o.LostAndFound)
	j := &job{Options: o, disk: disk, stepAt: map[string]*step{}}
	switch {
	case o.InPlace && o.Out != "":
		return nil, errors.New("a repair is either in place or to a new path, not both")
	case !o.InPlace && o.Out == "" && !o.DryRun:
		return nil, errors.New("a repair needs a path to write to, or to be in place or a dry run")
	}
	if err := j.resolve(ctx, path); err != nil {
		return nil, err
	}
	if err := j.checkPlaces(); err != nil {
		return nil, j.reassure(err)
	}
	release, err := j.lock(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	if err := j.plan(ctx); err != nil {
		return nil, err
	}
	switch {
	case o.DryRun:
		err = j.rehearse(ctx)
	case o.InPlace:
		err = j.replace(ctx)
	case j.target.IsDir:
		err = j.copyDatabase(ctx)
	default:
		err = j.copyFile(ctx)
	}
	if err != nil {
		return nil, j.reassure(err)
	}
	for _, s := range j.steps {
		j.report.Changes = append(j.report.Changes, s.Change)
		if s.log != nil && !s.log.Control {
			j.report.Records += s.Records
		}
		j.report.LostBytes += s.LostBytes
	}
	return &j.report, nil
}

func (j *job) resolve(ctx context.Context, path string) (err error) {
	j.resolver = &source.Resolver{Formats: j.Formats, Format: j.Format, Payload: j.Payload, MaxRecord: j.MaxRecord}
	j.target, err = j.resolver.Resolve(ctx, j.resolver.Home(ctx, path))
	return err
}

// lock keeps the engine out while files are replaced. A copy of a database that
// is being written would be of no one instant, so that is refused too.
func (j *job) lock(ctx context.Context) (release func(), err error) {
	lock, logs := "", []string{j.target.Path}
	if db := j.target.Database; db != nil {
		db = cmp.Or(db.Outer(), db)
		lock, logs = db.Layout().Lock, db.Paths()
	}
	switch {
	case !j.InPlace && (j.Out == "" || !j.target.IsDir):
		return func() {}, nil
	case !j.InPlace || j.DryRun:
		return func() {}, publish.CheckClosed(lock, logs)
	}
	if release, err = publish.Lock(lock, logs); err != nil {
		return nil, err
	}
	// The engine may have run since the directory was read.
	if err := j.resolve(ctx, j.target.Path); err != nil {
		release()
		return nil, err
	}
	return release, nil
}

func (j *job) scanOptions() scan.Options {
	return scan.Options{OnDamage: j.OnDamage, Correct: j.Correct, MaxRecord: j.MaxRecord, Jobs: j.Jobs, Progress: j.Progress}
}

func (j *job) warn(warnings ...string) { j.report.Warnings = append(j.report.Warnings, warnings...) }
