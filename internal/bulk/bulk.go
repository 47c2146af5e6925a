// Package bulk is how a format lets the scanner and the repairer treat many sound
// records at once. Each ability is optional and changes nothing but the speed: it
// takes only what the codec's Parse and Decode would take, with the same code, and
// leaves all else to them.
package bulk

import "github.com/waltool/waltool/format"

// Deferring is the ability of a codec to have its checksums checked many at a time.
type Deferring interface {
	// ParseDeferred is Parse, but may enter the frame's checksum in l and take it
	// for right. With a nil l it is Parse.
	ParseDeferred(b []byte, l *Ledger) format.Frame
}

// Skimming is the ability of a codec to check records that are only counted.
type Skimming interface {
	// Skim parses and decodes the records of one frame each at the start of b, for as
	// long as their sequence numbers rise from next on, and enters them in l.
	Skim(b []byte, l *Ledger, next uint64) Count
}

// Foreseeing is the ability of a codec to check a split record without joining it.
type Foreseeing interface {
	// Foresee decodes briefly, into e, the record that starts with head, if all that
	// lies behind head is a part of one value. The record is then sound if it has the
	// size returned. A size of 0 says nothing.
	Foresee(head []byte, e *format.Entry) (size int)
}

// Collecting is the ability of a digest to do without decoded records, which lets
// workers skim.
type Collecting interface {
	// AddFrames is Add for sound records of one frame each, given as those frames.
	AddFrames(frames []byte)
}

// Splicing is the ability of a writer to take records together with their headers.
type Splicing interface {
	// Splice is Copy for sound records of one frame each, given as those frames.
	// Where a record is one frame here too, that spares computing its checksum again.
	Splice(frames []byte) error
}

// A Count is records that follow one another.
type Count struct {
	Size, Records int
	// Seq is the last record's sequence, and Next the one behind those that it takes.
	Seq, Next uint64
}

// Admits reports whether a record takes numbers, and only new ones.
func (c Count) Admits(seq uint64, uses uint32) bool { return seq >= c.Next && seq+uint64(uses) > seq }

// With returns c with one more record.
func (c Count) With(size int, seq uint64, uses uint32) Count {
	return Count{c.Size + size, c.Records + 1, seq, seq + uint64(uses)}
}
