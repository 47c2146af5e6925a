package scan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"sync/atomic"
)

const (
	// chunkSize is the most that is read at once. It stays in a core's own cache.
	chunkSize = 256 << 10
	// smallestRead is a multiple of every block size. Reads end at multiples of it.
	smallestRead = 32 << 10
	// headroom before a chunk takes the unread end of the chunk before it.
	headroom = 64 << 10
	// mostHeld is the most that is held of a file only to spare reading it again.
	mostHeld = 2 << 20
)

// An input is the bytes of a log, for any number of windows.
type input struct {
	io.ReaderAt
	ctx    context.Context // it lives for one scan
	size   int64           // -1 for a stream
	stream *spool          // nil for a file
}

func newInput(ctx context.Context, src io.Reader) input {
	if file, ok := src.(sized); ok {
		return input{ReaderAt: file, ctx: ctx, size: file.Size()}
	}
	stream := newSpool(ctx, src)
	return input{ReaderAt: stream, ctx: ctx, size: -1, stream: stream}
}

// A window is the contiguous bytes of an input from floor to the end of the last read.
type window struct {
	input
	buf   []byte
	base  int64 // the offset of buf[0]
	floor int64 // what lies before this may be dropped; only a file can be read again
	// until is how far the bytes will surely be wanted. Behind it reads start small.
	until int64
	ended bool
	err   error // what ended it, if not the end of the input
	cutBy error // what has made size less than it was

	// leads marks the walker's window. It alone tries a failed read again, lets a
	// stream forget, and shows progress.
	leads    bool
	bad      []badSector
	progress *atomic.Int64
	counted  int64 // the offset up to which progress has grown

	memory   *[headroom + chunkSize]byte
	carry    []byte // holds buf when that is too large for memory
	carrying bool
}

// windowMemory spares a directory of small logs an allocation for each.
var windowMemory = sync.Pool{New: func() any { return new([headroom + chunkSize]byte) }}

func (w *window) close() {
	if w.memory != nil {
		windowMemory.Put(w.memory)
	}
}

func (w *window) end() int64 { return w.base + int64(len(w.buf)) }

// mayHold reports whether the input has n bytes from off on, as far as is known.
func (w *window) mayHold(off int64, n int) bool { return w.size < 0 || int64(n) <= w.size-off }

// seek gives up the bytes before off, and all that are held unless they include off.
func (w *window) seek(off int64) {
	if w.floor = off; off < w.base || off > w.end() {
		w.restart(off)
		w.until = off
		w.reach(off)
	}
}

// restart gives up all that is held, to read on from off.
func (w *window) restart(off int64) {
	w.buf, w.base, w.floor, w.ended, w.err, w.carrying = nil, off, off, false, nil, false
}

// reach notes that the walker has all that it needs before off.
func (w *window) reach(off int64) {
	if w.leads && w.stream != nil {
		w.stream.forget(off - chunkSize) // the workers just ahead may want a little more
	}
	if w.progress != nil && off > w.counted {
		w.progress.Add(off - w.counted)
		w.counted = off
	}
}

// at returns all that is held from off on: at least n bytes, unless the input ends
// first. It invalidates the slices returned earlier.
func (w *window) at(off int64, n int) []byte {
	if w.floor = min(w.floor, off); off < w.base {
		w.restart(off)
	}
	for w.end() < off+int64(n) && !w.ended {
		w.advance(off + int64(n))
	}
	return w.buf[min(off-w.base, int64(len(w.buf))):]
}

// advance reads more, on the way to the offset goal.
func (w *window) advance(goal int64) {
	if w.err = w.ctx.Err(); w.err != nil {
		w.ended = true
		return
	}
	off := w.end()
	wanted := max(w.until-off, off-w.until, goal-off) + smallestRead - 1
	end := (off + min(wanted, chunkSize)) / smallestRead * smallestRead
	if w.size >= 0 && end >= w.size {
		end, w.ended, w.err = max(w.size, off), true, w.cutBy
	}
	fresh := w.extend(int(end-off), goal)
	n, err := w.ReadAt(fresh, off)
	if n < len(fresh) && w.leads && w.stream == nil {
		n, err = w.readSectors(fresh, off)
	}
	w.buf = w.buf[:len(w.buf)-len(fresh)+n]
	if w.reach(w.end()); n == len(fresh) {
		return
	}
	if w.ended = true; !errors.Is(err, io.EOF) {
		w.err = fmt.Errorf("offset %d: %w", w.end(), err)
	}
	if w.leads {
		w.size, w.cutBy = w.end(), w.err
	}
}

// holdable is how much is kept in the window for a second reading.
func (w *window) holdable() int64 {
	if w.stream != nil {
		return math.MaxInt64
	}
	return mostHeld
}

// extend drops what lies before floor, and returns room for n more bytes behind the rest.
func (w *window) extend(n int, goal int64) []byte {
	dropped := int(min(w.floor-w.base, int64(len(w.buf))))
	kept := w.buf[dropped:]
	switch {
	case len(kept) <= headroom:
		if w.memory == nil {
			w.memory = windowMemory.Get().(*[headroom + chunkSize]byte)
		}
		w.buf, w.carrying = w.memory[headroom-len(kept):headroom+n], false
		copy(w.buf, kept)
	case w.carrying && cap(kept)-len(kept) >= n:
		w.buf = kept[:len(kept)+n]
	default:
		// Room to spare keeps the copying linear. Pages never touched cost nothing.
		need := max(len(kept), int(goal-w.floor)) + chunkSize
		if cap(w.carry) < need+len(kept)/2 {
			w.carry = make([]byte, 0, need+len(kept))
		}
		w.buf, w.carrying = append(w.carry[:0], kept...)[:len(kept)+n], true
	}
	w.base += int64(dropped)
	return w.buf[len(kept):]
}
