package feed

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"time"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/ability"
)

// A Generator makes up the records of a fixture.
type Generator struct {
	codec   format.Codec
	own     ability.Generating // nil unless the codec makes its own
	keyless bool
	clock   format.Attr
}

// NewGenerator returns one for logs of that codec, whose clock starts at start.
func NewGenerator(codec format.Codec, start time.Time) *Generator {
	own, _ := codec.(ability.Generating)
	return &Generator{
		codec: codec, own: own, keyless: codec.Traits().Replay == format.NoKeys,
		clock: format.Attr{Name: "timestamp", Kind: format.KindMicros, Num: uint64(start.UnixMicro())},
	}
}

// Fill makes e the n-th record, from 0: a put of value under a key of 16 bytes, or
// what the format holds instead of that. e must be new, or one that Fill has made.
func (g *Generator) Fill(e *format.Entry, n uint64, value []byte) {
	// A put differs from the one before in so little that it pays to keep the rest.
	if g.own != nil || len(e.Ops) != 1 {
		e.Reset(format.AsOps, nil)
		e.Attrs = append(e.Attrs, g.clock)
	}
	if g.own != nil {
		g.own.Generate(e, n, value)
		return
	}
	e.Attrs = e.Attrs[:1]
	if e.Attrs[0].Num = g.clock.Num + n; g.keyless {
		e.Form, e.Payload = format.AsPayload, value
		return
	}
	// The digits gather in two registers: a byte stored by itself stalls the copy that follows.
	const eight, five = 1e8, 1e5
	high, low := digits(n/eight%five), digits(n%eight)
	e.Scratch = binary.LittleEndian.AppendUint64(e.Scratch[:0], high&^0xffffff|'k'|'e'<<8|'y'<<16)
	e.Scratch = binary.LittleEndian.AppendUint64(e.Scratch, low)
	if len(e.Ops) == 0 {
		e.AddOp(format.Put)
	}
	e.Ops[0].Key, e.Ops[0].Value = e.Scratch, value
}

// digits returns the eight decimal digits of n as little-endian text.
func digits(n uint64) uint64 {
	text := uint64(0x3030303030303030)
	for shift := 56; n > 0; shift, n = shift-8, n/10 {
		text += n % 10 << (shift & 63)
	}
	return text
}

// stores reports whether an attribute makes any difference to a record's bytes.
func (g *Generator) stores(attr format.Attr) bool {
	written := func(attrs ...format.Attr) []byte {
		var e format.Entry
		var out bytes.Buffer
		g.Fill(&e, 0, []byte("value"))
		e.Seq, e.Attrs = 1, append(e.Attrs, attrs...)
		_ = g.codec.NewWriter(&out, format.WriterOptions{}).Append(&e) // a refusal stores nothing
		return out.Bytes()
	}
	return !bytes.Equal(written(), written(attr))
}

// lettersStep is how many letters come of 64 random bits.
const lettersStep = 16

// letters fills the whole steps of b with random letters from a to p, which read well
// and compress by half. One multiplication for each step stretches the seed, since
// package rand would take a fifth of the time for a record.
func letters(b []byte, seed uint64) {
	const golden, lowNibbles, allA = 0x9e3779b97f4a7c15, 0x0f0f0f0f0f0f0f0f, 0x6161616161616161
	for ; len(b) >= lettersStep; b = b[lettersStep:] {
		seed += golden
		high, low := bits.Mul64(seed, bits.ReverseBytes64(seed))
		binary.LittleEndian.PutUint64(b, (high^low)&lowNibbles+allA)
		binary.LittleEndian.PutUint64(b[8:], (high^low)>>4&lowNibbles+allA)
	}
}
