package scan

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/waltool/waltool/format"
)

// longestStripe makes rare what a stripe's edges cost: a record that is read twice,
// and a turn of the walker.
const longestStripe = 16 * chunkSize

// A stripe is one worker's task: the runs of the records that start in a range.
type stripe struct {
	off, end int64
	runs     []run
	spare    []Digest
	done     chan struct{}
}

// A crew is the workers that fold the stripes ahead of the walker. Each reads the
// input for itself, so that no byte passes from one core's cache to another's.
type crew struct {
	ctx        context.Context // it lives for one scan
	newFolder  func() *folder
	stripeSize int64
	start, end int64
	reached    atomic.Int64 // by the walker

	mutex         sync.Mutex // guards next, and keeps ordered in order
	next          int64
	free, ordered chan *stripe
	jobs          int
	workers       sync.WaitGroup

	current *stripe
	runs    []run // those of current that the walker has not passed
}

// newCrew returns a crew for the records from the offset from on, which works until
// in.ctx ends. Unless o asks for runs, it has none.
func newCrew(in input, codec format.Codec, o Options, from int64) *crew {
	c := &crew{ctx: in.ctx, stripeSize: chunkSize, start: max(from, o.Start), jobs: o.Jobs}
	c.newFolder = func() *folder { return newFolder(in, codec, o) }
	if o.Fold {
		c.end = o.End
	}
	if in.size >= 0 {
		c.end = min(c.end, in.size)
	}
	// Digests grow with a stripe, and a stream is held from the walker to the last stripe.
	if o.NewDigest == nil && in.stream == nil {
		const stripesEach = 4
		c.stripeSize *= min(max((c.end-c.start)/int64(stripesEach*o.Jobs*chunkSize), 1), longestStripe/chunkSize)
	}
	return c
}

// begin sets the workers going. That waits until the walker is at the offset off,
// since a stream would have to be held from wherever it is.
func (c *crew) begin(off int64) {
	if c.end-off <= chunkSize {
		f := c.newFolder()
		defer f.win.close()
		c.current = &stripe{off: off, end: c.end}
		f.fold(c.current)
		c.runs = c.current.runs
		return
	}
	stripes := c.jobs + 4
	c.next, c.current = off, &stripe{}
	c.free, c.ordered = make(chan *stripe, stripes), make(chan *stripe, stripes)
	for range stripes - 1 {
		c.free <- &stripe{}
	}
	for range c.jobs {
		c.workers.Go(func() {
			f := c.newFolder()
			defer f.win.close()
			for c.foldNext(f) {
				// With every core busy the walker would run only once the workers have
				// to wait, and then leave the other cores idle.
				runtime.Gosched()
			}
		})
	}
}

// foldNext folds one more stripe, and reports whether there was one.
func (c *crew) foldNext(f *folder) bool {
	select {
	case s := <-c.free:
		if !c.claim(s) {
			return false
		}
		f.fold(s)
		close(s.done)
		return true
	case <-c.ctx.Done():
		return false
	}
}

// claim gives s the next range that the walker has not passed.
func (c *crew) claim(s *stripe) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if s.off = max(c.next, c.reached.Load()); s.off >= c.end {
		return false
	}
	s.end, s.done = min((s.off/c.stripeSize+1)*c.stripeSize, c.end), make(chan struct{})
	c.next = s.end
	c.ordered <- s
	return true
}

// runAt returns the run that starts at off, or nil. off must never fall.
func (c *crew) runAt(off int64) *run {
	if off < c.start || off >= c.end {
		return nil
	}
	if c.current == nil {
		c.begin(off)
	}
	for off >= c.current.end {
		c.reached.Store(off)
		c.free <- c.current
		select {
		case c.current = <-c.ordered:
			<-c.current.done
		case <-c.ctx.Done():
			c.current = &stripe{end: c.end} // the walker's next read reports it
		}
		c.runs = c.current.runs
	}
	for len(c.runs) > 0 && c.runs[0].off < off {
		c.runs = c.runs[1:]
	}
	if len(c.runs) > 0 && c.runs[0].off == off {
		return &c.runs[0]
	}
	return nil
}
