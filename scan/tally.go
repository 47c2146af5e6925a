package scan

import (
	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/bulk"
)

// A Tally sums up records.
type Tally struct {
	Records int64
	// Markers counts the records that take no sequence number, as the two halves
	// of a transaction do.
	Markers int64
	HasSeq  bool
	// FirstSeq is the first record's sequence, and HighestSeq the highest used.
	FirstSeq, HighestSeq uint64
	// FallAt is the offset of the first record that starts below the numbers used
	// by the one before it, or 0.
	FallAt int64

	last position
}

// Add counts a span of the kind Record or Run, and passes over any other.
func (t *Tally) Add(s *Span) {
	switch s.Kind {
	case Record:
		t.addRecord(s.Off, s.Entry)
	case Run:
		t.Records += s.Run.Records
		t.Markers += s.Run.Markers
		if s.Run.HasSeq {
			t.note(s.Off, s.Run.FirstSeq, s.Run.HighestSeq, s.Run.last)
		}
		if t.FallAt == 0 {
			t.FallAt = s.Run.FallAt
		}
	default:
	}
}

// addCount adds records that start behind the numbers of the last one.
func (t *Tally) addCount(c bulk.Count) {
	t.Records += int64(c.Records)
	t.HighestSeq, t.last = max(t.HighestSeq, c.Next-1), position{c.Seq, c.Next - c.Seq}
}

func (t *Tally) addRecord(off int64, e *format.Entry) {
	t.Records++
	if !e.HasSeq {
		return
	}
	if e.Uses == 0 {
		t.Markers++
	}
	t.note(off, e.Seq, e.LastSeq(), position{e.Seq, uint64(e.Uses)})
}

func (t *Tally) note(off int64, first, highest uint64, last position) {
	if !t.HasSeq {
		t.HasSeq, t.FirstSeq = true, first
	} else if first < t.last.next() && t.FallAt == 0 {
		t.FallAt = off
	}
	t.HighestSeq, t.last = max(t.HighestSeq, highest), last
}

// A position is a record's place in the sequence.
type position struct{ seq, uses uint64 }

func (p position) next() uint64     { return p.seq + p.uses }
func (p position) lastUsed() uint64 { return p.seq + max(p.uses, 1) - 1 }

// admits reports whether a later record of the same log can start at seq.
func (p position) admits(seq uint64, order format.Order) bool {
	return seq > p.seq || seq == p.seq && (p.uses == 0 || order == format.Repeating)
}
