package replay

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/words"
)

// An Entry is a live key.
type Entry struct {
	Family uint32
	Key    []byte
	// Value, if HasValue, is what an operation of the kind Kind wrote.
	Value    []byte
	HasValue bool
	Kind     format.OpKind
	// Merges are the operands that apply on top of it, oldest first.
	Merges [][]byte
}

// Entries yields the live keys, by family and then in the order of their bytes.
func (s *State) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for _, id := range slices.Sorted(maps.Keys(s.families)) {
			f := s.families[id]
			for _, key := range f.settle() {
				h := f.keys[key]
				if h == nil || h.base == nil && len(h.merges) == 0 {
					continue
				}
				e := Entry{Family: id, Key: []byte(key)}
				if h.base != nil {
					e.Value, e.HasValue, e.Kind = h.base.value, true, h.base.kind
				}
				for _, w := range h.merges {
					e.Merges = append(e.Merges, w.value)
				}
				if !yield(e) {
					return
				}
			}
		}
	}
}

// A TableID names a table. A segment outside its directory tells no region.
type TableID struct {
	Region, Table uint64
	HasRegion     bool
}

// A Table is how far one table's records reach.
type Table struct {
	TableID
	HighestSeq uint64
	Records    int64
}

// noteTable counts a record with these attributes, in a place with those.
func (s *State) noteTable(attrs, place []format.Attr, seq uint64) {
	table, ok := format.Find(attrs, "table")
	if !ok {
		return
	}
	region, hasRegion := format.Find(place, "region")
	id := TableID{region.Num, table.Num, hasRegion}
	t := s.tables[id]
	if t == nil {
		t = &Table{TableID: id}
		s.tables[id] = t
	}
	t.HighestSeq = max(t.HighestSeq, seq)
	t.Records++
}

// noteTableOf counts a put whose key tells a region, a table and a sequence.
func (s *State) noteTableOf(op *format.Op) {
	_, hasRegion := format.Find(op.Attrs, "region")
	if seq, ok := format.Find(op.Attrs, "sequence"); ok && hasRegion && op.Kind == format.Put {
		s.noteTable(op.Attrs, op.Attrs, seq.Num)
	}
}

// Tables returns the tables, where the logs have any.
func (s *State) Tables() []*Table {
	return slices.SortedFunc(maps.Values(s.tables), func(a, b *Table) int {
		return cmp.Or(cmp.Compare(a.Region, b.Region), cmp.Compare(a.Table, b.Table), cmp.Compare(a.HighestSeq, b.HighestSeq))
	})
}

// Notes says what the entries leave out.
func (s *State) Notes() []string {
	var notes []string
	for _, reason := range slices.Sorted(maps.Keys(s.ignored)) {
		notes = append(notes, words.Number(s.ignored[reason])+" of the operations "+reason)
	}
	if n := len(s.prepared); n > 0 {
		notes = append(notes, "left out as prepared and never committed: "+words.Count(int64(n), "transaction"))
	}
	return append(notes, "this is what the logs hold; table files are not read, so whatever was flushed to them is missing")
}
