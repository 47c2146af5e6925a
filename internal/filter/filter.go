// Package filter chooses the records, and the operations in them, that dump shows.
package filter

import (
	"bytes"
	"math"
	"regexp"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/scan"
)

// A Range is the numbers from Start up to, but not including, End.
type Range struct{ Start, End uint64 }

// Everything is the range that leaves nothing out.
var Everything = Range{0, math.MaxUint64}

// A Filter is conditions that must all hold. One with several values holds if
// any does. Its methods may be called from many goroutines.
type Filter struct {
	Seq, Offset     Range
	Keys, Prefixes  [][]byte
	Pattern         *regexp.Regexp
	Ops             []format.OpKind
	Families        []uint32
	Tables, Regions []uint64
	Metrics         []string
}

func (f *Filter) onKeys() bool { return len(f.Keys)+len(f.Prefixes) > 0 || f.Pattern != nil }

func (f *Filter) onOps() bool { return f.onKeys() || len(f.Ops)+len(f.Families) > 0 }

// OnContent reports whether the filter asks what records hold, and not only where
// they are.
func (f *Filter) OnContent() bool {
	return f.Seq != Everything || f.onOps() || len(f.Tables)+len(f.Regions)+len(f.Metrics) > 0
}

// Covers reports whether a span lies, at least in part, in the range of offsets.
func (f *Filter) Covers(s *scan.Span) bool {
	return uint64(s.Off) < f.Offset.End && uint64(s.Off+max(s.Len, 1)) > f.Offset.Start
}

// RulesOut reports whether no record of a stream with these attributes can match.
func (f *Filter) RulesOut(stream []format.Attr) bool {
	region, known := format.Find(stream, "region")
	return known && len(f.Regions) > 0 && !slices.Contains(f.Regions, region.Num)
}

// Narrow reports whether a record matches, and drops from e the operations and
// items that do not. stream holds the attributes of the record's stream.
func (f *Filter) Narrow(e *format.Entry, stream []format.Attr) bool {
	if f.Seq != Everything && (!e.HasSeq || e.Seq >= f.Seq.End || e.LastSeq() < f.Seq.Start) {
		return false
	}
	if len(f.Metrics) > 0 && !f.narrowItems(e) {
		return false
	}
	tableFits, regionFits := has(e.Attrs, "table", f.Tables), has(stream, "region", f.Regions)
	if !f.onOps() && tableFits && regionFits {
		return true
	}
	wanted := opFilter{f, tableFits, regionFits}
	if e.Ops = wanted.keep(e.Ops); e.MoreOps != nil {
		e.MoreOps = wanted.keepOf(e.MoreOps)
	}
	for range e.AllOps() {
		return true
	}
	return false
}

func (f *Filter) narrowItems(e *format.Entry) bool {
	all := e.AllItems()
	e.Items = func(yield func(format.Item) bool) {
		for item := range all {
			if metric, ok := format.Find(item.Attrs, "metric"); ok && slices.Contains(f.Metrics, metric.Text) && !yield(item) {
				return
			}
		}
	}
	for range e.Items {
		return true
	}
	return false
}

func (f *Filter) matches(op *format.Op) bool {
	switch {
	case len(f.Ops) > 0 && !slices.Contains(f.Ops, op.Kind):
		return false
	case len(f.Families) > 0 && (!op.Kind.HasKey() || !slices.Contains(f.Families, op.Family)):
		return false
	case !f.onKeys():
		return true
	case !op.Kind.HasKey() || f.Pattern != nil && !f.Pattern.Match(op.Key):
		return false
	}
	// Whoever asks what happened to a key must see the range that deleted it.
	ranged := op.Kind == format.DeleteRange || op.Kind == format.Excise
	inRange := func(key []byte) bool {
		return ranged && bytes.Compare(op.Key, key) <= 0 && bytes.Compare(key, op.Value) < 0
	}
	return len(f.Keys)+len(f.Prefixes) == 0 ||
		slices.ContainsFunc(f.Keys, func(key []byte) bool { return bytes.Equal(op.Key, key) || inRange(key) }) ||
		slices.ContainsFunc(f.Prefixes, func(prefix []byte) bool { return bytes.HasPrefix(op.Key, prefix) || inRange(prefix) })
}

func has(attrs []format.Attr, name string, wanted []uint64) bool {
	if len(wanted) == 0 {
		return true
	}
	attr, ok := format.Find(attrs, name)
	return ok && slices.Contains(wanted, attr.Num)
}

// An opFilter is what is left to ask of the operations of one record.
type opFilter struct {
	*Filter
	tableFits, regionFits bool
}

// keep swaps and does not overwrite, since each element owns memory that its
// entry reuses.
func (f opFilter) keep(all []format.Op) []format.Op {
	n := 0
	for i := range all {
		op := &all[i]
		if f.matches(op) && (f.tableFits || has(op.Attrs, "table", f.Tables)) && (f.regionFits || has(op.Attrs, "region", f.Regions)) {
			all[n], all[i] = all[i], all[n]
			n++
		}
	}
	return all[:n]
}

func (f opFilter) keepOf(pages format.OpPages) format.OpPages {
	return func(place int) ([]format.Op, int) {
		ops, next := pages(place)
		return f.keep(ops), next
	}
}
