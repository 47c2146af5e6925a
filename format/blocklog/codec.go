package blocklog

import (
	"hash/crc32"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/batch"
	"github.com/waltool/waltool/format/internal/horaedb"
	"github.com/waltool/waltool/format/manifest"
	"github.com/waltool/waltool/internal/compress"
)

// pebbleFirstSeq is where a new Pebble database starts to count.
const pebbleFirstSeq = 10

// someOps is the Entry.MaxOps of the batches that this package reads for itself.
const someOps = 1 << 10

// A codec holds the facts that are true of a whole file.
type codec struct {
	dialect Dialect
	certain bool // if not, payloads are read in whichever dialect they fit
	header  int
	number  uint32
	payload format.Payload

	zstd, unmasked, endMarker bool
	// undecided says that nothing tells whether the records are compressed.
	undecided bool
	// anyLog accepts the fragments of every log that the file ever held.
	anyLog bool

	timestamps    map[uint32]uint16
	familiesKnown bool

	// Derived from the rest by ready.
	types    [256]format.Shape
	crc      *crc32.Table
	batch    batch.Dialect
	manifest manifest.Dialect
	// justBatches is the common case, in which a body is a batch as it is.
	justBatches bool
}

func (c codec) ready() *codec {
	c.types = fragmentTypes(&c)
	c.justBatches = c.payload == format.Batch && !c.zstd
	c.crc = crc32.MakeTable(crc32.Castagnoli)
	c.batch, c.manifest = batch.Any, manifest.Any
	if c.certain {
		c.batch, c.manifest = dialects[c.dialect].batch, dialects[c.dialect].manifest
	} else if c.dialect == Pebble {
		c.batch = batch.Pebble // it is never chosen without a sign
	}
	return &c
}

func (c *codec) Traits() format.Traits {
	t := format.Traits{
		Format: c.dialect.String(), Variant: c.variant(), Payload: c.payload,
		BlockSize: BlockSize, HeaderSize: c.header, Polynomial: crc32.Castagnoli,
		ZeroTail: true, Indivisible: c.payload == format.Manifest,
	}
	if c.header != plainHeader && !c.anyLog {
		t.Recycled, t.LogNumber = true, uint64(c.number)
	}
	if c.dialect == Pebble {
		t.FirstSeq = pebbleFirstSeq
	}
	if c.holdsBatches() && !c.anyLog {
		t.Order, t.Replay = format.Rising, format.LastWins
	}
	return t
}

func (c *codec) holdsBatches() bool { return c.payload == format.Batch || c.payload == format.HoraeDB }

func (c *codec) variant() string {
	var names []string
	for name, size := range headerVariants {
		if size == c.header {
			names = append(names, name)
		}
	}
	if c.zstd {
		names = append(names, Zstd)
	}
	if c.unmasked {
		names = append(names, Unmasked)
	}
	return strings.Join(names, ",")
}

func (c *codec) Stale() format.Codec {
	stale := *c
	stale.anyLog, stale.header = true, plainHeader
	return stale.ready()
}

func (c *codec) Decode(r format.Record, e *format.Entry) error {
	if c.justBatches && !r.Meta {
		return batch.Decode(r.Body, c.batch, e)
	}
	return c.decodeOther(r, e)
}

func (c *codec) decodeOther(r format.Record, e *format.Entry) error {
	if r.Meta {
		return c.decodeMeta(r, e)
	}
	payload := r.Body
	if c.zstd && (!c.anyLog || compress.IsZstd(payload)) {
		var err error
		if payload, err = compress.Unzstd(payload, e); err != nil {
			e.Reset(format.AsPayload, r.Body)
			return err
		}
	}
	switch c.payload {
	case format.Batch:
		return batch.Decode(payload, c.batch, e)
	case format.HoraeDB:
		err := batch.Decode(payload, c.batch, e)
		if describe(e.Ops); e.MoreOps != nil {
			pages := e.MoreOps
			e.MoreOps = func(place int) ([]format.Op, int) {
				ops, next := pages(place)
				describe(ops)
				return ops, next
			}
		}
		return err
	case format.Manifest:
		return manifest.Decode(payload, c.manifest, e)
	}
	e.Reset(format.AsPayload, payload)
	return nil
}

func describe(ops []format.Op) {
	for i := range ops {
		horaedb.Describe(&ops[i])
	}
}
