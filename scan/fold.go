package scan

import (
	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/bulk"
)

// A worker's effort is bounded, since it may be wasted: the walker reads whatever
// is not folded.
const (
	// maxFolded bounds a record that is joined, and the decompressed bytes that a stripe's digests see.
	maxFolded = 4 * chunkSize
	// runsPerChunk bounds the runs of a stripe.
	runsPerChunk = 32
	// For each byte of a stripe so many may be checksummed in vain, and a false start
	// counts as at least leastWaste.
	wastePerByte, leastWaste = 16, 16 << 10
	// Behind a record this short, skimming pays.
	shortRecord = 4 << 10
)

// A run is sound records that follow one another.
type run struct {
	off, end int64
	tally    Tally
	digest   Digest
	// The reader's state, which must match the walker's at the start.
	astrayBefore, astrayAfter, shifted bool
}

// A folder is a worker's guess at what the walker will find in a stripe.
type folder struct {
	*reader
	newDigest func() Digest
	decoded   int
	padding   Span

	skimming bulk.Skimming // nil unless the codec has that ability
	frames   []byte        // a copy of what is skimmed for a digest
}

func newFolder(in input, c format.Codec, o Options) *folder {
	limit := o.MaxRecord
	o.MaxRecord = min(limit, maxFolded)
	f := &folder{reader: newReader(c, &window{input: in}, o), newDigest: o.NewDigest}
	if deferring, ok := c.(bulk.Deferring); ok {
		f.ahead = preview{codec: deferring, ledger: bulk.NewLedger(f.traits.Polynomial)}
		f.skimming, _ = c.(bulk.Skimming)
	}
	if o.NewDigest != nil {
		f.limit = min(f.limit, chunkSize)
	} else {
		f.entry.Brief = true
		f.foreseeing, _ = c.(bulk.Foreseeing)
		// What is not joined takes no memory, unless a stream has to hold it.
		if f.unjoinedLimit = limit; in.stream != nil {
			f.unjoinedLimit = f.limit
		}
	}
	return f
}

func (f *folder) fold(s *stripe) {
	for _, old := range s.runs {
		if old.digest != nil {
			s.spare = append(s.spare, old.digest)
		}
	}
	s.runs, f.astray, f.decoded = s.runs[:0], false, 0
	off, chunks := max(s.off, int64(len(f.traits.FileHeader))), int(s.end-s.off+chunkSize-1)/chunkSize
	for waste := 0; off < s.end && len(s.runs) < chunks*runsPerChunk && waste < chunks*chunkSize*wastePerByte; {
		f.win.seek(off)
		if f.win.until = s.end; len(f.win.at(off, 1)) == 0 {
			return
		}
		// Short runs let a walker that has gone another way soon take one again.
		end := min((off/chunkSize+1)*chunkSize, s.end)
		stop := f.extend(s, off, end)
		if f.decoded >= maxFolded {
			return
		}
		if off = stop; stop >= end {
			continue
		}
		if waste += leastWaste; f.miss.frame.Fault == format.BadChecksum {
			waste += f.miss.frame.Len
		}
		off = f.nextStart(stop, s.end)
	}
}

// extend makes a run of the records that start from start to end, if there are any,
// and returns the offset at which reading ended.
func (f *folder) extend(s *stripe, start, end int64) (off int64) {
	f.astray, f.shifted = f.astray && !f.startsBlock(start), false
	r := run{off: start, end: start, astrayBefore: f.astray}
	for off = start; off < end && f.decoded < maxFolded; {
		if f.win.floor = off; !f.read(off) {
			if off > r.end || r.end == r.off || f.miss.at > off {
				break
			}
			n := f.trailer(off)
			if n == 0 {
				break
			}
			off += int64(n)
			continue
		}
		if f.doubt != nil || f.span.Kind != Record || f.entry.MoreOps != nil {
			f.miss = miss{at: off, fault: format.BadPayload, end: f.span.End()} // the walker's to report
			break
		}
		r.tally.addRecord(off, &f.entry)
		if f.newDigest != nil {
			f.digest(s, &r)
		}
		r.end, r.astrayAfter, r.shifted = f.span.End(), f.astray, f.shifted
		if f.ahead.awaits(r.end) && r.end < end && !f.skim(&r, end) {
			f.lookAhead(r.end)
		}
		off = r.end
	}
	if r.end > start {
		s.runs = append(s.runs, r)
	}
	return off
}

// skim counts the records of one frame each that follow in the same block, and
// reports whether there were any.
func (f *folder) skim(r *run, end int64) bool {
	collector, collects := r.digest.(bulk.Collecting)
	if f.skimming == nil || r.digest != nil && !collects || f.span.Len > shortRecord || !r.tally.HasSeq || f.astray && f.startsBlock(r.end) {
		return false
	}
	b := f.win.buf[r.end-f.win.base:]
	if b = b[:min(len(b), int(end-r.end), f.room(r.end), f.limit, smallestRead)]; collects {
		f.frames = append(f.frames[:0], b...)
	}
	count := f.skimming.Skim(b, f.ahead.ledger, r.tally.last.next())
	if !f.ahead.settle(b, r.end+int64(count.Size)) {
		f.win.restart(r.end) // the ledger has written over the headers
		return false
	}
	if count.Records == 0 {
		return false
	}
	if r.tally.addCount(count); collects {
		collector.AddFrames(f.frames[:count.Size])
	}
	r.end += int64(count.Size)
	return true
}

// digest shows the record just read, and the trailer before it, to the run's digest.
func (f *folder) digest(s *stripe, r *run) {
	if n := len(s.spare); r.digest == nil && n > 0 {
		r.digest, s.spare = s.spare[n-1], s.spare[:n-1]
		r.digest.Reset()
	} else if r.digest == nil {
		r.digest = f.newDigest()
	}
	if f.span.Off > r.end {
		f.padding = Span{Off: r.end, Len: f.span.Off - r.end, Kind: Padding, Padding: Trailer}
		r.digest.Add(&f.padding)
	}
	r.digest.Add(&f.span)
	f.decoded += len(f.entry.Payload)
}

// nextStart guesses where the walker will be after the miss at off.
func (f *folder) nextStart(off, end int64) int64 {
	next, vouched := f.miss.resume(off)
	if vouched {
		return next
	}
	if f.traits.BlockSize > 0 && !f.lenient {
		return off + int64(f.room(off))
	}
	f.astray = f.lenient
	for found := false; next < end && !found; {
		if f.win.seek(next); len(f.win.at(next, 1)) == 0 {
			return end
		}
		next, found = f.sift(next, end)
	}
	return next
}
