package batch

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/waltool/waltool/format"
)

// writeTimeSize is how many bytes at the end of a timed put's value are its time.
const writeTimeSize = 8

// Decode reads a batch into e, which then borrows from payload. An unknown tag
// gives an error that wraps [format.ErrUnsupported].
func Decode(payload []byte, d Dialect, e *format.Entry) error {
	if d == Any {
		return decodeAny(payload, e)
	}
	e.Reset(format.AsOps, payload)
	if len(payload) < HeaderSize {
		return fmt.Errorf("a batch of %d bytes is shorter than its header", len(payload))
	}
	count := binary.LittleEndian.Uint32(payload[8:])
	e.Seq, e.HasSeq, e.Uses = binary.LittleEndian.Uint64(payload), true, count

	var found uint32
	for at := HeaderSize; at < len(payload); {
		start, tag := at, payload[at]
		if tag >= tagCount || !meanings[d][tag].known {
			return fmt.Errorf("%w: tag %d at byte %d of the batch", format.ErrUnsupported, tag, at)
		}
		m := &meanings[d][tag]
		var family uint32
		var key, value []byte
		at++
		if m.family {
			family, at = number(payload, at)
		}
		if m.key {
			key, at = str(payload, at)
		}
		if m.value {
			value, at = str(payload, at)
		}
		if at > len(payload) || m.kind == format.TimedPut && len(value) < writeTimeSize {
			return fmt.Errorf("the %s at byte %d runs past the end of the batch", m.kind, start)
		}
		if m.counted {
			found++
		} else if m.prepares {
			e.Uses = 0 // its commit takes the numbers
		}
		if !e.Brief {
			op := e.AddOp(m.kind)
			op.Family, op.Key, op.Value = family, key, value
			if m.hasAttrs {
				addAttrs(op, tag)
			}
		}
	}
	if found != count {
		return fmt.Errorf("the batch holds %d operations, but its header counts %d", found, count)
	}
	return nil
}

func decodeAny(payload []byte, e *format.Entry) error {
	asRocksDB := Decode(payload, RocksDB, e)
	if asRocksDB == nil {
		return nil
	}
	asPebble := Decode(payload, Pebble, e)
	if asPebble == nil || errors.Is(asRocksDB, format.ErrUnsupported) {
		return asPebble
	}
	return Decode(payload, RocksDB, e) // again, to leave that reading in e
}

// number and str return the index behind their field, which is beyond len(b) if
// the field is cut short.
func number(b []byte, at int) (uint32, int) {
	var v uint64
	for shift := 0; shift < 35 && at < len(b); shift += 7 {
		v |= uint64(b[at]&0x7f) << shift
		if at++; b[at-1] < 0x80 && v <= 1<<32-1 {
			return uint32(v), at
		}
	}
	return 0, len(b) + 1
}

func str(b []byte, at int) ([]byte, int) {
	length, at := number(b, at)
	if end := at + int(length); end <= len(b) {
		return b[at:end], end
	}
	return nil, len(b) + 1
}

func addAttrs(op *format.Op, tag byte) {
	if op.Kind == format.TimedPut {
		cut := len(op.Value) - writeTimeSize
		seconds := binary.LittleEndian.Uint64(op.Value[cut:])
		op.Value = op.Value[:cut]
		op.Attrs = append(op.Attrs, format.Attr{Name: "write_time", Kind: format.KindSeconds, Num: seconds})
	} else if policy, ok := policies[tag]; ok {
		op.Attrs = append(op.Attrs, format.Text("policy", policy))
	}
}

// Plausible reports whether bytes that need not be whole start like a batch.
func Plausible(start []byte) bool {
	const maxSeq, maxCount = 1 << 56, 1 << 28
	return len(start) >= HeaderSize &&
		binary.LittleEndian.Uint64(start) < maxSeq && binary.LittleEndian.Uint32(start[8:]) < maxCount
}
