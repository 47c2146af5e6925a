package scan

import (
	"io"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/wire"
)

// frame parses the frame at off, which must not lie beyond the window's end, and
// returns it with the bytes from there on. Those hold all of a sound frame, unless it
// is beyond the limit.
func (r *reader) frame(off int64) (format.Frame, []byte) {
	b := r.win.buf[off-r.win.base:]
	f, previewed := r.ahead.take(off, len(b))
	if !previewed {
		f = r.codec.Parse(b[:min(len(b), r.reach)])
	}
	if f.Fault == format.NoFault && f.Len <= r.room(off) && len(r.win.bad) == 0 {
		return f, b
	}
	return r.settle(off, f, b)
}

// settle reads on where a frame needs more bytes, and applies the rules that
// Parse does not know: those of blocks, limits and bad sectors.
func (r *reader) settle(off int64, f format.Frame, b []byte) (format.Frame, []byte) {
	if f.Fault == format.Short && len(b) < r.traits.HeaderSize {
		b = r.win.at(off, r.traits.HeaderSize)
		f = r.codec.Parse(b[:min(len(b), r.reach)])
	}
	misplaced := func() bool { return f.Len > r.room(off) && !r.lenient }
	for f.Fault == format.Short && f.Len > len(b) && f.Len <= r.reach && !misplaced() && !r.win.ended && r.win.mayHold(off, f.Len) {
		// The window might have held so short a frame anyway, and no result may depend on that.
		beyondLimit := r.exceedsLimit(f) && f.Len > headroom+chunkSize
		// A checksum can also prove a frame too large. Without one it stays a claim.
		if probed, ok := r.probe(off, f.Len, beyondLimit); ok && (probed.Fault != format.NoFault || beyondLimit && r.traits.Polynomial != 0) {
			f, b = probed, r.win.at(off, headSize)
			break
		}
		if beyondLimit {
			break
		}
		b = r.win.at(off, f.Len)
		f = r.codec.Parse(b[:min(len(b), r.reach)])
	}
	switch {
	case f.Fault == format.Zeros || f.Fault == format.BadType:
	case misplaced():
		f.Fault = format.BadLength
	case f.Fault == format.NoFault && f.Len > r.room(off):
		r.shifted, r.astray = true, true
	}
	if r.win.unreadable(off, off+int64(max(f.Len, 1))) != nil && f.Fault != format.Short {
		f.Fault = format.Unreadable
	}
	return f, b
}

// probe judges the long frame at off without holding it: its length may be the very
// thing that is wrong.
func (r *reader) probe(off int64, size int, beyondLimit bool) (f format.Frame, judged bool) {
	probing, ok := r.codec.(ability.Probing)
	if !ok || !r.win.leads || r.win.stream != nil || size <= mostHeld && !beyondLimit {
		return f, false
	}
	f, err := probing.Probe(io.NewSectionReader(r.win, off, int64(size)))
	return f, err == nil // the window knows what to do about an error
}

func (r *reader) exceedsLimit(f format.Frame) bool { return f.Len-r.traits.HeaderSize > r.limit }

// trailer returns the size of the block trailer at off, where no frame starts.
func (r *reader) trailer(off int64) int {
	size, room := r.traits.HeaderSize, r.room(off)
	if room >= size && !r.lenient {
		return 0
	}
	b := r.win.at(off, size)
	zeros := wire.LeadingZeros(b[:min(len(b), size-1)])
	for n := 1; r.lenient && n <= zeros; n++ {
		if f, _ := r.frame(off + int64(n)); f.Fault == format.NoFault && f.Len > int(f.Head) {
			if n != room {
				r.shifted, r.astray = true, true
			}
			return n
		}
	}
	if room <= zeros {
		return room
	}
	return 0
}

// sift returns the first offset from off on, and below end, at which a frame may
// start. If there is none it returns how far it looked, and false.
func (r *reader) sift(off, end int64) (int64, bool) {
	// overlap is more than any format looks ahead to judge a header.
	const overlap, stride = 64, 32 << 10
	b := r.win.at(off, stride+overlap+1) // always as much, so that no result depends on the reads before
	final := r.win.ended && len(b) <= stride+overlap
	b = b[:min(len(b), stride+overlap)]
	decided := len(b)
	if !final {
		decided -= overlap
	}
	decided = int(min(int64(decided), end-off))
	b = b[:min(len(b), decided+overlap)]
	zeros := max(wire.LeadingZeros(b)-r.traits.HeaderSize, 0)
	found := zeros + r.codec.Sift(b[zeros:])
	return off + int64(min(found, decided)), found < decided
}
