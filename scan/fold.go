package scan

import "github.com/waltool/waltool/format"

// A worker's effort is bounded, since it may be wasted: the walker reads whatever
// is not folded.
const (
	maxRuns = 32
	// maxDecoded bounds the decompressed bytes that the digests of a chunk see.
	maxDecoded = 4 * chunkSize
	// Behind a frame this short, a ledger pays for the copy that it makes.
	shortFrame = 1 << 10
	// maxFalseStarts bounds the checksums computed in vain in one chunk.
	maxFalseStarts = 256
)

// A run is sound records that follow one another within a chunk.
type run struct {
	off, end int64
	tally    Tally
	digest   Digest
	// The reader's state, which must match the walker's at the start.
	astrayBefore, astrayAfter, shifted bool
}

// A folder is a worker's guess at what the walker will find in a chunk.
type folder struct {
	*reader
	options Options
	decoded int
	padding Span

	deferring format.Deferring // nil if the codec has not that ability
	ledger    *format.Ledger
}

// newFolder returns the work to do on each chunk.
func newFolder(c format.Codec, o Options) func(*chunk) {
	if !o.Fold {
		return func(*chunk) {}
	}
	o.MaxRecord = min(o.MaxRecord, maxDecoded)
	f := &folder{reader: newReader(c, &window{}, o), options: o}
	if deferring, ok := c.(format.Deferring); ok {
		f.deferring, f.ledger = deferring, format.NewLedger(f.traits.Polynomial)
	}
	return f.fold
}

func (f *folder) fold(c *chunk) {
	for _, old := range c.runs {
		if old.digest != nil {
			c.spare = append(c.spare, old.digest)
		}
	}
	c.runs = c.runs[:0]
	if len(c.bad) > 0 {
		return
	}
	*f.win = window{buf: c.data, base: c.off, size: -1, ended: true}
	f.astray, f.decoded = false, 0
	off := max(c.off, f.options.Start, int64(len(f.traits.FileHeader)))
	end := min(f.win.end(), f.options.End)
	for tries := 0; off < end && len(c.runs) < maxRuns && f.decoded < maxDecoded && tries < maxFalseStarts; tries++ {
		stop := f.extend(c, off, end)
		if stop >= end || f.miss.fault == format.Short && (stop > off || f.miss.at > stop) {
			return // the record goes on in the next chunk
		}
		off = f.nextStart(stop, end)
	}
}

// extend makes a run of the records from start on, if there are any, and returns
// the offset at which reading failed. It first lets a ledger check the checksums,
// and only if one of them is wrong reads again to learn which.
func (f *folder) extend(c *chunk, start, end int64) (stop int64) {
	astray, decoded := f.astray && !f.startsBlock(start), f.decoded
	var r run
	for hurry, sound := f.ledger != nil, false; !sound; hurry = false {
		if r.digest != nil {
			c.spare = append(c.spare, r.digest)
		}
		f.astray, f.shifted, f.decoded = astray, false, decoded
		r = run{off: start, end: start, astrayBefore: astray}
		stop, sound = f.readRun(c, &r, end, hurry)
	}
	if r.end > start {
		c.runs = append(c.runs, r)
	}
	return stop
}

func (f *folder) readRun(c *chunk, r *run, end int64, hurry bool) (off int64, sound bool) {
	for off = r.off; off < end && f.decoded < maxDecoded; {
		if !f.read(off) {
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
		if f.doubt != nil || f.span.Kind != Record {
			f.miss = miss{at: off, fault: format.BadPayload, end: f.span.End()} // the walker's to report
			break
		}
		r.tally.addRecord(off, &f.entry)
		if f.options.NewDigest != nil {
			f.digest(c, r)
		}
		r.end, r.astrayAfter, r.shifted = f.span.End(), f.astray, f.shifted
		if hurry && f.span.Len <= shortFrame && !f.hurry(r, end) {
			return 0, false
		}
		off = r.end
	}
	return off, true
}

// hurry adds the records of one frame each that follow in the same block, and
// reports whether their checksums are right. Anything else it leaves to read.
func (f *folder) hurry(r *run, end int64) bool {
	// stride keeps the ledger in the fastest cache.
	const stride = 16 << 10
	if f.startsBlock(r.end) || r.end >= end {
		return true
	}
	b := f.win.buf[r.end-f.win.base : end-f.win.base]
	b = b[:min(len(b), f.room(r.end), f.limit, stride)]
	if f.span.Origin = Intact; f.astray {
		f.span.Origin = Salvaged
	}
	deferring, codec, ledger, e := f.deferring, f.codec, f.ledger, &f.entry
	for at := 0; ; {
		frame := deferring.ParseDeferred(b[at:], ledger)
		if frame.Fault != format.NoFault || frame.Role != format.Full {
			break
		}
		record := format.Record{Body: b[at+int(frame.Head) : at+frame.Len], Type: frame.Type}
		if at += frame.Len; codec.Decode(record, e) != nil {
			break
		}
		if !r.tally.addNext(e) {
			r.tally.addRecord(r.end, e)
		}
		if r.end += int64(frame.Len); r.digest != nil {
			f.span.Off, f.span.Len, f.span.Record = r.end-int64(frame.Len), int64(frame.Len), record
			f.span.Frame = b[at-frame.Len : at]
			r.digest.Add(&f.span)
			if f.decoded += len(e.Payload); f.decoded >= maxDecoded {
				break
			}
		}
	}
	return ledger.Settle()
}

// digest shows the record just read, and the trailer before it, to the run's digest.
func (f *folder) digest(c *chunk, r *run) {
	if n := len(c.spare); r.digest == nil && n > 0 {
		r.digest, c.spare = c.spare[n-1], c.spare[:n-1]
		r.digest.Reset()
	} else if r.digest == nil {
		r.digest = f.options.NewDigest()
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
		next, found = f.sift(next, end)
	}
	return next
}
