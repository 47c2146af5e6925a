package feed

import (
	"bytes"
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
// what the format holds instead of that.
func (g *Generator) Fill(e *format.Entry, n uint64, value []byte) {
	e.Reset(format.AsOps, nil)
	e.Attrs = append(e.Attrs, g.clock)
	if g.own != nil {
		g.own.Generate(e, n, value)
		return
	}
	if e.Attrs[0].Num += n; g.keyless {
		e.Form, e.Payload = format.AsPayload, value
		return
	}
	e.Scratch = append(e.Scratch[:0], "key0000000000000"...)
	for i := len(e.Scratch) - 1; n > 0 && i >= len("key"); i, n = i-1, n/10 {
		e.Scratch[i] += byte(n % 10)
	}
	op := e.AddOp(format.Put)
	op.Key, op.Value = e.Scratch, value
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
