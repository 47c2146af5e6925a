// Package diagnose says what state logs and databases are in, what each way of
// repairing them would keep, and what follows from a loss.
package diagnose

import (
	"context"
	"errors"
	"fmt"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
)

// A Status is the state of a log. A greater one is worse.
type Status uint8

// The states.
const (
	Clean Status = iota
	TornTail
	Damaged
	Unsupported
	Unreadable
)

func (s Status) String() string {
	return [...]string{"clean", "torn-tail", "damaged", "unsupported", "unreadable"}[s]
}

// maxLosses bounds what a report holds. Callers see every loss as it is found.
const maxLosses = 1000

// A Report is what reading one log found.
type Report struct {
	dbdir.Outcome
	Log   *source.Log
	Tally scan.Tally
	Notes []string
	// Guessed says that nothing has confirmed the log's format.
	Guessed, Gzipped, Annotates bool

	LostBytes, Corrected int64
	// Torn says that the log's only damage is a torn tail.
	Torn bool
	// Blamed says that the directory finds fault with a file, however sound its records.
	Blamed bool
	// Unsupported is about the first record that this version cannot decode.
	Unsupported error
	// Err is why the log could not be read to its end.
	Err error
	// Ignored says that the file is no log, in a directory where that is no fault.
	Ignored bool
}

// Status sums the report up.
func (r *Report) Status() Status {
	switch {
	case r.Err != nil:
		return Unreadable
	case r.Unsupported != nil:
		return Unsupported
	case r.Torn:
		return TornTail
	case r.Faults > 0 || r.Blamed:
		return Damaged
	}
	return Clean
}

// Loses reports whether the log has damage that was not corrected.
func (r *Report) Loses() bool { return r.Faults > r.Corrected }

// A Visitor is shown a log's spans. Its error ends the scan and becomes Err.
type Visitor func(*scan.Span) error

// A Prepare is called once a log's format is known. It may change the options,
// and returns the visitor, or nil.
type Prepare func(*scan.File, *scan.Options) (Visitor, error)

// ErrEnough ends a scan early without making that an error.
var ErrEnough = errors.New("enough")

// Examine reads a log. Every command that reads is a visitor of this loop.
func Examine(ctx context.Context, log *source.Log, o scan.Options, prepare Prepare) *Report {
	r := &Report{Log: log, Outcome: dbdir.Outcome{Path: log.Path}}
	file, err := log.Open()
	if r.Ignored = errors.Is(err, source.ErrIgnored); err != nil {
		if !r.Ignored {
			r.Err = err
		}
		return r
	}
	defer file.Close()
	r.Traits, r.Notes, r.Guessed, r.Gzipped = file.Codec.Traits(), file.Notes, file.Guessed, file.Gzipped
	_, r.Annotates = file.Codec.(ability.Annotating)
	var visit Visitor
	if prepare != nil {
		visit, err = prepare(file, &o)
	}
	if err == nil {
		err = r.read(ctx, file, o, visit)
	}
	if !errors.Is(err, ErrEnough) {
		r.Err = err
	}
	if file.Bytes != nil {
		r.Size = file.Bytes.Size()
	}
	t := &r.Tally
	r.Records, r.Intact, r.FirstSeq, r.LastSeq, r.HasSeq = t.Records, t.Records, t.FirstSeq, t.HighestSeq, t.HasSeq
	if t.FallAt > 0 && r.Traits.Order == format.Rising {
		r.Notes = append(r.Notes, fmt.Sprintf("the sequence falls at offset %d; the engine may refuse or skip that record", t.FallAt))
	}
	return r
}

func (r *Report) read(ctx context.Context, file *scan.File, o scan.Options, visit Visitor) error {
	for s, err := range file.Spans(ctx, o) {
		if err != nil {
			return source.Blame(r.Path, err)
		}
		if s.Kind == scan.Damage && s.Damage.Fault == format.Short && r.Log.Continued {
			r.Notes = append(r.Notes, fmt.Sprintf("it ends torn at offset %d, where the next file takes over", s.Off))
			s = &scan.Span{Off: s.Off, Len: s.Len, Kind: scan.Stale}
		}
		r.add(s)
		if visit != nil {
			if err := visit(s); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Report) add(s *scan.Span) {
	r.Tally.Add(s)
	r.Size = s.End()
	switch s.Kind {
	case scan.Record, scan.Meta, scan.Run:
		r.DataEnd = s.End()
		if s.Unsupported != nil && r.Unsupported == nil {
			r.Unsupported = source.Blame(r.Path, fmt.Errorf("offset %d: %w", s.Off, s.Unsupported))
		}
	case scan.Padding:
		r.EndMarker = r.EndMarker || s.Padding == scan.EndMarker
		if s.Padding == scan.FileHeader {
			r.DataEnd = s.End()
		}
	case scan.Stale:
		r.StaleBytes += s.Len
	case scan.Damage:
		r.Faults++
		r.LostBytes += s.Len
		r.Torn = r.Faults == 1 && s.Damage.Fault == format.Short
		if s.Damage.Corrected {
			r.Corrected++
		} else if len(r.Losses) < maxLosses {
			r.Losses = append(r.Losses, dbdir.Loss{
				Offset: s.Off, Length: s.Len, At: s.Damage.At, Fault: s.Damage.Fault, RecordsBefore: r.Tally.Records,
			})
		}
	}
}

// MaxOps is the scan.Options.MaxOps of every command that reads operations.
const MaxOps = 16 << 10

// Counting returns o for a scan that needs no record's content, which is the fastest.
func Counting(o scan.Options) scan.Options {
	o.Brief, o.Fold, o.NewDigest = true, true, nil
	return o
}

// Worst returns the worst status of reports.
func Worst(reports []*Report) (worst Status) {
	for _, r := range reports {
		worst = max(worst, r.Status())
	}
	return worst
}
