package simpledb

import (
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/encode"
	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/wire"
)

const (
	tombstoneOffset  = 8
	deleteHeaderSize = 9
	// headerSize is that of a put. Every delete is longer than this as a whole.
	headerSize    = 17
	timestampSize = 16
)

// Timestamps, in microseconds.
const (
	year2000  = 946_684_800e6
	year2200  = 7_258_118_400e6
	year10000 = 253_402_300_800e6
)

// A header is what the first bytes of a record claim, believable or not.
type header struct {
	keySize, valueSize uint64
	tombstone          byte
}

func parseHeader(b []byte) header {
	h := header{keySize: binary.LittleEndian.Uint64(b), tombstone: b[tombstoneOffset]}
	if h.tombstone == 0 {
		h.valueSize = binary.LittleEndian.Uint64(b[deleteHeaderSize:])
	}
	return h
}

func (h header) size() uint64 {
	if h.tombstone != 0 {
		return deleteHeaderSize
	}
	return headerSize
}

func (h header) fault() format.Fault {
	switch {
	case h.tombstone > 1:
		return format.BadType
	case h.keySize|h.valueSize > encode.MaxLength:
		return format.BadLength
	}
	return format.NoFault
}

// timestampOf returns the timestamp that record ends with, and whether it can be one.
func timestampOf(record []byte) (uint64, bool) {
	b := record[len(record)-timestampSize:]
	micros := binary.LittleEndian.Uint64(b)
	return micros, possibleTime(micros) && binary.LittleEndian.Uint64(b[8:]) == 0
}

// possibleTime leaves out 0, which would make records of zeros.
func possibleTime(micros uint64) bool { return micros > 0 && micros < year10000 }

func (*codec) Parse(b []byte) format.Frame {
	shape := format.Shape{Role: format.Full}
	if len(b) < headerSize {
		return format.Frame{Len: headerSize, Shape: shape, Fault: format.Short}
	}
	h := parseHeader(b)
	if fault := h.fault(); fault != format.NoFault {
		return format.Frame{Fault: fault}
	}
	size := int(min(h.size()+h.keySize+h.valueSize+timestampSize, math.MaxInt))
	if size > len(b) {
		return format.Frame{Len: size, Shape: shape, Fault: format.Short}
	}
	if _, ok := timestampOf(b[:size]); ok {
		return format.Frame{Len: size, Shape: shape}
	}
	// Only the timestamp tells zeros from a put with an empty key and value.
	if h == (header{}) {
		return format.Frame{Fault: format.Zeros}
	}
	return format.Frame{Len: size, Shape: shape, Fault: format.BadLength}
}

func (c *codec) Probe(frame *io.SectionReader) (format.Frame, error) {
	var head [headerSize]byte
	var tail [timestampSize]byte
	_, errHead := frame.ReadAt(head[:], 0)
	_, errTail := frame.ReadAt(tail[:], frame.Size()-timestampSize)
	f := c.Parse(head[:])
	if _, ok := timestampOf(tail[:]); ok {
		f.Fault = format.NoFault
	} else {
		f.Fault = format.BadLength
	}
	return f, errors.Join(errHead, errTail)
}

// Sift passes over a put whose key and value are both empty, since any zeros
// before a timestamp, in a value or a hole, look just like it.
func (c *codec) Sift(b []byte) int {
	for at := 0; at+headerSize <= len(b); at++ {
		h := parseHeader(b[at:])
		if h.fault() != format.NoFault {
			continue
		}
		if h == (header{}) {
			at += wire.LeadingZeros(b[at:]) - headerSize
			continue
		}
		if f := c.Parse(b[at:]); f.Fault == format.Short || f.Fault == format.NoFault && c.convincing(b[at:], f.Len) {
			return at
		}
	}
	return len(b)
}

// convincing judges the plausible record of that size at the start of b. Any
// small number followed by zeros is a time in 1970, so a record with an unlikely
// date needs a plausible successor.
func (c *codec) convincing(b []byte, size int) bool {
	if micros, _ := timestampOf(b[:size]); micros >= year2000 && micros < year2200 {
		return true
	}
	next := c.Parse(b[size:]).Fault
	return next == format.NoFault || next == format.Short
}

func appendRecord(dst []byte, op *format.Op, micros uint64) []byte {
	dst = binary.LittleEndian.AppendUint64(dst, uint64(len(op.Key)))
	if op.Kind == format.Delete {
		dst = append(append(dst, 1), op.Key...)
	} else {
		dst = binary.LittleEndian.AppendUint64(append(dst, 0), uint64(len(op.Value)))
		dst = append(append(dst, op.Key...), op.Value...)
	}
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(dst, micros), 0)
}

// HeaderFields names a put's header. A delete's ends behind the tombstone.
func (*codec) HeaderFields() []ability.Field {
	return []ability.Field{{Name: "key_length", Size: 8}, {Name: "tombstone", Size: 1}, {Name: "value_length", Size: 8}}
}
