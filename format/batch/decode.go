package batch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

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
	seq, count := header(payload)
	if e.Seq, e.HasSeq, e.Uses = seq, true, count; e.Brief {
		if _, _, size := Measure(payload, d); size == len(payload) {
			return nil
		}
	}
	tags, found, unkept := &meanings[d&3], uint32(0), 0
	for at := HeaderSize; at < len(payload); {
		if e.MaxOps > 0 && len(e.Ops) == e.MaxOps && unkept == 0 {
			unkept = at
		}
		m := &tags[payload[at]]
		next := m.read(payload, at, e, !e.Brief && unkept == 0)
		if next > len(payload) {
			return malformed(payload, d, e, at, found)
		}
		at, found = next, found+uint32(m.counts)
	}
	if found != count {
		return malformed(payload, d, e, len(payload), found)
	}
	if unkept > 0 {
		e.MoreOps = pages(payload[unkept:], tags, e.MaxOps)
	}
	return nil
}

// pages reads sound operations again, so many at a time.
func pages(ops []byte, tags *[256]meaning, size int) format.OpPages {
	var page format.Entry
	return func(at int) ([]format.Op, int) {
		for page.Ops = page.Ops[:0]; at < len(ops) && len(page.Ops) < size; {
			at = tags[ops[at]].read(ops, at, &page, true)
		}
		return page.Ops, at % len(ops)
	}
}

func header(payload []byte) (seq uint64, count uint32) {
	return binary.LittleEndian.Uint64(payload), binary.LittleEndian.Uint32(payload[8:])
}

// Measure follows the lengths in the first bytes of a batch, which may end inside
// the last operation's last string. A batch of the size returned is sound, and takes
// uses numbers from seq on. Where it takes [Decode] to tell, the size is 0.
func Measure(head []byte, d Dialect) (seq uint64, uses uint32, size int) {
	if len(head) < HeaderSize {
		return 0, 0, 0
	}
	seq, uses = header(head)
	// This loop runs for every operation of a log, so it only moves an index.
	tags, left, at := &meanings[d&3], uses, HeaderSize
	for at < len(head) {
		m := &tags[head[at]]
		if at++; m.rare {
			return 0, 0, 0
		}
		if m.family {
			_, at = number(head, at)
		}
		for n := m.strings; n > 0; n-- {
			if uint(at) < uint(len(head)) && head[at] < 0x80 {
				at += 1 + int(head[at])
			} else {
				length, start := number(head, at)
				at = start + int(length)
			}
		}
		left -= uint32(m.counts)
	}
	if left != 0 || at >= cutShort {
		return 0, 0, 0
	}
	return seq, uses, at
}

// read returns the index behind the operation at start, or cutShort if it is none.
// With keep it adds the operation to e.
func (m *meaning) read(payload []byte, start int, e *format.Entry, keep bool) int {
	var family uint32
	var key, value []byte
	at := start + 1
	if m.family {
		family, at = number(payload, at)
	}
	if m.key {
		key, at = str(payload, at)
	}
	if m.value {
		value, at = str(payload, at)
	}
	if !m.known || at == cutShort || m.kind == format.TimedPut && len(value) < writeTimeSize {
		return cutShort
	}
	if m.kind == format.BeginPrepare {
		e.Uses = 0 // its commit takes the numbers
	}
	if !keep {
		return at
	}
	added := e.AddOp(m.kind)
	added.Family, added.Key, added.Value = family, key, value
	switch m.kind {
	case format.TimedPut:
		cut := len(value) - writeTimeSize
		added.Value = value[:cut]
		added.Attrs = append(added.Attrs, format.Attr{Name: "write_time", Kind: format.KindSeconds, Num: binary.LittleEndian.Uint64(value[cut:])})
	case format.BeginPrepare:
		if policy, ok := policies[payload[start]]; ok {
			added.Attrs = append(added.Attrs, format.Text("policy", policy))
		}
	}
	return at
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

// cutShort is an index beyond any batch.
const cutShort = math.MaxInt >> 1

// number and str return the index behind their field, or cutShort.
func number(b []byte, at int) (uint32, int) {
	var v uint64
	for shift := 0; shift < 35 && at < len(b); shift += 7 {
		v |= uint64(b[at]&0x7f) << shift
		if at++; b[at-1] < 0x80 && v <= 1<<32-1 {
			return uint32(v), at
		}
	}
	return 0, cutShort
}

func str(b []byte, at int) ([]byte, int) {
	length, at := number(b, at)
	if end := at + int(length); end <= len(b) {
		return b[at:end], end
	}
	return nil, cutShort
}
