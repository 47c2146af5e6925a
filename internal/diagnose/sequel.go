package diagnose

import (
	"context"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
)

// A Sequel reads logs one after another, and carries over what the engine would:
// the stop at damage, the series that earlier records define, and the records that
// a failover log repeats.
type Sequel struct {
	stopped    map[*format.Stream]bool
	annotators map[*format.Layout]format.Annotator
	previous   scan.Tally // of the log that the next one may overlap
}

// Independent reports whether logs can be read in any order with the same result.
// A codec that annotates is the caller's to mind.
func Independent(logs []*source.Log, o scan.Options) bool {
	for _, log := range logs {
		if log.Overlaps {
			return false
		}
	}
	return o.OnDamage != scan.Stop
}

// Stopped reports whether log lies behind damage at which reading has stopped.
func (q *Sequel) Stopped(log *source.Log) bool { return q.stopped[log.Stream] }

// Examine is the function of that name, for the next log.
func (q *Sequel) Examine(ctx context.Context, log *source.Log, o scan.Options, prepare Prepare) *Report {
	if !log.Overlaps {
		q.previous = scan.Tally{}
	}
	r := Examine(ctx, log, o, func(file *scan.File, o *scan.Options) (Visitor, error) {
		visit, err := prepare(file, o)
		annotator := q.annotator(log, file.Codec, o)
		if annotator == nil && !log.Overlaps {
			return visit, err
		}
		o.Fold = false
		return func(s *scan.Span) error {
			if s.Kind == scan.Record && q.previous.HasSeq && s.Entry.Seq <= q.previous.HighestSeq {
				s = &scan.Span{Off: s.Off, Len: s.Len, Kind: scan.Stale}
			} else if s.Kind == scan.Record && annotator != nil {
				annotator.Annotate(s.Entry)
			}
			return visit(s)
		}, err
	})
	if r.Tally.HasSeq && r.Tally.HighestSeq >= q.previous.HighestSeq {
		q.previous = r.Tally
	}
	if o.OnDamage == scan.Stop && r.Loses() && log.Stream != nil {
		if q.stopped == nil {
			q.stopped = map[*format.Stream]bool{}
		}
		q.stopped[log.Stream] = true
	}
	return r
}

func (q *Sequel) annotator(log *source.Log, codec format.Codec, o *scan.Options) format.Annotator {
	annotating, ok := codec.(format.Annotating)
	if !ok || o.Brief {
		return nil
	}
	if q.annotators == nil {
		q.annotators = map[*format.Layout]format.Annotator{}
	}
	if q.annotators[log.Layout] == nil {
		q.annotators[log.Layout] = annotating.NewAnnotator()
	}
	return q.annotators[log.Layout]
}

// Warnings describes what the records of a database refer to in vain.
func (q *Sequel) Warnings(layout *format.Layout) []string {
	if annotator := q.annotators[layout]; annotator != nil {
		return annotator.Warnings()
	}
	return nil
}
