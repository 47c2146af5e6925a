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
	e.Reset(format.AsOps, payload)
	if len(payload) < HeaderSize {
		return malformed(payload, d, e, 0, 0)
	}
	count := binary.LittleEndian.Uint32(payload[8:])
	e.Seq, e.HasSeq, e.Uses = binary.LittleEndian.Uint64(payload), true, count

	// This loop runs for every operation of a log, so it only moves an index, and
	// leaves all that is rare to other functions.
	tags, found, at := &meanings[d&3], uint32(0), HeaderSize
	for at < len(payload) {
		start, m := at, &tags[payload[at]]
		if at++; m.family {
			_, at = number(payload, at)
		}
		for n := m.strings; n > 0; n-- {
			if uint(at) < uint(len(payload)) && payload[at] < 0x80 {
				at += 1 + int(payload[at])
			} else {
				_, at = str(payload, at)
			}
		}
		if at > len(payload) || (m.rare || !e.Brief) && !m.add(payload[start:at], e) {
			return malformed(payload, d, e, start, found)
		}
		found += uint32(m.counts)
	}
	if found != count {
		return malformed(payload, d, e, at, found)
	}
	return nil
}

// add adds to e the operation whose bytes are op, and reports whether it is one.
func (m *meaning) add(op []byte, e *format.Entry) bool {
	var family uint32
	var key, value []byte
	at := 1
	if m.family {
		family, at = number(op, at)
	}
	if m.key {
		key, at = str(op, at)
	}
	if m.value {
		value, _ = str(op, at)
	}
	if !m.known || m.kind == format.TimedPut && len(value) < writeTimeSize {
		return false
	}
	added := e.AddOp(m.kind)
	added.Family, added.Key, added.Value = family, key, value
	switch m.kind {
	case format.TimedPut:
		cut := len(value) - writeTimeSize
		added.Value = value[:cut]
		added.Attrs = append(added.Attrs, format.Attr{Name: "write_time", Kind: format.KindSeconds, Num: binary.LittleEndian.Uint64(value[cut:])})
	case format.BeginPrepare:
		e.Uses = 0 // its commit takes the numbers
		if policy, ok := policies[op[0]]; ok {
			added.Attrs = append(added.Attrs, format.Text("policy", policy))
		}
	}
	return true
}

// malformed says why decoding stopped at the index at, behind so many counted
// operations. If the dialect is not known, it tries the other one first.
func malformed(payload []byte, d Dialect, e *format.Entry, at int, found uint32) error {
	switch {
	case len(payload) < HeaderSize:
		return fmt.Errorf("a batch of %d bytes is shorter than its header", len(payload))
	case d == Any:
		return decodeAsEither(payload, e)
	case at == len(payload):
		return fmt.Errorf("the batch holds %d operations, but its header counts %d", found, binary.LittleEndian.Uint32(payload[8:]))
	case !meanings[d][payload[at]].known:
		return fmt.Errorf("%w: tag %d at byte %d of the batch", format.ErrUnsupported, payload[at], at)
	}
	return fmt.Errorf("the %s at byte %d runs past the end of the batch", meanings[d][payload[at]].kind, at)
}

func decodeAsEither(payload []byte, e *format.Entry) error {
	if Decode(payload, Pebble, e) == nil {
		return nil
	}
	if err := Decode(payload, RocksDB, e); !errors.Is(err, format.ErrUnsupported) {
		return err
	}
	return Decode(payload, Pebble, e)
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

// Plausible reports whether bytes that need not be whole start like a batch.
func Plausible(start []byte) bool {
	const maxSeq, maxCount = 1 << 56, 1 << 28
	return len(start) >= HeaderSize &&
		binary.LittleEndian.Uint64(start) < maxSeq && binary.LittleEndian.Uint32(start[8:]) < maxCount
}
