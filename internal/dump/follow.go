package dump

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
)

const pollInterval = 200 * time.Millisecond

// A follower prints what an engine writes.
type follower struct {
	*Dumper
	resolver *source.Resolver
	target   *source.Target
	known    map[string]bool
	open     []*followed // in replay order
	status   diagnose.Status

	annotator ability.Annotator
}

// A followed log stays open, so that its end is read even after it is removed.
type followed struct {
	log     *source.Log
	printer *printer // nil until the file holds enough to tell its form
	options scan.Options
	cursor  int64
	// suspect is the offset of damage that has been seen once, or -1. A read that
	// races with the writer can see a hole that is not there.
	suspect int64
	final   bool // a newer log exists
}

// Follow prints a target's records, and then those that are added, in later logs
// too, until ctx ends.
func (d *Dumper) Follow(ctx context.Context, resolver *source.Resolver, target *source.Target) (diagnose.Status, error) {
	if !target.IsDir && target.Logs[0].Size() < 0 {
		return 0, errors.New("--follow needs a file or a directory")
	}
	f := &follower{Dumper: d, resolver: resolver, target: target, known: map[string]bool{}}
	defer func() {
		for _, l := range f.open {
			l.close()
		}
	}()
	f.adopt(target.Logs)
	for {
		f.findNewLogs(ctx)
		err := f.poll(ctx)
		if err == nil {
			err = d.flushRecent()
		}
		if ctx.Err() != nil || errors.Is(err, diagnose.ErrEnough) || d.hasEnough() {
			return f.status, nil
		}
		if err != nil {
			return f.status, err
		}
		select {
		case <-ctx.Done():
		case <-time.After(pollInterval):
		}
	}
}

func (f *follower) adopt(logs []*source.Log) {
	for _, log := range logs {
		if path := filepath.Clean(log.Path); !f.known[path] {
			f.known[path] = true
			f.open = append(f.open, &followed{log: log, suspect: -1})
		}
	}
}

// findNewLogs looks at the directory again. It may be in the middle of a change,
// so a failure only means to try later.
func (f *follower) findNewLogs(ctx context.Context) {
	if f.target.Database == nil || !f.target.IsDir && f.target.Logs[0].Control {
		return
	}
	db, err := f.resolver.Open(ctx, f.target.Database.Path)
	if err != nil {
		return
	}
	// A log can be made, filled and flushed between two looks.
	logs := db.Live
	for i, log := range slices.Backward(db.Obsolete) {
		if f.target.Database.Find(log.Path) != nil {
			break
		}
		logs = slices.Concat(db.Obsolete[i:i+1], logs)
	}
	if !f.target.IsDir {
		logs = logs[slices.Index(logs, db.Find(f.target.Path))+1:]
	}
	f.adopt(logs)
	for _, l := range f.open {
		now := db.Find(l.log.Path)
		l.final = now == nil || !now.Newest
	}
}

func (f *follower) poll(ctx context.Context) error {
	var still []*followed
	held := map[string]bool{} // the streams in which an earlier log is not done
	for i, l := range f.open {
		var stream string
		if l.log.Stream != nil {
			stream = l.log.Stream.Name
		}
		if !held[stream] {
			if err := f.read(ctx, l); err != nil {
				f.open = append(still, f.open[i:]...)
				return err
			}
		}
		if held[stream] || !l.final || l.suspect >= 0 {
			still, held[stream] = append(still, l), held[stream] || l.final
		} else {
			l.close()
		}
	}
	f.open = still
	return nil
}

func (l *followed) close() {
	if l.printer != nil {
		_ = l.printer.file.Close() // nothing was written
	}
}

// start opens a log once a record has shown how to read it.
func (f *follower) start(l *followed) error {
	file, err := l.log.Open()
	if errors.Is(err, os.ErrNotExist) || errors.Is(err, source.ErrIgnored) {
		return nil
	} else if err != nil {
		return err
	}
	l.printer, l.options = &printer{Dumper: f.Dumper, log: l.log, buffer: render.Buffer{Sink: f.out}}, f.Scan
	err = l.printer.prepare(file, &l.options)
	l.options.Fold = false
	if annotating, ok := file.Codec.(ability.Annotating); ok && f.annotator == nil {
		f.annotator = annotating.NewAnnotator()
	}
	return err
}

// read prints what a log has gained. Damage with no record behind it is a write
// in progress, unless the engine has moved on.
func (f *follower) read(ctx context.Context, l *followed) error {
	if l.printer == nil {
		if err := f.start(l); err != nil || l.printer == nil {
			return err
		}
	}
	p := l.printer
	if err := p.file.Refresh(); err != nil {
		return source.Blame(l.log.Path, err)
	}
	l.options.From = l.cursor
	if err := f.printNew(ctx, l); err != nil {
		return errors.Join(err, p.buffer.Flush())
	}
	if l.cursor == 0 && !l.final {
		l.close() // detect it again when it holds more
		l.printer = nil
		return nil
	}
	return p.buffer.Flush()
}

func (f *follower) printNew(ctx context.Context, l *followed) error {
	var damage *scan.Span
	suspect := l.suspect
	l.suspect = -1
	confirm := func() (bool, error) {
		if damage.Off != suspect {
			l.suspect = damage.Off
			return false, nil
		}
		f.status, l.cursor = max(f.status, diagnose.Damaged), damage.End()
		return true, l.printer.print(ctx, damage)
	}
	for s, err := range l.printer.file.Spans(ctx, l.options) {
		switch {
		case err != nil && l.final:
			return source.Blame(l.log.Path, err)
		case err != nil:
			return nil // the engine may cut the file while it is read
		case s.Kind == scan.Damage && damage == nil:
			flaw := *s.Damage
			damage = &scan.Span{Off: s.Off, Len: s.Len, Kind: scan.Damage, Damage: &flaw}
		case s.Kind == scan.Damage:
			damage.Len = s.End() - damage.Off
		case s.Entry != nil:
			if damage != nil {
				if sure, err := confirm(); !sure || err != nil {
					return err
				}
				damage = nil
			}
			if f.annotator != nil && s.Kind == scan.Record {
				f.annotator.Annotate(s.Entry)
			}
			if err := l.printer.print(ctx, s); err != nil {
				return err
			}
			l.cursor = s.End()
		}
	}
	if damage == nil || !l.final {
		return nil
	}
	_, err := confirm()
	return err
}
