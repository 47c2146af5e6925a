package scan

import (
	"fmt"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/words"
)

func (g *gap) allZeros() bool { return g.dataEnd == g.start }

// hasLiveFrames reports whether the log goes on behind the bad frame.
func (g *gap) hasLiveFrames() bool { return g.liveEnd > g.miss.at }

// emitGap emits a gap that ends at the record in w.span.
func (w *walker) emitGap(g *gap) error {
	end := w.span.Off
	// A meta record is never split, so it leaves a long trailer where it does not fit.
	madeRoom := w.span.Kind == Meta && end-g.start < w.span.Len
	if g.allZeros() && w.startsBlock(end) && (w.traits.PaddedBlocks || madeRoom) {
		return w.emitPadding(Trailer, end)
	}
	return w.emitDamage(w.describe(g, end), end, &w.entry)
}

// emitTail emits a gap that reaches the end of the file.
func (w *walker) emitTail(g *gap) error {
	end, m := w.win.end(), g.miss
	readable := w.win.unreadable(g.start, end) == nil
	switch {
	case !readable:
		return w.emitDamage(w.describe(g, end), end, nil)
	case g.allZeros() && w.traits.ZeroTail && m.fault != format.BadHeader:
		return w.emitPadding(Unused, end)
	case m.frame.Role == format.End && m.at == g.start && !g.hasLiveFrames():
		if err := w.emitPadding(EndMarker, m.at+int64(m.frame.Len)); err != nil {
			return err
		}
		return w.emitRest(g, end)
	}
	mendable := w.oneByteFrom(g)
	// Old bytes rarely bear this log's number, or end the file inside a header.
	cutInHeader := m.fault == format.Short && end-m.at < int64(w.traits.HeaderSize)
	ours := !w.traits.Recycled || m.frame.Live || m.fault == format.BadPayload || cutInHeader || mendable
	if !ours && m.at == g.start && !g.hasLiveFrames() {
		return w.emitRest(g, end)
	}

	damageEnd := w.damageEnd(g, end, ours)
	flaw := w.describe(g, damageEnd)
	if !mendable && w.isTorn(g, end, ours) {
		flaw.Fault, flaw.Message = format.Short, "the last record was not written to its end"
	}
	if zeros := end - damageEnd; zeros > 0 && g.dataEnd <= damageEnd && !w.traits.Preallocated {
		flaw.Message += "; zeros follow for " + words.Count(zeros, "byte") + ", which are unused or held later records"
	}
	if err := w.emitDamage(flaw, damageEnd, nil); err != nil {
		return err
	}
	return w.emitRest(g, end)
}

// damageEnd returns where damage at the tail gives way to zeros or stale data.
// ours says that the bad frame is this log's.
func (w *walker) damageEnd(g *gap, end int64, ours bool) int64 {
	m := g.miss
	known := max(g.liveEnd, m.at, m.end)
	if ours && (m.fault == format.BadChecksum || m.fault == format.Short && !g.hasLiveFrames()) {
		known = max(known, min(m.at+int64(m.frame.Len), end))
	}
	switch {
	case w.traits.Recycled && known > g.start && (m.fault == format.BadChecksum || !ours || g.hasLiveFrames() || m.fault == format.BadPayload):
		return known
	case w.traits.ZeroTail && m.fault != format.BadHeader:
		return max(known, g.dataEnd)
	}
	return end
}

// isTorn reports whether the gap looks like a write that was cut short: the start
// of a record, and then the end of the file, zeros or an older log.
func (w *walker) isTorn(g *gap, end int64, ours bool) bool {
	m := g.miss
	switch {
	case g.hasLiveFrames() || m.fault == format.BadPayload || m.fault == format.BadHeader:
		return false
	case m.fault == format.Short || !ours:
		return true
	case m.frame.Fault == format.NoFault:
		return false
	case w.traits.Recycled && m.fault == format.BadChecksum && g.claim < end:
		return true
	}
	return w.traits.ZeroTail && g.dataEnd < max(g.claim, m.at+int64(w.traits.HeaderSize))
}

// emitRest emits the zeros or the stale data from the cursor to the end.
func (w *walker) emitRest(g *gap, end int64) error {
	switch {
	case w.cursor == end:
		return nil
	case g.dataEnd <= w.cursor:
		return w.emitPadding(Unused, end)
	}
	w.other = Span{Kind: Stale}
	return w.emit(&w.other, end)
}

// describe gives the cause of the damage from the gap's start to end.
func (w *walker) describe(g *gap, end int64) Flaw {
	if bad := w.win.unreadable(g.start, end); bad != nil {
		return Flaw{Fault: format.Unreadable, At: bad.off, Message: fmt.Sprintf("the sector at offset %d cannot be read: %v", bad.off, bad.err)}
	}
	m := g.miss
	f := Flaw{Fault: m.fault, At: m.at}
	blockEnd := m.at + int64(min(w.room(m.at), w.traits.BlockSize))
	switch m.fault {
	case format.Short, format.BadLength:
		f.Fault, f.Message = format.BadLength, "a header has an impossible length"
		if m.frame.Len > 0 {
			f.Message = fmt.Sprintf("a header claims %d bytes, which cannot be right", m.frame.Len)
		}
	case format.BadChecksum:
		f.Message = "the checksum does not match"
	case format.BadPayload:
		f.Message = "the checksum is good, but the record does not decode: " + m.err.Error()
	case format.BadHeader:
		f.Message = "the file does not start with its format's header"
	case format.Orphan:
		f.Message = "a fragment has lost the start of its record"
		if m.at > g.start {
			f.Message = "a split record is not continued"
		}
	case format.Zeros, format.BadPadding:
		f.Message = "there are zeros where a record should be"
		if m.fault == format.BadPadding || w.traits.PaddedBlocks && m.at == g.start && !g.hasLiveFrames() && end <= blockEnd && (end == blockEnd || end == g.dataEnd) {
			f.Fault, f.Message = format.BadPadding, "the padding of a block is not zero"
		}
	default:
		f.Message = typeMessage(m.frame)
	}
	if m.at > g.start {
		f.Message += fmt.Sprintf(" (at offset %d, inside the record)", m.at)
	}
	return f
}

func typeMessage(f format.Frame) string {
	switch {
	case f.Fault != format.NoFault:
		return "a header has an unknown type or version"
	case f.Role == format.End:
		return "records follow the end marker, where the engine stops reading"
	}
	return "a fragment of another log lies before this log's records"
}
