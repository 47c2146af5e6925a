// Package write creates logs and adds records to them, on disk and by each
// engine's rules: it finds the place and the sequence at which the engine will see
// a record, takes its lock, starts new files where it would, and syncs.
//
// To write a single log to any io.Writer, use its format's NewWriter instead.
package write

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/publish"
)

// A SyncMode says when records are made durable.
type SyncMode uint8

// The modes.
const (
	SyncBatch     SyncMode = iota // as often as the engine does in batches, and on Close
	SyncImmediate                 // after each record
	SyncNone
)

// Options say how to write. Only Formats is needed.
type Options struct {
	Formats []format.Format // usually all.Formats()
	// Format names one of them. Without it, the content of an existing log or the
	// name of a new one decides.
	Format string
	// Settings shape new files. Their Time is now unless it is set.
	Settings format.Settings
	Sync     SyncMode
	// FileSize is the size of a segment, or that at which a new file is started.
	FileSize int64
	// Renumber gives each record the next sequence, whatever it bears.
	Renumber  bool
	MaxRecord int // as in scan.Options
}

// A Result says what was written.
type Result struct {
	Format string
	// ByName says that only the file's name chose the format.
	ByName  bool
	Files   []string
	Records int64
	// FirstSeq and LastSeq are the sequences used, if HasSeq.
	FirstSeq, LastSeq uint64
	HasSeq            bool
	Notes             []string
}

// A Log is open for appending. It is not safe for concurrent use.
type Log struct {
	options Options
	disk    publish.Disk
	format  format.Format
	release func()

	dir, path string
	rotates   bool
	like      fs.FileInfo // whose mode and owner a new file gets
	resume    *tail       // the end of the existing file at path, if there is one
	uncut     *tail       // that of a file before path that must first end cleanly

	codec    format.Codec
	traits   format.Traits
	file     *publish.Extension
	writer   format.Writer
	unsynced int
	touched  []*publish.Extension
	madeDirs []string

	families map[uint32]dbdir.Family // of the database, if it has any
	numbers  numbering
	clock    format.Attr
	result   Result

	entry  format.Entry  // the record being appended, so that the caller's stays as it is
	attrs  []format.Attr // room for its attributes and the clock
	broken error         // of a rotation, after which no file is open
	closed bool
}

// Open opens the log at path, or the newest one if path is a directory or ends in
// a separator. It refuses a log that is damaged and a database that is open. The
// caller must Close the log, or Abort.
func Open(ctx context.Context, path string, o Options) (*Log, error) {
	if o.Settings.Time.IsZero() {
		o.Settings.Time = time.Now()
	}
	l := &Log{options: o, disk: publish.Real(), release: func() {}}
	l.clock = format.Attr{Name: "timestamp", Kind: format.KindMicros, Num: uint64(o.Settings.Time.UnixMicro())}
	err := l.locate(ctx, path)
	if err == nil {
		err = l.checkRegion()
	}
	if err != nil {
		l.release()
		return nil, err
	}
	l.result.Format = l.format.Name()
	return l, nil
}

// Codec returns the codec that writes the records. A new block log takes its
// payload from its first record, unless Codec is called before that.
func (l *Log) Codec() (format.Codec, error) {
	if l.codec == nil {
		if err := l.chooseCodec(nil); err != nil {
			return nil, err
		}
	}
	return l.codec, nil
}

// Append adds a record, and leaves e as it is. An entry with neither HasSeq nor a
// Seq above 0 gets the next sequence; one that is too low is [ErrSequence]. After
// Close or Abort the error is [fs.ErrClosed].
func (l *Log) Append(e *format.Entry) error {
	switch {
	case l.closed:
		return l.errClosed()
	case l.broken != nil:
		return l.broken
	}
	l.entry = *e
	l.entry.HasSeq = e.HasSeq || e.Seq != 0
	if _, timed := format.Find(e.Attrs, l.clock.Name); !timed {
		l.attrs = append(append(l.attrs[:0], e.Attrs...), l.clock)
		l.entry.Attrs = l.attrs
	}
	return l.append(&l.entry)
}

func (l *Log) errClosed() error { return fmt.Errorf("%s: %w", l.path, fs.ErrClosed) }

func (l *Log) append(e *format.Entry) error {
	if l.writer == nil {
		if err := l.start(e); err != nil {
			return err
		}
	}
	if len(l.families) > 0 {
		if err := l.checkFamilies(e.Ops); err != nil {
			return err
		}
	}
	numbered := !e.Meta && l.traits.Order != format.Unnumbered
	if numbered {
		if err := l.numbers.assign(e, &l.traits, l.options.Renumber); err != nil {
			return err
		}
	}
	err := l.writer.Append(e)
	if errors.Is(err, format.ErrFull) {
		if l.broken = l.rotate(e); l.broken != nil {
			return l.broken
		}
		err = l.writer.Append(e)
	}
	if err != nil || e.Meta {
		return err
	}
	if l.result.Records++; numbered {
		l.numbers.observe(e)
		if !l.result.HasSeq {
			l.result.FirstSeq, l.result.HasSeq = e.Seq, true
		}
		l.result.LastSeq = e.LastSeq()
	}
	return l.syncIfDue()
}

// checkFamilies refuses what would keep the engine from opening, or be ignored.
func (l *Log) checkFamilies(ops []format.Op) error {
	for _, op := range ops {
		switch family, known := l.families[op.Family]; {
		case !op.Kind.HasKey():
		case !known && op.Family != 0 || family.Dropped:
			return fmt.Errorf("this database has no column family %d", op.Family)
		case len(op.Key) < family.TimestampSize:
			return fmt.Errorf("the keys of column family %d end in a timestamp of %d bytes, and this one is shorter", op.Family, family.TimestampSize)
		}
	}
	return nil
}

func (l *Log) syncIfDue() error {
	l.unsynced++
	if mode := l.options.Sync; mode == SyncImmediate || mode == SyncBatch && l.unsynced == l.traits.SyncEvery {
		l.unsynced = 0
		return l.file.Sync()
	}
	return nil
}

// Close finishes the log. If that fails, the log is as it was before Open. After
// Close or Abort the error is [fs.ErrClosed].
func (l *Log) Close() error {
	if l.closed {
		return l.errClosed()
	}
	err := l.broken
	if err == nil && l.writer == nil && l.resume == nil {
		err = l.start(nil) // an empty log is a fixture too
	}
	if err == nil && l.writer != nil {
		err = l.finishFile()
	}
	if err != nil {
		return errors.Join(err, l.Abort())
	}
	l.letGo()
	return nil
}

// Result says what has been appended. It is final after Close, and empty once the
// records have been taken back.
func (l *Log) Result() Result { return l.result }

// Abort takes back all that was appended. After Close it does nothing.
func (l *Log) Abort() error {
	if l.closed {
		return nil
	}
	l.result = Result{}
	var errs []error
	for _, file := range slices.Backward(l.touched) {
		if err := file.Undo(); err != nil {
			errs = append(errs, fmt.Errorf("cannot take the new records back: %w", err))
		}
	}
	for _, dir := range l.madeDirs {
		_ = l.disk.Remove(dir) // it stays if someone else has used it
	}
	l.letGo()
	return errors.Join(errs...)
}

func (l *Log) letGo() {
	l.release()
	l.touched, l.closed = nil, true
}

// missingDirs lists the directories that dir needs, the deepest first.
func missingDirs(dir string) (missing []string) {
	for ; !publish.Exists(dir) && filepath.Dir(dir) != dir; dir = filepath.Dir(dir) {
		missing = append(missing, dir)
	}
	return missing
}
