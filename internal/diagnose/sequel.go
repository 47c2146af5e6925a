package diagnose

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
)

// A Sequel reads logs one after another, and carries over what the engine would:
// the stop at damage, the series that earlier records define, and the records that
// a failover log repeats.
type Sequel struct {
	stops      Stops
	annotators map[*dbdir.Layout]ability.Annotator
	previous   scan.Tally // of the log that the next one may overlap
}

// A Reading is one log's part in ExamineAll. Finish, if set, is called behind the
// log's last span.
type Reading struct {
	Prepare Prepare
	Finish  func(*Report)
}

// ExamineAll reads logs in order, or side by side where that gives the same result
// and inOrder is not set. What begin's reading writes to its writer reaches out in
// the order of the logs. A log behind a stop, or for which begin returns no
// Prepare, has no report. The error is out's.
func ExamineAll(ctx context.Context, logs []*source.Log, o scan.Options, inOrder bool, out io.Writer, begin func(*source.Log, io.Writer) Reading) ([]*Report, error) {
	jobs, shared := o.Jobs, (*Sequel)(nil)
	if inOrder || dependent(logs, o) {
		jobs, shared = 1, &Sequel{}
	}
	reports, err := source.Each(logs, jobs, out, func(log *source.Log, out io.Writer) *Report {
		sequel := cmp.Or(shared, &Sequel{})
		if sequel.leavesOut(log, o) || ctx.Err() != nil {
			return nil
		}
		reading := begin(log, out)
		if reading.Prepare == nil {
			return nil
		}
		r := sequel.Examine(ctx, log, o, reading.Prepare)
		if sequel.leavesOut(log, o) && !log.Newest {
			r.Notes = append(r.Notes, "the later logs are left out, since reading stops at this one's damage")
		}
		if reading.Finish != nil && !r.Ignored {
			reading.Finish(r)
		}
		return r
	})
	return slices.DeleteFunc(reports, func(r *Report) bool { return r == nil || r.Ignored }), err
}

// dependent reports whether reading one of the logs needs those before it.
func dependent(logs []*source.Log, o scan.Options) bool {
	asked := map[*dbdir.Layout]bool{nil: true}
	for _, log := range logs {
		if log.Overlaps {
			return true
		}
		if !asked[log.Layout] && !o.Brief && len(logs) > 1 {
			asked[log.Layout] = true
			if file, err := log.Open(); err == nil {
				_ = file.Close() // nothing was written
				if _, annotates := file.Codec.(ability.Annotating); annotates {
					return true
				}
			}
		}
	}
	return o.OnDamage == scan.Stop
}

// leavesOut reports whether reading has stopped before log.
func (q *Sequel) leavesOut(log *source.Log, o scan.Options) bool {
	return o.OnDamage == scan.Stop && q.stops.Behind(log)
}

// Examine is the function of that name, for the next log.
func (q *Sequel) Examine(ctx context.Context, log *source.Log, o scan.Options, prepare Prepare) *Report {
	if !log.Overlaps {
		q.previous = scan.Tally{}
	}
	r := Examine(ctx, log, o, func(file *scan.File, o *scan.Options) (Visitor, error) {
		visit, err := prepare(file, o)
		annotator := q.annotator(log, file.Codec, o)
		if annotator == nil && !log.Overlaps || visit == nil {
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
	q.stops.Note(r)
	return r
}

func (q *Sequel) annotator(log *source.Log, codec format.Codec, o *scan.Options) ability.Annotator {
	annotating, ok := codec.(ability.Annotating)
	if !ok || o.Brief {
		return nil
	}
	if q.annotators == nil {
		q.annotators = map[*dbdir.Layout]ability.Annotator{}
	}
	if q.annotators[log.Layout] == nil {
		q.annotators[log.Layout] = annotating.NewAnnotator()
	}
	return q.annotators[log.Layout]
}

// Warnings describes what the records of a database refer to in vain.
func (q *Sequel) Warnings(layout *dbdir.Layout) []string {
	if annotator := q.annotators[layout]; annotator != nil {
		return annotator.Warnings()
	}
	return nil
}
