// Package scan reads a log of any format and accounts for each of its bytes.
//
// [Open] a file, range over [File.Spans], and look at each [Span]: it is a
// record, a meta record, padding, stale data or damage. Damage is a value, not
// an error. An error means that the scan could not finish.
//
// If asked, workers read stripes of the file and fold the sound records in them
// into runs. One goroutine walks the file in order. It takes a run where its
// cursor lands on the run's start, and reads all else itself with the same
// parser, so the result never depends on the number of workers.
package scan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"runtime"
	"sync/atomic"

	"github.com/waltool/waltool/format"
)

// A Policy says what to keep of the records behind damage.
type Policy uint8

// The policies.
const (
	// Skip resumes at the next block, or in a format without blocks at the next
	// sound record.
	Skip Policy = iota
	// Stop keeps nothing: the first damage reaches to the end of the last record.
	Stop
	// Salvage keeps every record whose bytes are intact.
	Salvage
)

// String returns the policy's name on the command line.
func (p Policy) String() string { return [...]string{"skip", "stop", "salvage"}[p] }

// DefaultMaxRecord is the limit on one record unless Options sets another.
const DefaultMaxRecord = 256 << 20

// Options shape a scan. The zero value yields every record, fully decoded.
type Options struct {
	OnDamage Policy
	// Correct mends fragments in which one byte is wrong.
	Correct bool
	// MaxRecord limits a record's size, after decompression too.
	MaxRecord int

	// Start and End, if End is above 0, keep the spans that begin in the blocks
	// that begin in that range. Adjacent ranges give each span exactly once.
	Start, End int64
	// From resumes a file at an offset at which an earlier scan had a span begin.
	// A stream cannot be resumed.
	From int64

	// Fragments asks for the frames of each record. It rules out Fold.
	Fragments bool
	// Brief checks records fully, but may leave out their operations and details.
	Brief bool
	// MaxOps, if above 0, keeps the memory for one record near its size. Its
	// operations must then be read with [format.Entry.AllOps].
	MaxOps int
	// Fold lets workers turn sound records into spans of the kind Run.
	Fold bool
	// NewDigest, with Fold, makes the digests that see the records of runs. It is
	// called from several goroutines.
	NewDigest func() Digest
	// Jobs is the number of workers; 0 means one for each core.
	Jobs int
	// Progress, if set, grows by the bytes read.
	Progress *atomic.Int64
}

// maxJobs keeps the buffers few. More workers outrun any disk.
const maxJobs = 12

func (o Options) withDefaults(blockSize int64) Options {
	if o.MaxRecord <= 0 {
		o.MaxRecord = DefaultMaxRecord
	}
	if o.Jobs <= 0 {
		o.Jobs = runtime.GOMAXPROCS(0)
	}
	o.Jobs = min(o.Jobs, maxJobs)
	o.Fold = o.Fold && !o.Fragments
	const beyondAnyFile = math.MaxInt64 / 2
	if o.End <= 0 {
		o.End = beyondAnyFile
	}
	o.Start, o.End = min(o.Start, beyondAnyFile), min(o.End, beyondAnyFile)
	if blockSize > 0 {
		o.Start = (o.Start + blockSize - 1) / blockSize * blockSize
		o.End = (o.End + blockSize - 1) / blockSize * blockSize
	}
	return o
}

// A LimitError says that a record is larger than Options.MaxRecord.
type LimitError struct {
	Offset int64
	Limit  int
}

func (e *LimitError) Error() string {
	return fmt.Sprintf("offset %d: the record is larger than the limit of %d bytes", e.Offset, e.Limit)
}

// Unwrap returns [format.ErrTooLarge].
func (e *LimitError) Unwrap() error { return format.ErrTooLarge }

// A sized source is read in parallel, and around its bad sectors.
type sized interface {
	io.ReaderAt
	Size() int64
}

// errStopped unwinds a scan whose spans are no longer wanted.
var errStopped = errors.New("stopped")

// Scan yields the spans of the log in src. A src that also has the methods ReadAt
// and Size, such as a *bytes.Reader or an *io.SectionReader, is read from its
// offset 0, and around its bad sectors. After an error nothing more is yielded.
func Scan(ctx context.Context, src io.Reader, c format.Codec, o Options) iter.Seq2[*Span, error] {
	return func(yield func(*Span, error) bool) {
		o := o.withDefaults(int64(c.Traits().BlockSize))
		stopped := false
		err := scanRange(ctx, src, c, o, func(s *Span) bool {
			stopped = !yield(s, nil)
			return !stopped
		})
		if err != nil && !stopped && !errors.Is(err, errStopped) {
			yield(nil, err)
		}
	}
}

// scanRange emits the spans that begin in the range. To agree with a scan of the
// whole file it starts before a record that precedes the range, stepping back
// until it has one. Only skipping by blocks forgets all that came earlier.
func scanRange(ctx context.Context, src io.Reader, c format.Codec, o Options, emit func(*Span) bool) error {
	_, seekable := src.(sized)
	if !seekable && o.From > 0 {
		return errors.New("a stream cannot be resumed")
	}
	step := int64(c.Traits().BlockSize)
	if !seekable || step == 0 || o.OnDamage != Skip {
		step = o.Start
	}
	for ; ; step *= 4 {
		from := max(o.Start-step, o.From)
		anchored := from == o.From
		err := walk(ctx, src, c, o, from, func(s *Span) bool {
			if s.Off < o.Start {
				anchored = anchored || s.Kind == Record
				return true
			}
			return anchored && s.Off < o.End && emit(s)
		})
		if anchored || err != nil && !errors.Is(err, errStopped) {
			return err
		}
	}
}
