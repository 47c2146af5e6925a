package scan

import "github.com/waltool/waltool/format"

// lookAhead is how far behind a found record its neighbours are consulted.
const lookAhead = 32 << 10

// judge decides whether the record just read is the log's own. A value can hold a
// whole log, so a good checksum is not enough. If the record is own, it is still
// in w.span; if not, next is where to look.
func (w *walker) judge(g *gap, vouched bool) (next int64, own bool) {
	start, end := w.span.Off, w.span.End()
	here, numbered := position{w.entry.Seq, uint64(w.entry.Uses)}, w.entry.HasSeq && w.traits.Order != format.Unnumbered
	inside := start < g.claim && g.miss.fault != format.BadHeader
	switch {
	case w.doubt != nil && start == g.miss.at:
		return end, false // the next piece of the broken record, with a wrong type
	case w.traits.Polynomial == 0:
		return w.thenReread(func() (int64, bool) { return w.judgeUnchecked(start, end) })
	case vouched || g.intact:
		return 0, true
	case numbered && (w.isLow(here.seq) || inside && start == g.foreignEnd && here.seq == g.foreign.next()):
		g.foreign, g.foreignEnd = here, end
		return end, false
	case start == g.claim || !w.effort.affords(16*lookAhead):
		return 0, true
	case w.traits.Order == format.Unnumbered && (!inside || w.traits.Payload != format.Raw):
		return 0, true // no sequence can speak against it, and only raw bytes could hold a log
	}
	return w.thenReread(func() (int64, bool) { return w.weigh(g, w.follow(g, start, inside), inside) })
}

// thenReread runs a judgement that reads other records, and restores w.span.
func (w *walker) thenReread(judge func() (int64, bool)) (next int64, own bool) {
	start, astray, shifted, reach := w.span.Off, w.astray, w.shifted, w.reach
	next, own = judge()
	w.astray, w.shifted, w.reach = astray, shifted, reach
	return next, own && w.reread(start)
}

// isLow reports whether seq belongs before the last record that was kept.
func (w *walker) isLow(seq uint64) bool {
	return w.seen.HasSeq && !w.seen.last.admits(seq, w.traits.Order)
}

// A trail is what follows a found record.
type trail struct {
	start, firstEnd int64
	first           position
	numbered        bool
	unbrokenTo      int64 // behind the records that follow without a gap
	straddles       bool  // one of those reaches over the claimed end of the bad frame
	atEnd           bool  // those end the file
	neighbour       bool  // a record starts at the claimed end
	rival           int64 // a later record that belongs before those found, or 0
}

// follow reads on from the record at start.
func (w *walker) follow(g *gap, start int64, inside bool) trail {
	t := trail{start: start, firstEnd: w.span.End(), unbrokenTo: start}
	horizon := start + lookAhead
	if inside && g.miss.frame.Fault == format.BadChecksum {
		horizon = g.claim // its checksum has cost as much already
	}
	var last position
	neighbour := g.claim
	for off := start; off <= horizon && t.rival == 0 && !t.straddles && w.effort.affords(lookAhead); {
		if off-start > w.win.holdable() {
			w.win.seek(off)
		}
		if len(w.win.at(off, 1)) == 0 {
			break
		}
		if !w.read(off) {
			m := w.miss
			next := w.followGap(&t, off, horizon)
			if m.fault == format.Orphan && m.at == off && w.startsBlock(off) {
				// The broken record goes on, and its neighbour lies behind it.
				horizon, neighbour = max(horizon, next), next
				w.effort.spend(m.frame.Len)
			}
			off = next
			continue
		}
		w.effort.spend(4*int(w.span.Len) + len(w.entry.Payload))
		unbroken := off == t.unbrokenTo
		if unbroken {
			t.unbrokenTo = w.span.End()
			t.straddles = inside && off < g.claim && w.span.End() > g.claim
		}
		t.neighbour = t.neighbour || off == g.claim
		if seq := w.entry.Seq; w.entry.HasSeq && w.traits.Order != format.Unnumbered && !w.isLow(seq) {
			here := position{seq, uint64(w.entry.Uses)}
			if !t.numbered {
				t.first, t.numbered = here, true
			} else if !t.first.admits(seq, w.traits.Order) || (unbroken || off == neighbour) && !last.admits(seq, w.traits.Order) {
				t.rival = off
			}
			last = here
		}
		off = w.span.End()
	}
	t.atEnd = t.atEnd || len(w.win.at(t.unbrokenTo, 1)) == 0 || t.unbrokenTo > horizon
	return t
}

// followGap returns where the trail may go on behind the miss at off.
func (w *walker) followGap(t *trail, off, horizon int64) int64 {
	m := w.miss
	w.effort.spendOn(m.frame)
	if off == t.unbrokenTo && m.at == off {
		if n := int64(w.trailer(off)); n > 0 {
			t.unbrokenTo += n
			return off + n
		}
		t.atEnd = m.fault == format.Zeros && w.traits.ZeroTail
	}
	next, sound := m.resume(off)
	for found := sound; !found && next <= horizon && len(w.win.at(next, 1)) > 0; {
		from := next
		blockEnd := next + int64(min(w.room(next), lookAhead))
		next, found = w.sift(next, min(horizon+1, blockEnd))
		found = found || w.startsBlock(next)
		w.effort.spend(16 * int(next-from+1))
	}
	return next
}

// weigh decides by a record's trail. Inside the bad frame the doubt is against it.
func (w *walker) weigh(g *gap, t trail, inside bool) (next int64, own bool) {
	switch {
	case t.straddles:
		return 0, true // so the frame did not end where it claims
	case t.rival > 0:
		return t.rival, false
	case !inside:
		return 0, true
	}
	// The bad frame took the next number itself, and at least a byte for each more.
	expected := w.seen.last.next()
	takesItsPlace := w.traits.Order == format.Rising && (!w.seen.HasSeq || t.first.seq == expected)
	near := w.seen.HasSeq && t.first.seq <= expected+uint64(t.start-g.start)
	switch {
	case t.neighbour:
		own = t.numbered && !takesItsPlace
	case t.atEnd && t.unbrokenTo != g.claim:
		own = true
	default:
		own = t.numbered && near && (t.unbrokenTo != g.claim || !takesItsPlace)
	}
	if own || w.endsBefore(g, t.start) {
		return 0, true
	}
	return max(t.firstEnd, min(t.unbrokenTo, g.claim)), false
}

// endsBefore reports whether the gap's bad frame has a wrong length, and in truth
// ends at or before off.
func (w *walker) endsBefore(g *gap, off int64) bool {
	head := w.head(g)
	for range w.headerFixes(head[:min(int64(len(head)), off-g.miss.at)]) {
		return true
	}
	return false
}

// judgeUnchecked decides where no checksum helps. Stray bytes can look like a
// header that reaches over many records, so the record that ends first wins, and
// what follows it must look like a record too.
func (w *walker) judgeUnchecked(start, end int64) (next int64, own bool) {
	for off := start + 1; off < end && w.effort.affords(lookAhead); {
		var found bool
		if off, found = w.sift(off, end); !found {
			continue
		}
		w.effort.spend(effortPerByte)
		if w.read(off) && w.span.End() < end {
			return off, false
		}
		off++
	}
	w.effort.spend(16 * int(end-start))
	w.win.at(end, 1)
	f, _ := w.frame(end)
	return start + 1, f.Fault == format.NoFault || f.Fault == format.Short || f.Fault == format.Zeros
}
