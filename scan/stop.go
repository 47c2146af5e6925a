package scan

import "fmt"

// A stopper makes all from the first damage to the last record one span. The
// scan goes on behind it, to count what is given up and to tell the file's
// unused end from it.
type stopper struct {
	yield func(*Span) bool
	lost  *Span
	flaw  Flaw
	tail  []Span // the padding and stale data behind lost
}

func (t *stopper) filter(s *Span) bool {
	switch {
	case t.lost == nil && (s.Kind != Damage || s.Damage.Corrected):
		return t.yield(s)
	case t.lost == nil:
		t.flaw = *s.Damage
		t.flaw.SeqAfter, t.flaw.HasSeqAfter = 0, false
		t.lost = &Span{Off: s.Off, Len: s.Len, Kind: Damage, Damage: &t.flaw}
	case s.Kind == Padding || s.Kind == Stale:
		t.tail = append(t.tail, *s)
	default:
		var dropped Tally
		dropped.Add(s)
		t.flaw.Dropped += dropped.Records
		t.lost.Len, t.tail = s.End()-t.lost.Off, t.tail[:0]
	}
	return true
}

func (t *stopper) flush() error {
	if t.lost == nil {
		return nil
	}
	if t.flaw.Dropped > 0 {
		t.flaw.Message += fmt.Sprintf("; reading stops here, before %d more sound records", t.flaw.Dropped)
	}
	for _, s := range append([]Span{*t.lost}, t.tail...) {
		if !t.yield(&s) {
			return errStopped
		}
	}
	return nil
}
