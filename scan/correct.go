package scan

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"iter"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/wire"
)

// A fix is one byte's right value, by its index in a frame.
type fix struct {
	index int
	value byte
}

// correctable returns the frame size below which no two wrong bytes have the same
// syndrome, or 0 if that is not known of the polynomial.
func correctable(polynomial uint32) int {
	switch polynomial {
	case crc32.Castagnoli:
		return 190_235
	case crc32.IEEE:
		return 145_212
	}
	return 0
}

// locate finds the one byte among the last n that explains a syndrome. A wrong
// byte puts its table entry into the CRC, and each later byte shifts that on, so
// undoing the shifts leads back to the entry.
func locate(polynomial, syndrome uint32, n int) (fromEnd int, flipped byte, ok bool) {
	table := crc32.MakeTable(polynomial)
	var byTop [256]byte
	for i, entry := range table {
		byTop[entry>>24] = byte(i)
	}
	for fromEnd = 1; fromEnd <= n; fromEnd++ {
		i := byTop[syndrome>>24]
		if table[i] == syndrome {
			return fromEnd, i, true
		}
		syndrome = (syndrome^table[i])<<8 | uint32(i)
	}
	return 0, 0, false
}

// fixes yields the changes of one byte that make the frame at the start of b
// sound. It changes b meanwhile.
func (w *walker) fixes(b []byte) iter.Seq[fix] {
	b = b[:min(len(b), correctable(w.traits.Polynomial), w.blockSize)]
	if f := w.codec.Parse(b); f.Fault == format.BadChecksum && w.effort.affords(f.Len) {
		w.effort.spend(32 * f.Len)
		if fromEnd, flipped, ok := locate(w.traits.Polynomial, f.Syndrome, f.Len-int(f.Head)); ok {
			if found := (fix{f.Len - fromEnd, b[f.Len-fromEnd] ^ flipped}); w.mends(b, found) {
				return slices.Values([]fix{found})
			}
		}
	}
	return w.headerFixes(b)
}

// headerFixes tries every value of every header byte. The syndrome cannot point
// to those that the checksum does not cover, or that say what it covers.
func (w *walker) headerFixes(b []byte) iter.Seq[fix] {
	return func(yield func(fix) bool) {
		header := b[:min(len(b), w.traits.HeaderSize)]
		if w.traits.Polynomial == 0 || wire.AllZero(header) {
			return
		}
		for i, stored := range header {
			for flip := 1; flip < 256 && w.effort.affords(len(b)); flip++ {
				if try := (fix{i, stored ^ byte(flip)}); w.mends(b, try) && !yield(try) {
					return
				}
			}
		}
	}
}

func (w *walker) mends(b []byte, try fix) bool {
	const callCost = 512 // in bytes that could be checksummed meanwhile
	stored := b[try.index]
	b[try.index] = try.value
	f := w.codec.Parse(b)
	b[try.index] = stored
	w.effort.spendOn(f)
	w.effort.spend(callCost)
	return f.Fault == format.NoFault && f.Role != format.Old && f.Role != format.End
}

// oneByteFrom reports whether the gap's bad frame is one byte away from a whole
// one. Then it was written in full: it is neither torn nor stale.
func (w *walker) oneByteFrom(g *gap) bool {
	head := bytes.Clone(w.head(g))
	if g.miss.frame.Fault == format.NoFault || g.miss.fault == format.BadHeader {
		return false
	}
	for f := range w.fixes(head) {
		head[f.index] = f.value
		mended := w.codec.Parse(head)
		// A missing last byte reads as zero, and an empty frame proves nothing.
		return mended.Len > int(mended.Head) && g.miss.at+int64(f.index) < g.dataEnd
	}
	return false
}

// A patch is a fix at an offset in the file.
type patch struct {
	off   int64
	value byte
}

// apply writes p to the window, never to the file, and returns its undoing.
func (w *walker) apply(p patch) patch {
	b := &w.win.buf[p.off-w.win.base]
	undo := patch{p.off, *b}
	*b = p.value
	return undo
}

// correct mends the record at start, leaves it in w.span, and returns the offsets
// of the wrong bytes: at most one in each fragment.
func (w *walker) correct(start int64, m miss) (wrong []int64, ok bool) {
	astray, shifted, parts := w.astray && w.span.Origin == Salvaged, w.shifted, slices.Clone(w.parts)
	reread := func() bool {
		w.astray, w.shifted = astray, shifted
		w.effort.spend(int(m.at - start))
		return w.read(start) && w.doubt == nil
	}
	if m.fault == format.Unreadable {
		return nil, false
	}
	if wrong, ok = w.correctFrames(m, reread); ok {
		return wrong, true
	}
	if !slices.Contains(parts, m.at) {
		parts = append(parts, m.at)
	}
	if best, found := w.correctType(parts, reread); found {
		w.apply(best)
		return []int64{best.off}, reread()
	}
	w.astray, w.shifted = astray, shifted
	return nil, false
}

func (w *walker) patchesAt(off int64) (patches []patch) {
	b := w.win.at(off, min(correctable(w.traits.Polynomial), w.blockSize))
	for f := range w.fixes(b) {
		patches = append(patches, patch{off + int64(f.index), f.value})
	}
	return patches
}

// correctFrames mends the bad frame of m, and any further ones of its record.
func (w *walker) correctFrames(m miss, reread func() bool) (wrong []int64, ok bool) {
	if m.frame.Fault != format.BadChecksum && m.frame.Fault != format.BadLength {
		return nil, false
	}
	for _, p := range w.patchesAt(m.at) {
		undo := w.apply(p)
		if ok = reread(); !ok && w.miss.at > m.at {
			wrong, ok = w.correctFrames(w.miss, reread)
		}
		if ok {
			return append([]int64{p.off}, wrong...), true
		}
		w.apply(undo)
	}
	return nil, false
}

// correctType finds a wrong header byte that no checksum points to. A wrong type
// may show only at a later frame, and several changes may give a record that
// decodes: the right one leaves no orphan behind it, and swallows no neighbour.
func (w *walker) correctType(frames []int64, reread func() bool) (best patch, found bool) {
	var shortest int64
	for _, off := range frames {
		for _, p := range w.patchesAt(off) {
			undo := w.apply(p)
			if reread() {
				end := w.span.End()
				next, _ := w.frame(end)
				orphaned := next.Fault == format.NoFault && (next.Role == format.Middle || next.Role == format.Last)
				if !orphaned && (!found || end < shortest) {
					best, found, shortest = p, true, end
				}
			}
			w.apply(undo)
		}
	}
	return best, found
}

// emitCorrected reports each wrong byte, and then the record in w.span.
func (w *walker) emitCorrected(wrong []int64) error {
	for _, off := range wrong {
		flaw := Flaw{Fault: format.BadChecksum, At: off, Corrected: true}
		flaw.Message = fmt.Sprintf("the byte at offset %d was wrong, and is corrected from the checksum", off)
		if err := w.emitDamage(flaw, w.cursor, &w.entry); err != nil {
			return err
		}
	}
	w.span.Origin = Corrected
	return w.emitRecord()
}
