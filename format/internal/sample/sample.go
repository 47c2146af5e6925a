// Package sample finds the sound frames in the head of a file, for detection.
package sample

import (
	"iter"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/wire"
)

const (
	// reach is how far behind the first record's start frames may start. It is in
	// bytes, so that of two dialects the one that can read more has more evidence.
	reach = 36 << 10
	// effort bounds the bytes checksummed in vain for each byte of the head.
	effort = 256
)

// Frames yields the first sound frames of head with their offsets. It searches
// behind a bad frame if thorough, or once a sound frame has shown that this is
// the right format. Empty frames prove nothing and are left out.
func Frames(framer format.Framer, head []byte, thorough bool) iter.Seq2[int, format.Frame] {
	return func(yield func(int, format.Frame) bool) {
		found, end, credit := false, len(head), effort*len(head)
		for at := len(framer.Traits().FileHeader); at < end && credit > 0; {
			f := framer.Parse(head[at:])
			if f.Fault == format.NoFault && (f.Len > int(f.Head) || f.Role == format.End && (found || at == 0)) {
				if !yield(at, f) {
					return
				}
				if f.Role == format.Full || f.Role == format.First {
					end = min(end, at+reach)
				}
				found = true
				at += f.Len
				continue
			}
			if !found && !thorough {
				return
			}
			if f.Fault == format.BadChecksum {
				credit -= f.Len
			}
			at += max(1, wire.LeadingZeros(head[at:])-framer.Traits().HeaderSize)
			at += framer.Sift(head[at:])
		}
	}
}

// Evidence counts the bytes of the frames that Frames yields.
func Evidence(framer format.Framer, head []byte, thorough bool) int {
	total := 0
	for _, f := range Frames(framer, head, thorough) {
		total += f.Len
	}
	return total
}
