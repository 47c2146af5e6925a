package scan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync"
)

const (
	// chunkSize is a multiple of every block size.
	chunkSize = 256 << 10
	// headroom before a chunk takes the unread end of the chunk before it.
	headroom = 64 << 10
	// sectorSize is the unit in which a failed read is tried again.
	sectorSize = 4096
)

// A chunk is a piece of the file, with the runs that a worker found in it.
type chunk struct {
	memory []byte // headroom, then data
	data   []byte
	off    int64
	last   bool
	err    error // what ended the file behind data
	bad    []badSector
	runs   []run
	spare  []Digest
	done   chan struct{}
}

type badSector struct {
	off, end int64
	err      error
}

// chunkMemory spares a directory of small logs an allocation for each.
var chunkMemory = sync.Pool{New: func() any { return new([headroom + chunkSize]byte) }}

// A ring hands out the chunks of a source in order, while workers fill the next.
type ring struct {
	ctx    context.Context
	cancel context.CancelFunc
	stream io.Reader
	file   sized // nil for a stream
	size   int64 // -1 for a stream

	mutex sync.Mutex // guards next and ended, and orders the reads of a stream
	next  int64
	ended bool

	all           []*chunk
	free, ordered chan *chunk
	workers       sync.WaitGroup
	inline        func(*chunk) // the work, where one chunk is all there is
}

// newRing starts reading at the offset from. Each worker calls newWork once, and
// the result on each of its chunks.
func newRing(ctx context.Context, src io.Reader, from int64, jobs int, newWork func() func(*chunk)) *ring {
	r := &ring{stream: src, size: -1, next: from}
	r.ctx, r.cancel = context.WithCancel(ctx)
	chunks := 2*jobs + 4
	if file, ok := src.(sized); ok {
		r.file, r.size = file, file.Size()
		// One more than the file needs, since a reader holds one while it waits.
		chunks = int(min(int64(chunks), max(r.size-from, 0)/chunkSize+2))
		if r.size-from <= chunkSize {
			r.inline, chunks, jobs = newWork(), 1, 0
		}
	}
	r.free, r.ordered = make(chan *chunk, chunks), make(chan *chunk, chunks)
	for range chunks {
		c := &chunk{memory: chunkMemory.Get().(*[headroom + chunkSize]byte)[:], done: make(chan struct{}, 1)}
		r.all = append(r.all, c)
		r.free <- c
	}
	for range jobs {
		r.workers.Go(func() {
			for work := newWork(); r.fillNext(work); {
			}
		})
	}
	return r
}

// fillNext reads the next chunk and works on it. It reports whether more follow.
func (r *ring) fillNext(work func(*chunk)) bool {
	var c *chunk
	select {
	case c = <-r.free:
	case <-r.ctx.Done():
		return false
	}
	if !r.claim(c) {
		return false
	}
	if r.file != nil {
		r.readFile(c)
	}
	work(c)
	more := !c.last
	c.done <- struct{}{}
	// With every core busy the walker would run only once the ring is full, and
	// then leave the others idle. Now it also finds the chunk in this core's cache.
	runtime.Gosched()
	return more
}

// claim gives c its place in the file, and reads it if that must be in order.
func (r *ring) claim(c *chunk) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.ended || r.ctx.Err() != nil {
		return false
	}
	c.off, c.data, c.err, c.bad = r.next, c.memory[headroom:], nil, nil
	if r.file != nil {
		c.data = c.data[:min(chunkSize, max(r.size-c.off, 0))]
		c.last = c.off+chunkSize >= r.size
	} else {
		r.readStream(c)
	}
	r.next, r.ended = r.next+chunkSize, c.last
	r.ordered <- c
	return true
}

// readStream is io.ReadFull, but keeps a stream's own ErrUnexpectedEOF, as from a
// cut gzip file, apart from its end.
func (r *ring) readStream(c *chunk) {
	n := 0
	var err error
	for n < len(c.data) && err == nil {
		var got int
		got, err = r.stream.Read(c.data[n:])
		n += got
	}
	if c.data, c.last = c.data[:n], err != nil; c.last && !errors.Is(err, io.EOF) {
		c.err = fmt.Errorf("offset %d: %w", c.off+int64(n), err)
	}
}

// readFile reads c, and after an error each sector by itself, to lose only those
// that are bad.
func (r *ring) readFile(c *chunk) {
	if n, _ := r.file.ReadAt(c.data, c.off); n == len(c.data) {
		return
	}
	for at := 0; at < len(c.data); at += sectorSize {
		sector, off := c.data[at:min(at+sectorSize, len(c.data))], c.off+int64(at)
		n, err := r.file.ReadAt(sector, off)
		if n == len(sector) {
			continue
		}
		if errors.Is(err, io.EOF) {
			c.data, c.last = c.data[:at+n], true
			c.err = fmt.Errorf("offset %d: the file shrank while it was read", off+int64(n))
			return
		}
		c.bad = append(c.bad, badSector{off, off + int64(len(sector)), err})
		for i := range sector {
			sector[i] = 0xff // zeros would pass for padding
		}
	}
}

// take returns the next chunk. It must not be called after the last.
func (r *ring) take() (*chunk, error) {
	if r.inline != nil {
		r.fillNext(r.inline)
	}
	if err := r.ctx.Err(); err != nil {
		return nil, err
	}
	select {
	case c := <-r.ordered:
		<-c.done
		return c, nil
	case <-r.ctx.Done():
		return nil, r.ctx.Err()
	}
}

func (r *ring) release(c *chunk) { r.free <- c }

// close ends the workers. One that waits for a stream cannot be woken, so it is
// left to end when its read does, and keeps its memory.
func (r *ring) close() {
	r.cancel()
	if r.file == nil {
		return
	}
	r.workers.Wait()
	for _, c := range r.all {
		chunkMemory.Put((*[headroom + chunkSize]byte)(c.memory))
	}
}
