package scan

import (
	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/bulk"
)

// mostPreviewed keeps a preview of short frames in the fastest cache.
const mostPreviewed = 128

// A preview is the frames ahead of a worker, parsed already so that one pass could
// check all their checksums. It only remembers what Parse would return.
type preview struct {
	codec  bulk.Deferring // nil if there is never a preview
	ledger *bulk.Ledger
	frames []format.Frame
	heads  [][bulk.HeadSize]byte // what the ledger may have written over
	taken  int
	next   int64 // the offset of frames[taken]
	// suspect ends the bytes in which some checksum is wrong. Only parsing them frame
	// by frame tells which.
	suspect int64
}

// take returns the frame at off, if it is the next and so many bytes still hold it.
func (p *preview) take(off int64, held int) (f format.Frame, ok bool) {
	if ok = off == p.next && p.taken < len(p.frames) && p.frames[p.taken].Len <= held; ok {
		f = p.frames[p.taken]
		p.taken, p.next = p.taken+1, off+int64(f.Len)
	}
	return f, ok
}

// awaits reports whether the frames from off on may yet be checked together.
func (p *preview) awaits(off int64) bool {
	return (p.taken == len(p.frames) || off != p.next) && off >= p.suspect && p.codec != nil
}

// settle reports whether the checksums in the ledger, of frames from the start of b
// to the offset end, are right.
func (p *preview) settle(b []byte, end int64) bool {
	right := p.ledger.Settle(b)
	if !right {
		p.suspect = end
	}
	return right
}

// lookAhead previews the sound frames that the window holds from off on.
func (r *reader) lookAhead(off int64) {
	p := &r.ahead
	if off < p.suspect {
		return
	}
	p.frames, p.heads, p.taken, p.next = p.frames[:0], p.heads[:0], 0, off
	b := r.win.buf[off-r.win.base:]
	for rest := b; len(p.frames) < mostPreviewed && len(rest) >= bulk.HeadSize && r.room(off) >= r.traits.HeaderSize; {
		head, entered := [bulk.HeadSize]byte(rest), p.ledger.Size()
		f := p.codec.ParseDeferred(rest, p.ledger)
		if f.Fault != format.NoFault {
			break
		}
		p.frames, p.heads, rest, off = append(p.frames, f), append(p.heads, head), rest[f.Len:], off+int64(f.Len)
		if p.ledger.Size() == entered {
			break // a ledger can have no gap
		}
	}
	right := p.settle(b, off)
	for i, f := range p.frames {
		*(*[bulk.HeadSize]byte)(b), b = p.heads[i], b[f.Len:]
	}
	if !right {
		p.frames = p.frames[:0]
	}
}
