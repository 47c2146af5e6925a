package blocklog

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/wire"
)

// Where the fields of a header are.
const (
	lengthAt = 4
	typeAt   = 6
	numberAt = 7
)

func (c *codec) HeaderFields() []format.Field {
	fields := []format.Field{{Name: "checksum", Size: 4}, {Name: "length", Size: 2}, {Name: "type", Size: 1}}
	if c.header >= recyclableHeader {
		fields = append(fields, format.Field{Name: "log_number", Size: 4})
	}
	if c.header == syncHeader {
		fields = append(fields, format.Field{Name: "sync_offset", Size: 8})
	}
	return fields
}

// The type of a FULL fragment for each header. FIRST, MIDDLE and LAST follow it.
const (
	plainFull      = 1
	recyclableFull = 5
	syncFull       = 9
)

func fullType(header int) byte {
	switch header {
	case plainHeader:
		return plainFull
	case recyclableHeader:
		return recyclableFull
	}
	return syncFull
}

// A fragmentType is what a type byte means in one file. NoRole is an unknown type.
type fragmentType struct {
	header uint8
	role   format.Role
}

func fragmentTypes(c *codec) (types [256]fragmentType) {
	for t := range types {
		types[t].header = plainHeader
	}
	addData := func(header int) {
		for i, role := range []format.Role{format.Full, format.First, format.Middle, format.Last} {
			if header != c.header && !c.anyLog {
				role = format.Old
			}
			types[int(fullType(header))+i] = fragmentType{uint8(header), role}
		}
	}
	addData(plainHeader)
	mayRecycle := c.dialect != LevelDB && (c.header != plainHeader || c.anyLog)
	if mayRecycle {
		addData(recyclableHeader)
	}
	switch {
	case c.dialect == Pebble && mayRecycle:
		addData(syncHeader)
	case c.dialect == RocksDB || c.dialect == LevelDB && !c.certain:
		types[metaCompression].role = format.Meta
		for _, t := range []byte{metaTimestamps, metaPredecessor} {
			types[t].role = format.Meta
			if mayRecycle {
				types[t+1] = fragmentType{recyclableHeader, format.Meta}
			}
			if mayRecycle && !c.anyLog {
				types[t].role = format.Old
			}
		}
	}
	return types
}

const maskDelta = 0xa282ead8

func mask(crc uint32) uint32     { return bits.RotateLeft32(crc, 17) + maskDelta }
func unmask(value uint32) uint32 { return bits.RotateLeft32(value-maskDelta, 15) }

func (c *codec) Parse(b []byte) (f format.Frame) {
	if len(b) < plainHeader {
		return format.Frame{Len: c.header, Fault: format.Short}
	}
	stored, t := binary.LittleEndian.Uint32(b), c.types[b[typeAt]]
	size := int(t.header) + int(binary.LittleEndian.Uint16(b[lengthAt:]))
	shape := format.Shape{Head: t.header, Role: t.role}
	if t.header != plainHeader {
		if len(b) < recyclableHeader {
			return format.Frame{Len: size, Shape: shape, Fault: format.Short}
		}
		number := binary.LittleEndian.Uint32(b[numberAt:])
		if stored == 0 && size == recyclableHeader && b[typeAt] == recyclableFull {
			return c.parseEndMarker(number)
		}
		shape.Live = number == c.number && t.role != format.Old
		if c.anyLog {
			shape.Type = uint8(number) // so that fragments of two logs do not join
		}
	}
	if t.role == format.NoRole || t.role == format.Meta {
		return c.parseRare(b, size, shape)
	}
	return c.check(b, size, shape)
}

// check completes a frame whose header is read.
func (c *codec) check(b []byte, size int, shape format.Shape) format.Frame {
	if size > BlockSize {
		return format.Frame{Shape: shape, Fault: format.Length}
	}
	if size > len(b) {
		return format.Frame{Len: size, Shape: shape, Fault: format.Short}
	}
	stored := binary.LittleEndian.Uint32(b)
	if !c.unmasked {
		stored = unmask(stored)
	}
	if syndrome := stored ^ crc32.Update(0, c.crc, b[typeAt:size]); syndrome != 0 {
		return format.Frame{Len: size, Syndrome: syndrome, Shape: shape, Fault: format.Checksum}
	}
	if shape.Head != plainHeader && !shape.Live && !c.anyLog {
		shape.Role = format.Old
	}
	return format.Frame{Len: size, Shape: shape}
}

// parseRare reads a meta record. The checksum covers the type, so an unknown type
// with a good checksum is a meta record of some newer engine.
func (c *codec) parseRare(b []byte, size int, shape format.Shape) format.Frame {
	if wire.AllZero(b[:plainHeader]) {
		return format.Frame{Fault: format.Zeros}
	}
	known := shape.Role == format.Meta
	shape.Role, shape.Type = format.Meta, b[typeAt]
	f := c.check(b, size, shape)
	if !known && (f.Fault != format.NoFault || b[typeAt] == 0) {
		return format.Frame{Len: f.Len, Fault: format.BadType}
	}
	return f
}

// parseEndMarker reads Pebble's end marker, which has no checksum and bears the
// next log's number.
func (c *codec) parseEndMarker(number uint32) format.Frame {
	role := format.Old
	if number == c.number+1 || c.anyLog {
		role = format.End
	}
	return format.Frame{Len: recyclableHeader, Shape: format.Shape{Head: recyclableHeader, Role: role}}
}

// Sift passes only this log's fragments: nothing of it lies inside an old one.
func (c *codec) Sift(b []byte) int {
	for at := 0; at+plainHeader <= len(b); at++ {
		t := c.types[b[at+typeAt]]
		if t.role == format.NoRole || t.role == format.Old {
			continue
		}
		length := int(binary.LittleEndian.Uint16(b[at+lengthAt:]))
		if length+int(t.header) > BlockSize || t.role == format.Meta && !metaFits(b[at+typeAt], length) {
			continue
		}
		if t.header == plainHeader || c.anyLog ||
			at+recyclableHeader <= len(b) && binary.LittleEndian.Uint32(b[at+numberAt:]) == c.number {
			return at
		}
	}
	return len(b)
}
