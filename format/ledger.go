package format

import (
	"encoding/binary"
	"hash/crc32"
)

// Deferring is the ability of a codec to have its checksums checked many at a time.
type Deferring interface {
	// ParseDeferred is Parse, but may enter the frame's checksum in l and take it
	// for right. Until l is settled, each call's b is the rest of the one before.
	// With a nil l it is Parse.
	ParseDeferred(b []byte, l *Ledger) Frame
}

// A Ledger checks the checksums of many short frames in one pass, which is several
// times as fast as a pass for each.
//
// Between the bytes of two frames it puts those that bring the CRC back to its
// initial state if, and only if, the first one's stored checksum is right. A wrong
// state never heals by itself, so the CRC of all is the last frame's just when each
// is right; damage to several frames goes unseen as rarely as damage to one.
type Ledger struct {
	bytes  []byte
	end    int    // of the last frame in bytes
	stored uint32 // its checksum
	table  *crc32.Table
	// rewind[n] is the CRC that n zero bytes turn into the initial one.
	rewind [maxGap + 1]uint32
}

const maxGap = 8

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

// Add enters the frame of that size at the start of b. Its checksum covers all but
// its first gap bytes, of which there are 4 to 8. The first call copies all of b.
func (l *Ledger) Add(b []byte, gap, size int, stored uint32) {
	if l.end == 0 {
		l.bytes = append(l.bytes[:0], b...)
	}
	frame := l.bytes[l.end:]
	binary.LittleEndian.PutUint32(frame[gap-4:], 0)
	binary.LittleEndian.PutUint32(frame, l.stored^l.rewind[gap])
	l.end, l.stored = l.end+size, stored
}

// AddParts enters a frame whose checksum covers other bytes than are stored: three
// little-endian numbers, and then rest.
func (l *Ledger) AddParts(a, b, c uint64, rest []byte, stored uint32) {
	order := binary.LittleEndian
	l.bytes = order.AppendUint32(l.bytes[:l.end], l.stored^l.rewind[4])
	l.bytes = append(order.AppendUint64(order.AppendUint64(order.AppendUint64(l.bytes, a), b), c), rest...)
	l.end, l.stored = len(l.bytes), stored
}

// Settle reports whether all checksums since the last call are right.
func (l *Ledger) Settle() bool {
	right := crc32.Checksum(l.bytes[:l.end], l.table) == l.stored
	l.end, l.stored = 0, 0
	return right
}
