package scan

import (
	"math"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/bulk"
)

// A reader reads one sound record at an offset. Workers and the walker share it;
// what to do where there is none is their business.
type reader struct {
	codec  format.Codec
	traits format.Traits
	win    *window
	limit  int // on a record's size
	reach  int // on the bytes that one checksum may cover

	blockSize int   // the largest int where there are no blocks
	blockMask int64 // and then 0

	// lenient lets frames ignore the block boundaries, which lost or inserted
	// bytes have moved. shifted notes that one did.
	lenient, shifted bool
	// astray says that a reader who skips by blocks would not be here.
	astray bool
	// hold is how much of a record stays in the window, to be read again.
	hold int64

	span   Span // the record, after read succeeds
	miss   miss // the reason, after it fails
	entry  format.Entry
	joined []byte
	parts  []int64 // where the frames of a split record start, if they are held
	doubt  error   // why the record decoded only in part, or nil

	// What follows only speeds a worker up.
	ahead      preview
	foreseeing bulk.Foreseeing
	// foreseen is the size that a split record must have, and unjoined what it has so
	// far. While foreseen is above 0, fragments are not joined.
	foreseen, unjoined, unjoinedLimit int
}

func newReader(c format.Codec, win *window, o Options) *reader {
	r := &reader{codec: c, traits: c.Traits(), win: win, limit: o.MaxRecord, reach: math.MaxInt, blockSize: math.MaxInt}
	if size := r.traits.BlockSize; size > 0 {
		r.blockSize, r.blockMask, r.lenient = size, int64(size-1), o.OnDamage == Salvage
	}
	r.entry.Brief, r.entry.Limit, r.entry.MaxOps = o.Brief, o.MaxRecord, o.MaxOps
	r.span.Entry = &r.entry
	return r
}

// room returns how many bytes are left in the block at off.
func (r *reader) room(off int64) int { return r.blockSize - int(off&r.blockMask) }

func (r *reader) startsBlock(off int64) bool { return r.room(off) == r.traits.BlockSize }

// read reads the record at off into r.span, or says in r.miss why there is none.
func (r *reader) read(off int64) bool {
	if r.astray && r.startsBlock(off) {
		r.astray = false
	}
	f, b := r.frame(off)
	s := &r.span
	s.Off, s.Len, s.Kind, s.Origin = off, int64(f.Len), Record, Intact
	if r.astray {
		s.Origin = Salvaged
	}
	if f.Fault != format.NoFault {
		r.parts = r.parts[:0]
		return r.fail(off, off, f)
	}
	if f.Len > len(b) {
		return r.tooLarge(off)
	}
	s.Record = format.Record{Body: b[f.Head:f.Len], Type: f.Type}
	if f.Role != format.Full {
		if !r.assemble(f) {
			return false
		}
		if r.foreseen > 0 {
			return r.confirm()
		}
	}
	if len(s.Record.Body) > r.limit {
		return r.tooLarge(off)
	}
	if err := r.codec.Decode(s.Record, &r.entry); err != nil || r.doubt != nil {
		return r.decodedWith(err, f)
	}
	return true
}

// assemble completes a record whose first frame is not FULL.
func (r *reader) assemble(first format.Frame) bool {
	s := &r.span
	r.parts, r.foreseen = r.parts[:0], 0
	if first.Role == format.Meta {
		s.Kind, s.Record.Meta = Meta, true
		return true
	}
	if first.Role != format.First {
		return r.fail(s.Off, s.Off, first)
	}
	if r.foreseeing != nil {
		r.foreseen = r.foreseeing.Foresee(s.Record.Body, &r.entry)
	}
	r.joined, r.unjoined = r.joined[:0], 0
	if !r.join(s.Record.Body) {
		return r.tooLarge(s.Off)
	}
	for previous, at := s.Off, s.End(); ; {
		if at-s.Off < r.hold {
			r.parts = append(r.parts, previous)
		} else {
			r.win.floor = at
		}
		f, b := r.frame(at)
		if f.Fault != format.NoFault {
			// Only a trailer may lie inside a record: other zeros could hide its end.
			if n := r.trailer(at); n > 0 {
				at += int64(n)
				f, b = r.frame(at)
			}
		}
		if f.Fault != format.NoFault || f.Role != format.Middle && f.Role != format.Last || f.Type != first.Type {
			return r.fail(s.Off, at, f)
		}
		if !r.join(b[f.Head:f.Len]) {
			return r.tooLarge(s.Off)
		}
		r.astray = r.astray && !r.startsBlock(at)
		previous, at = at, at+int64(f.Len)
		if f.Role == format.Last {
			r.parts = append(r.parts, previous)
			s.Len, s.Record.Body = at-s.Off, r.joined
			return true
		}
	}
}

// join adds a fragment to the record, within the limit.
func (r *reader) join(body []byte) bool {
	// Beyond this size, growing in steps would leave more garbage than record.
	// Pages that are never touched cost nothing.
	const large = 4 << 20
	if r.foreseen > 0 {
		r.unjoined += len(body)
		return r.unjoined <= r.unjoinedLimit
	}
	size := len(r.joined) + len(body)
	if size > r.limit {
		return false
	}
	if size > large && size > cap(r.joined) {
		most := int64(min(r.limit, max(DefaultMaxRecord, 2*size)))
		if r.win.size >= 0 {
			most = min(most, r.win.size)
		}
		r.joined = append(make([]byte, 0, most), r.joined...)
	}
	r.joined = append(r.joined, body...)
	return true
}

// confirm accepts a record that has the foreseen size. Any other is read again, and
// joined; so are all later ones, since a log that has one tends to have many.
func (r *reader) confirm() bool {
	if r.doubt = nil; r.unjoined == r.foreseen {
		return true
	}
	r.foreseeing, r.astray = nil, r.span.Origin == Salvaged
	r.win.seek(r.span.Off)
	return r.read(r.span.Off)
}
