package stats

import (
	"context"
	"io"
	"maps"
	"sync"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
)

// Stats are the figures of some logs.
type Stats struct {
	Totals
	Files   []File
	Streams []Sequences
	// The bytes that are no records. With Records.Bytes they add up to the files' size.
	Meta, Padding, Stale, Damage int64
	FamilyNames                  map[uint32]dbdir.Family
}

// A File is one log's part.
type File struct {
	*diagnose.Report
	Map *Map
}

type fileTotals struct {
	Totals
	picture                      *Map
	meta, padding, stale, damage int64
}

// Collect reads logs. Each map gets at most cells cells. keys asks for the first
// key of each of the largest records.
func Collect(ctx context.Context, logs []*source.Log, o scan.Options, cells int, keys bool) *Stats {
	var mutex sync.Mutex
	byLog := map[*source.Log]*fileTotals{}
	o.Fold, o.MaxOps, o.NewDigest = true, diagnose.MaxOps, func() scan.Digest { return &Totals{keys: keys} }
	reports, _ := diagnose.ExamineAll(ctx, logs, o, false, io.Discard, func(log *source.Log, _ io.Writer) diagnose.Reading {
		f := &fileTotals{Totals: Totals{keys: keys}, picture: newMap(cells)}
		mutex.Lock()
		defer mutex.Unlock()
		byLog[log] = f
		return diagnose.Reading{Prepare: func(*scan.File, *scan.Options) (diagnose.Visitor, error) { return f.visit, nil }}
	})

	s := &Stats{FamilyNames: map[uint32]dbdir.Family{}}
	for i, r := range reports {
		f := byLog[r.Log]
		s.Files = append(s.Files, File{r, f.picture})
		s.merge(&f.Totals, r.Path)
		s.Meta, s.Padding, s.Stale, s.Damage = s.Meta+f.meta, s.Padding+f.padding+f.Trailers, s.Stale+f.stale, s.Damage+f.damage
		if r.Log.Layout != nil && (i == 0 || r.Log.Layout != reports[i-1].Log.Layout) {
			maps.Copy(s.FamilyNames, r.Log.Layout.Families)
		}
		if stream := r.Log.Stream; stream == nil || i == len(reports)-1 || reports[i+1].Log.Stream != stream {
			s.endStream(r.Log)
		}
	}
	return s
}

func (s *Stats) endStream(last *source.Log) {
	if s.Sequences.Name, s.Sequences.LastFile = last.Path, last.Path; last.Stream != nil {
		s.Sequences.Name, s.Sequences.Attrs = last.Stream.Name, last.Stream.Attrs
	}
	if s.Sequences.Seen {
		s.Streams = append(s.Streams, s.Sequences)
	}
	s.Sequences = Sequences{}
}

func (f *fileTotals) visit(s *scan.Span) error {
	f.picture.add(s)
	switch s.Kind {
	case scan.Run:
		f.merge(s.Digest.(*Totals), "")
	case scan.Record:
		f.Add(s)
	case scan.Meta:
		f.meta += s.Len
	case scan.Padding:
		f.padding += s.Len
	case scan.Stale:
		f.stale += s.Len
	case scan.Damage:
		f.damage += s.Len
	}
	return nil
}
