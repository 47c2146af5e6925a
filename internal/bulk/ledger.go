package bulk

import (
	"encoding/binary"
	"hash/crc32"
)

// A Ledger checks the checksums of many frames in one pass. For short frames that is
// several times as fast as a pass for each.
//
// Between the bytes of two frames it puts those that bring the CRC back to its
// initial state if, and only if, the first one's stored checksum is right. A wrong
// state never heals by itself, so the CRC of all is the last frame's just when each
// is right; damage to several frames goes unseen as rarely as damage to one.
type Ledger struct {
	size   int    // of the frames entered
	stored uint32 // the last one's checksum
	copied []byte // the frames, if AddParts made them
	table  *crc32.Table
	// rewind[n] is the CRC that n zero bytes turn into the initial one.
	rewind [HeadSize]uint32
}

// HeadSize is the least size of a frame that Add takes, and more than it writes over.
const HeadSize = 8

// NewLedger returns a ledger for a reflected CRC-32 polynomial.
func NewLedger(polynomial uint32) *Ledger {
	l, state := &Ledger{table: crc32.MakeTable(polynomial)}, ^uint32(0)
	for n := range l.rewind {
		l.rewind[n] = ^state
		for range 8 {
			state = (state^polynomial*(state>>31))<<1 | state>>31
		}
	}
	return l
}

// Add enters the frame of that size at the start of b, which must lie just behind the
// one before it. Its checksum covers all but its first gap bytes, of which there are
// 4 to 7. Add writes over those.
func (l *Ledger) Add(b []byte, gap, size int, stored uint32) {
	binary.LittleEndian.PutUint32(b[gap-4:], 0)
	binary.LittleEndian.PutUint32(b, l.stored^l.rewind[gap])
	l.size, l.stored = l.size+size, stored
}

// AddParts enters a frame whose checksum covers other bytes than are stored: three
// little-endian numbers, and then rest. It cannot be mixed with Add.
func (l *Ledger) AddParts(a, b, c uint64, rest []byte, stored uint32) {
	order := binary.LittleEndian
	l.copied = order.AppendUint32(l.copied, l.stored^l.rewind[4])
	l.copied = append(order.AppendUint64(order.AppendUint64(order.AppendUint64(l.copied, a), b), c), rest...)
	l.size, l.stored = len(l.copied), stored
}

// Size grows with each frame that is entered.
func (l *Ledger) Size() int { return l.size }

// Settle reports whether all checksums since the last call are right. The first of
// their frames is at the start of b.
func (l *Ledger) Settle(b []byte) bool {
	if len(l.copied) > 0 {
		b = l.copied
	}
	right := crc32.Checksum(b[:l.size], l.table) == l.stored
	l.size, l.stored, l.copied = 0, 0, l.copied[:0]
	return right
}
