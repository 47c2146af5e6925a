// Package stats counts what logs hold. It keeps no values, and keys only on request.
package stats

import (
	"bytes"
	"cmp"
	"iter"
	"math/bits"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/scan"
)

const (
	mostLargest = 5
	mostGaps    = 20
)

// An Amount is a number of things and their size.
type Amount struct{ Count, Bytes int64 }

func (a *Amount) add(count, bytes int64) { a.Count, a.Bytes = a.Count+count, a.Bytes+bytes }

// A Large record is one of the largest.
type Large struct {
	Path         string
	Offset, Size int64
	Key          []byte // its first, if keys were asked for
}

// A Metric is how many items of each kind belong to one metric name.
type Metric struct{ Series, Samples, Others int64 }

// Totals are the figures of some records. They are a scan.Digest, so workers count.
type Totals struct {
	keys bool

	// Records counts the bytes in the file, Stored those of the bodies, and Payload
	// those after decompression.
	Records         Amount
	Stored, Payload int64
	Trailers        int64
	Ops             [64]Amount // by format.OpKind; the bytes of keys and values
	Default         Amount     // the operations of column family 0
	Families        map[uint32]Amount
	Tables          map[uint64]Amount
	Kinds           map[string]Amount // records by their attribute "kind"
	Metrics         map[string]Metric
	Sizes           [64]int64 // records by the bit length of their payload's size
	Largest         []Large
	Sequences       Sequences
}

// Reset implements scan.Digest.
func (t *Totals) Reset() { *t = Totals{keys: t.keys, Largest: t.Largest[:0]} }

func bump[K comparable](m *map[K]Amount, key K, count, bytes int64) {
	if *m == nil {
		*m = map[K]Amount{}
	}
	a := (*m)[key]
	a.add(count, bytes)
	(*m)[key] = a
}

// Add implements scan.Digest.
func (t *Totals) Add(s *scan.Span) {
	if s.Kind != scan.Record {
		t.Trailers += s.Len
		return
	}
	e, size := s.Entry, int64(len(s.Entry.Payload))
	t.Records.add(1, s.Len)
	t.Stored += int64(len(s.Record.Body))
	t.Payload += size
	t.Sizes[bits.Len64(uint64(size))]++
	t.Sequences.add(e)
	for op := range e.AllOps() {
		t.addOp(op)
	}
	for i := range e.Attrs {
		switch a := &e.Attrs[i]; a.Name {
		case "table":
			bump(&t.Tables, a.Num, 1, size)
		case "kind":
			bump(&t.Kinds, a.Text, 1, size)
		}
	}
	if e.Items != nil {
		t.addItems(e.Items)
	}
	if n := len(t.Largest); n < mostLargest || size > t.Largest[n-1].Size {
		large := Large{Offset: s.Off, Size: size}
		if i := slices.IndexFunc(e.Ops, func(op format.Op) bool { return op.Kind.HasKey() }); t.keys && i >= 0 {
			large.Key = bytes.Clone(e.Ops[i].Key)
		}
		t.addLarge(large)
	}
}

func (t *Totals) addOp(op *format.Op) {
	size := int64(len(op.Key) + len(op.Value))
	t.Ops[op.Kind].add(1, size)
	if op.Family != 0 {
		bump(&t.Families, op.Family, 1, size)
	} else if op.Kind.HasKey() {
		t.Default.add(1, size)
	}
	if table, ok := format.Find(op.Attrs, "table"); ok {
		bump(&t.Tables, table.Num, 1, size)
	}
}

func (t *Totals) addItems(items iter.Seq[format.Item]) {
	for item := range items {
		switch name, ok := format.Find(item.Attrs, "metric"); {
		case !ok:
		case item.Name == "series":
			t.addMetric(name.Text, Metric{Series: 1})
		case item.Name == "sample" || item.Name == "histogram":
			t.addMetric(name.Text, Metric{Samples: 1})
		default:
			t.addMetric(name.Text, Metric{Others: 1})
		}
	}
}

func (t *Totals) addMetric(name string, more Metric) {
	if t.Metrics == nil {
		t.Metrics = map[string]Metric{}
	}
	m := t.Metrics[name]
	t.Metrics[name] = Metric{m.Series + more.Series, m.Samples + more.Samples, m.Others + more.Others}
}

// addLarge keeps the earliest of equals, whatever the division into runs.
func (t *Totals) addLarge(large Large) {
	t.Largest = append(t.Largest, large)
	slices.SortStableFunc(t.Largest, func(a, b Large) int { return cmp.Compare(b.Size, a.Size) })
	t.Largest = t.Largest[:min(len(t.Largest), mostLargest)]
}

// merge adds the figures of later records, which lie in the file at path.
func (t *Totals) merge(later *Totals, path string) {
	t.Records.add(later.Records.Count, later.Records.Bytes)
	t.Default.add(later.Default.Count, later.Default.Bytes)
	t.Stored, t.Payload, t.Trailers = t.Stored+later.Stored, t.Payload+later.Payload, t.Trailers+later.Trailers
	for i := range later.Ops {
		t.Ops[i].add(later.Ops[i].Count, later.Ops[i].Bytes)
		t.Sizes[i] += later.Sizes[i]
	}
	mergeAmounts(&t.Families, later.Families)
	mergeAmounts(&t.Tables, later.Tables)
	mergeAmounts(&t.Kinds, later.Kinds)
	for name, m := range later.Metrics {
		t.addMetric(name, m)
	}
	for _, large := range later.Largest {
		large.Path = path
		t.addLarge(large)
	}
	t.Sequences.merge(&later.Sequences)
}

func mergeAmounts[K comparable](to *map[K]Amount, from map[K]Amount) {
	for key, a := range from {
		bump(to, key, a.Count, a.Bytes)
	}
}
