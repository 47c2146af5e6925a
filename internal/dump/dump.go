// Package dump prints the records of logs: all of them, a selection, or those that
// are being written.
package dump

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/filter"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

// Options say what to print and how.
type Options struct {
	Scan   scan.Options
	Style  render.Style
	Filter filter.Filter
	// Families are column families by name or number, for the filter.
	Families    []string
	First, Last int // how many records to print; 0 for all
	LDB         bool
	Stale       bool // also the records of older logs in a recycled file
	HexDump     bool
	// Warn is told of what the chosen output has no room for.
	Warn func(string)
}

// A Dumper prints to one output.
type Dumper struct {
	Options
	out     io.Writer
	printed int
	recent  *recent // set while only the last records are wanted
}

// New returns a dumper that writes to out.
func New(o Options, out io.Writer) *Dumper {
	d := &Dumper{Options: o, out: out}
	if o.Last > 0 {
		d.recent = &recent{most: o.Last}
	}
	return d
}

// counts reports whether each record must be seen in order.
func (d *Dumper) counts() bool { return d.First > 0 || d.recent != nil }

func (d *Dumper) hasEnough() bool { return d.First > 0 && d.printed >= d.First }

// Dump prints logs. The error is the output's.
func (d *Dumper) Dump(ctx context.Context, logs []*source.Log) ([]*diagnose.Report, error) {
	logs = d.candidates(ctx, logs)
	reports, err := diagnose.ExamineAll(ctx, logs, d.Scan, d.counts() || d.LDB, d.out, func(log *source.Log, out io.Writer) diagnose.Reading {
		if d.hasEnough() {
			return diagnose.Reading{}
		}
		p := &printer{Dumper: d, log: log, buffer: render.Buffer{Sink: out}}
		return diagnose.Reading{
			Prepare: func(file *scan.File, o *scan.Options) (diagnose.Visitor, error) {
				return func(s *scan.Span) error { return p.print(ctx, s) }, p.prepare(file, o)
			},
			Finish: func(*diagnose.Report) { _ = p.buffer.Flush() }, // ExamineAll returns that error
		}
	})
	if err == nil {
		err = d.flushRecent()
	}
	return reports, err
}

func (d *Dumper) flushRecent() error {
	if d.recent == nil {
		return nil
	}
	held := d.recent
	if d.recent = nil; held.hidden > 0 {
		d.Warn("before these records there is damage in " + words.Count(held.hidden, "place") + "; verify lists it")
	}
	return held.writeTo(d.out)
}

// candidates leaves out the segments that cannot hold a match: those of other
// regions, and those whose neighbours' first sequences rule them out.
func (d *Dumper) candidates(ctx context.Context, logs []*source.Log) (kept []*source.Log) {
	seqs := d.Filter.Seq
	for i, log := range logs {
		if log.Stream != nil && d.Filter.RulesOut(log.Stream.Attrs) {
			continue
		}
		if log.Stream != nil && len(log.Stream.Attrs) > 0 && seqs != filter.Everything {
			if first, ok := firstSeq(ctx, log); ok && first >= seqs.End {
				continue
			}
			if i+1 < len(logs) && logs[i+1].Stream == log.Stream {
				if next, ok := firstSeq(ctx, logs[i+1]); ok && next <= seqs.Start {
					continue
				}
			}
		}
		kept = append(kept, log)
	}
	return kept
}

// firstSeq returns the sequence with which a log of rising sequences surely starts.
func firstSeq(ctx context.Context, log *source.Log) (uint64, bool) {
	r := diagnose.Examine(ctx, log, scan.Options{Brief: true, Jobs: 1}, func(*scan.File, *scan.Options) (diagnose.Visitor, error) {
		return func(s *scan.Span) error {
			if s.Kind == scan.Padding {
				return nil
			}
			return diagnose.ErrEnough
		}, nil
	})
	return r.FirstSeq, r.HasSeq && r.Traits.Order == format.Rising
}

// familyIDs turns the names of column families into the numbers that they have in
// one database.
func familyIDs(names []string, families map[uint32]dbdir.Family) (ids []uint32, err error) {
	known := []string{"default"}
	for _, name := range names {
		before := len(ids)
		for id, family := range families {
			if known = append(known, family.Name); family.Name == name {
				ids = append(ids, id)
			}
		}
		id, err := strconv.ParseUint(name, 10, 32)
		switch {
		case len(ids) > before:
		case err == nil || name == "default":
			ids = append(ids, uint32(id))
		case len(families) == 0:
			return nil, fmt.Errorf("no MANIFEST tells which column family is %q; give its number", name)
		default:
			slices.Sort(known)
			return nil, words.NoSuch("column family", name, slices.Compact(known))
		}
	}
	return ids, nil
}
