package scan

import (
	"slices"
	"sync/atomic"
)

// A window is the contiguous bytes of a file from floor to the newest chunk's end.
// A worker's window has no ring, and never grows.
type window struct {
	buf   []byte
	base  int64 // the offset of buf[0]
	floor int64 // nothing before this is read again
	size  int64 // of the file, or -1 until a stream ends
	ended bool
	err   error // what ended it, if not the end of the file
	bad   []badSector

	ring     *ring
	chunk    *chunk
	runs     []run  // those of chunk that the cursor has not passed
	carry    []byte // holds buf when that is too large for a chunk
	carrying bool
	progress *atomic.Int64
}

func (w *window) end() int64 { return w.base + int64(len(w.buf)) }

// mayHold reports whether the file has n bytes from off on, as far as is known.
func (w *window) mayHold(off int64, n int) bool { return w.size < 0 || int64(n) <= w.size-off }

// at returns all that is held from off on: at least n bytes, unless the file ends
// first. It invalidates the slices returned earlier.
func (w *window) at(off int64, n int) []byte {
	for w.end() < off+int64(n) && !w.ended {
		w.advance(off + int64(n))
	}
	return w.buf[min(off-w.base, int64(len(w.buf))):]
}

// advance takes in the next chunk, on the way to the offset goal.
func (w *window) advance(goal int64) {
	next, err := w.ring.take()
	if err != nil {
		w.ended, w.err = true, err
		return
	}
	dropped := int(min(w.floor-w.base, int64(len(w.buf))))
	kept := w.buf[dropped:]
	switch {
	case len(kept) <= headroom:
		w.buf = next.memory[headroom-len(kept) : headroom+len(next.data)]
		copy(w.buf, kept)
		w.carrying = false
	case w.carrying && cap(w.buf)-len(w.buf) >= len(next.data):
		w.buf = append(w.buf[dropped:], next.data...)
	default:
		// Room to spare keeps the copying linear. Pages never touched cost nothing.
		need := max(len(kept), int(goal-w.floor)) + chunkSize
		if cap(w.carry) < need+len(kept)/2 {
			w.carry = make([]byte, 0, need+len(kept))
		}
		w.buf = append(append(w.carry[:0], kept...), next.data...)
		w.carrying = true
	}
	w.base += int64(dropped)
	if w.chunk != nil {
		w.ring.release(w.chunk)
	}
	w.chunk, w.runs, w.ended, w.err = next, next.runs, next.last, next.err
	if next.last {
		w.size = w.end()
	}
	w.bad = append(w.bad, next.bad...)
	if w.progress != nil {
		w.progress.Add(int64(len(next.data)))
	}
}

// runAt returns the run that starts at off, or nil.
func (w *window) runAt(off int64) *run {
	for len(w.runs) > 0 && w.runs[0].off < off {
		w.runs = w.runs[1:]
	}
	if len(w.runs) > 0 && w.runs[0].off == off {
		return &w.runs[0]
	}
	return nil
}

// unreadable returns the first bad sector between two offsets, or nil.
func (w *window) unreadable(from, to int64) *badSector {
	i, _ := slices.BinarySearchFunc(w.bad, from, func(s badSector, from int64) int {
		if s.end <= from {
			return -1
		}
		return 1
	})
	if i < len(w.bad) && w.bad[i].off < to {
		return &w.bad[i]
	}
	return nil
}
