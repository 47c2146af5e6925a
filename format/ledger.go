package format

import (
	"encoding/binary"
	"hash/crc32"
)

// Deferring is the ability of a codec to have its checksums checked many at a time.
type Deferring interface {
	// ParseDeferred is Parse, but may enter the frame's checksum in l and take it
	// for right.
	ParseDeferred(b []byte, l *Ledger) Frame
}

// A Ledger checks the checksums of many short frames in one pass, which is several
// times as fast as a pass for each.
//
// Behind the bytes of each frame it puts the four that bring the CRC back to its
// initial state if, and only if, the stored checksum is right. A wrong state never
// heals by itself, so the CRC of all is 0 just when each frame's is right; damage
// to several frames goes unseen as rarely as damage to one.
type Ledger struct {
	bytes []byte
	table *crc32.Table
	reset uint32 // those four bytes, for a stored checksum of 0
}

// A frame longer than this is checksummed at full speed by itself, without a copy.
const longestDeferred = 1 << 10

// NewLedger returns a ledger for a reflected CRC-32 polynomial.
func NewLedger(polynomial uint32) *Ledger {
	// Running the register backwards over 32 bits gives the state that four zero
	// bytes turn into the initial one.
	state := ^uint32(0)
	for range 32 {
		if top := state >> 31; top == 1 {
			state = (state^polynomial)<<1 | 1
		} else {
			state <<= 1
		}
	}
	return &Ledger{table: crc32.MakeTable(polynomial), reset: ^state}
}

// Takes reports whether a frame of that size should be entered. l may be nil.
func (l *Ledger) Takes(size int) bool { return l != nil && size <= longestDeferred }

// Word enters eight little-endian bytes that the next checksum covers too.
func (l *Ledger) Word(v uint64) { l.bytes = binary.LittleEndian.AppendUint64(l.bytes, v) }

// Add enters bytes, and the checksum that is stored for them.
func (l *Ledger) Add(covered []byte, stored uint32) {
	stored ^= l.reset
	l.bytes = append(l.bytes, covered...)
	l.bytes = append(l.bytes, byte(stored), byte(stored>>8), byte(stored>>16), byte(stored>>24))
}

// Settle reports whether all checksums since the last call are right.
func (l *Ledger) Settle() bool {
	right := crc32.Checksum(l.bytes, l.table) == 0
	l.bytes = l.bytes[:0]
	return right
}
