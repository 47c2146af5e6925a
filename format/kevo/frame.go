package kevo

import (
	"encoding/binary"
	"iter"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/ieee"
	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/bulk"
)

const (
	lengthOffset = 4
	typeOffset   = 6
	headerSize   = 7
	// maxPayload is the most that Kevo puts in a frame. It reads more.
	maxPayload = 32 << 10
)

// The types of frame.
const (
	fullType = 1 + iota
	firstType
	middleType
	lastType
)

func roleOf(frameType byte) format.Role {
	if frameType < fullType || frameType > lastType {
		return format.NoRole
	}
	return format.Full + format.Role(frameType-fullType)
}

func payloadSize(header []byte) int { return int(binary.LittleEndian.Uint16(header[lengthOffset:])) }

func (c *codec) Parse(b []byte) format.Frame { return c.ParseDeferred(b, nil) }

func (*codec) ParseDeferred(b []byte, ledger *bulk.Ledger) format.Frame {
	if len(b) < headerSize {
		return format.Frame{Len: headerSize, Fault: format.Short}
	}
	stored, size := binary.LittleEndian.Uint32(b), payloadSize(b)
	shape := format.Shape{Head: headerSize, Role: roleOf(b[typeOffset])}
	end := headerSize + size
	switch {
	case stored == 0 && size == 0 && b[typeOffset] == 0:
		return format.Frame{Fault: format.Zeros}
	case shape.Role == format.NoRole:
		return format.Frame{Len: end, Shape: shape, Fault: format.BadType}
	case size == 0: // its checksum would be 0, which proves nothing
		return format.Frame{Len: end, Shape: shape, Fault: format.BadLength}
	case end > len(b):
		return format.Frame{Len: end, Shape: shape, Fault: format.Short}
	}
	if ledger != nil {
		ledger.Add(b, headerSize, end, stored)
	} else if syndrome := stored ^ ieee.Update(0, b[headerSize:end]); syndrome != 0 {
		return format.Frame{Len: end, Syndrome: syndrome, Shape: shape, Fault: format.BadChecksum}
	}
	return format.Frame{Len: end, Shape: shape}
}

func (c *codec) Skim(b []byte, ledger *bulk.Ledger, next uint64) bulk.Count {
	count, e := bulk.Count{Next: next}, format.Entry{Brief: true}
	for rest := b; !c.raw && len(rest) >= headerSize && rest[typeOffset] == fullType; rest = b[count.Size:] {
		size := headerSize + payloadSize(rest)
		// What the ledger writes over cannot be parsed again, so it comes last.
		if e.Uses = 0; size > len(rest) || decodeEntry(rest[headerSize:size], &e) != nil || !count.Admits(e.Seq, e.Uses) ||
			c.ParseDeferred(rest, ledger).Fault != format.NoFault {
			break
		}
		count = count.With(size, e.Seq, e.Uses)
	}
	return count
}

func (c *codec) Sift(b []byte) int {
	for i := typeOffset; i < len(b); i++ {
		if b[i]-fullType <= lastType-fullType && c.worthChecking(b[i-typeOffset:]) {
			return i - typeOffset
		}
	}
	return len(b)
}

// worthChecking judges the whole header, of a known type, at the start of b by
// how Kevo cuts entries into frames.
func (c *codec) worthChecking(b []byte) bool {
	size, payload := payloadSize(b), b[headerSize:]
	switch frameType := b[typeOffset]; {
	case size == 0:
		return false
	case frameType == middleType:
		return size == maxPayload
	case frameType == lastType || c.raw:
		return size <= maxPayload
	case size < fixedSize:
		return false
	case len(payload) < fixedSize:
		return true
	case frameType == firstType:
		return size == firstSize(payload)
	}
	// A batch header has its count where others have the length of their key.
	return size == fixedSize || keySize(payload) <= uint64(size-fixedSize)
}

// firstSize returns how much of a long entry goes in its first frame.
func firstSize(entry []byte) int { return int(min(fixedSize+keySize(entry), maxPayload)) }

// framesOf cuts an entry into frames as Kevo does.
func framesOf(entry []byte) iter.Seq2[byte, []byte] {
	return func(yield func(frameType byte, payload []byte) bool) {
		if len(entry) <= maxPayload {
			yield(fullType, entry)
			return
		}
		n, frameType, rest := firstSize(entry), byte(firstType), entry
		for ; frameType == firstType || len(rest) > maxPayload; n, frameType, rest = maxPayload, middleType, rest[n:] {
			if !yield(frameType, rest[:n]) {
				return
			}
		}
		yield(lastType, rest)
	}
}

func appendFrames(dst, entry []byte) []byte {
	for frameType, payload := range framesOf(entry) {
		dst = appendFrame(dst, frameType, payload)
	}
	return dst
}

func appendFrame(dst []byte, frameType byte, payload []byte) []byte {
	dst = binary.LittleEndian.AppendUint32(dst, ieee.Update(0, payload))
	dst = binary.LittleEndian.AppendUint16(dst, uint16(len(payload)))
	return append(append(dst, frameType), payload...)
}

func (*codec) HeaderFields() []ability.Field {
	return []ability.Field{{Name: "checksum", Size: 4}, {Name: "length", Size: 2}, {Name: "type", Size: 1}}
}
