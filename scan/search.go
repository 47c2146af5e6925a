package scan

import (
	"bytes"
	"math"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/wire"
)

// A gap is the bytes from the last record to the next one that is kept. What they
// are is known only when that record or the end of the file comes, so it holds
// lengths, not bytes.
type gap struct {
	start int64
	miss  miss
	// claim is where the bad frame ends if its header is right, or 0.
	claim int64

	passed  int64 // how far the search has come
	dataEnd int64 // behind the last byte that is not zero
	liveEnd int64 // behind the last sound frame of this log that follows the miss
	intact  bool  // a whole record lies inside
	head    []byte

	foreign    position // the last record found to lie inside a value
	foreignEnd int64
}

// headSize is how much of a gap's start is kept, to judge its first frame later.
const headSize = 48 << 10

// cross emits the gap that starts with m, and the record behind it.
func (w *walker) cross(m miss) error {
	g := &gap{start: w.cursor, miss: m, passed: m.at, dataEnd: m.at}
	if m.frame.Fault != format.NoFault && (m.frame.Role != format.NoRole || m.fault == format.BadHeader) && m.frame.Len > 0 {
		g.claim = m.at + min(int64(m.frame.Len), math.MaxInt64/2)
	}
	if m.fault == format.BadPayload {
		g.passed, g.dataEnd = m.end, m.end
	}
	w.hold = w.holdFor(true)
	found, err := w.search(g)
	switch {
	case err != nil:
		return err
	case !found:
		return w.emitTail(g)
	}
	if err := w.emitGap(g); err != nil {
		return err
	}
	return w.emitRecord()
}

// search looks for the next record to keep, and leaves it in w.span. It looks at
// the bytes that the policy skips too: only what lies there tells a torn or stale
// tail from a loss in the middle.
func (w *walker) search(g *gap) (bool, error) {
	blocks := w.traits.BlockSize > 0
	// An offset is vouched for if sound frames lead to it from a record or from
	// the start of a block.
	off, vouched := g.miss.resume(g.start)
	for {
		if w.pass(g, off); len(w.win.at(off, 1)) == 0 {
			return false, w.win.err
		}
		vouched = vouched || w.startsBlock(off)
		blockEnd := off + min(int64(w.room(off)), math.MaxInt64/2)
		if !vouched && off != g.claim {
			end := blockEnd
			if off < g.claim {
				end = min(end, g.claim)
			}
			var found bool
			if off, found = w.sift(off, end); !found {
				continue
			}
			w.pass(g, off)
		}
		w.reach = w.effort.reach(off, searchReach)
		if vouched {
			w.reach = max(w.reach, walkReach)
		}
		w.astray = w.lenient && (w.astray || !vouched)
		if !w.read(off) {
			if w.miss.fault == format.NoFault {
				return false, w.miss.err
			}
			next, sound := w.passMiss(g, off)
			off, vouched = next, sound && (vouched || !w.lenient && next > blockEnd)
			continue
		}
		end := w.span.End()
		if next, own := w.judge(g, vouched); !own {
			if off, vouched = next, false; !w.lenient {
				off = min(off, blockEnd)
			}
			continue
		}
		if vouched || w.lenient || !blocks {
			return true, nil
		}
		g.intact, g.liveEnd, off, vouched = true, end, end, end > blockEnd
	}
}

// passMiss returns where to look after no record was found at off, and whether
// sound frames lead there.
func (w *walker) passMiss(g *gap, off int64) (int64, bool) {
	m := w.miss
	w.effort.spendOn(m.frame)
	next, sound := m.resume(off)
	switch {
	case m.frame.Role == format.End && m.at == off:
		g.liveEnd = max(g.liveEnd, off) // the log was closed, so it is not torn
	case sound && (m.frame.Role != format.Old || m.at > off) && next > off+int64(w.traits.HeaderSize):
		g.liveEnd = next
	}
	return next, sound
}

// pass moves the search to off, and notes how far the data reaches.
func (w *walker) pass(g *gap, off int64) {
	for g.passed < off {
		b := w.win.at(g.passed, 1)
		if len(b) == 0 {
			return
		}
		b = b[:min(int64(len(b)), off-g.passed)]
		if !wire.AllZero(b) {
			g.dataEnd = g.passed + int64(len(bytes.TrimRight(b, "\x00")))
		}
		if g.passed += int64(len(b)); g.passed >= g.miss.at+headSize {
			if g.head == nil {
				g.head = bytes.Clone(w.head(g))
			}
			w.win.floor = g.passed
		}
	}
}

// head returns the first bytes of the gap's bad frame. Those of a record that
// merely does not decode may be gone, and are of no use.
func (w *walker) head(g *gap) []byte {
	if g.head != nil || g.miss.fault == format.BadPayload {
		return g.head
	}
	b := w.win.at(g.miss.at, headSize)
	return b[:min(len(b), headSize)]
}
