package blocklog

import (
	"errors"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/batch"
	"github.com/waltool/waltool/format/internal/horaedb"
	"github.com/waltool/waltool/internal/compress"
)

// mostSampled is enough records to tell what they hold.
const mostSampled = 32

// A sampled record is whole, or the start of one.
type sampled struct {
	body  []byte
	whole bool
}

func (c *codec) liveRecords(head []byte, seen []sighting) (records []sampled) {
	next := -1 // where the open record goes on
	for _, s := range seen {
		if int(s.Head) != c.header || c.header != plainHeader && s.number != c.number {
			continue
		}
		body := head[s.at+int(s.Head) : s.at+s.Len : s.at+s.Len]
		switch {
		case (s.Role == format.Full || s.Role == format.First) && len(records) == mostSampled:
			return records
		case s.Role == format.Full || s.Role == format.First:
			records = append(records, sampled{body, s.Role == format.Full})
		case (s.Role == format.Middle || s.Role == format.Last) && s.at == next:
			open := &records[len(records)-1]
			open.body, open.whole = append(open.body, body...), s.Role == format.Last
		default:
			continue
		}
		if next = -1; !records[len(records)-1].whole {
			next = s.at + s.Len
		}
	}
	return records
}

func (c *codec) settleCompression(head []byte, seen []sighting, records []sampled) (notes []string) {
	if c.dialect != RocksDB || len(seen) == 0 {
		return nil
	}
	if s := seen[0]; s.Role == format.Meta && s.Type == metaCompression || s.at == 0 && s.Role != format.Middle && s.Role != format.Last {
		c.zstd = s.Role == format.Meta && s.Type == metaCompression
		return nil
	}
	var frames, others int
	for _, r := range records {
		frames += count(compress.IsZstd(r.body))
		others += count(!compress.IsZstd(r.body) && len(r.body) >= 4)
	}
	const largeHead = 1 << 20 // a smaller one is the whole file
	if c.zstd, c.undecided = frames > others, frames+others == 0 && len(head) > largeHead; c.zstd {
		notes = append(notes, "the compression record at the start is lost; the records are zstd frames, so zstd is assumed")
	}
	return notes
}

// decodeSample calls visit with the result of decoding each whole record.
func (c codec) decodeSample(records []sampled, payload format.Payload, visit func(*format.Entry, error)) {
	c.payload = payload
	ready, e := c.ready(), format.Entry{Limit: 1 << 20, MaxOps: someOps}
	for _, r := range records {
		if !r.whole {
			continue
		}
		if err := ready.Decode(format.Record{Body: r.body}, &e); !errors.Is(err, format.ErrTooLarge) {
			visit(&e, err)
		}
	}
}

func (c *codec) settlePayload(records []sampled, h format.Hint, n Neighbours) {
	if c.payload = h.Payload; c.payload != format.Auto {
		return
	}
	if c.payload = n.Payload; c.payload == format.Auto {
		c.payload = payloadByName(h.Name)
	}
	if c.payload == format.Manifest || len(records) == 0 {
		return
	}
	lenient := *c
	lenient.certain, lenient.dialect = false, RocksDB
	var whole, sound, plausible, ofHoraeDB int
	lenient.decodeSample(records, format.Batch, func(e *format.Entry, err error) {
		whole++
		sound += count(err == nil)
		plausible += count(likeBatch(e.Payload) && e.Uses > 0 && int(e.Uses) <= len(e.Payload))
		ofHoraeDB += count(err == nil && horaedb.Recognizes(e.Ops))
	})
	edits := func() (n int) {
		lenient.decodeSample(records, format.Manifest, func(_ *format.Entry, err error) { n += count(err == nil) })
		return n
	}
	switch {
	case ofHoraeDB*2 > whole:
		c.payload = format.HoraeDB
	case n.Payload == format.Batch || sound > 0 || plausible*2 > whole:
	case whole == 0 && (c.zstd || len(records[0].body) < batch.HeaderSize || likeBatch(records[0].body)):
	case whole > 0 && edits() == whole:
		c.payload = format.Manifest
	default:
		c.payload = format.Raw
	}
}

// affinity ranks dialects whose fragments fit equally well: first those that can
// decode the records, and among them the oldest.
func (c codec) affinity(seen []sighting, records []sampled) int {
	const fits = 8
	rank := 2 * int(Pebble-c.dialect)
	if c.payload == format.Raw {
		return rank
	}
	c.certain = true
	strict := c.ready()
	allFit := !slices.ContainsFunc(seen, func(s sighting) bool {
		return s.Role == format.Meta && strict.types[s.Type].Role == format.NoRole
	})
	first := true
	c.decodeSample(records, c.payload, func(e *format.Entry, err error) {
		allFit = allFit && err == nil
		if first && e.Seq == pebbleFirstSeq && c.dialect == Pebble && c.header != plainHeader {
			rank += 3
		}
		first = false
	})
	return rank + fits*count(allFit)
}

func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

// likeBatch reports whether bytes that need not be whole start like a batch.
func likeBatch(start []byte) bool {
	const maxSeq, maxCount = 1 << 56, 1 << 28
	var e format.Entry
	_ = batch.Decode(start[:min(len(start), batch.HeaderSize)], batch.LevelDB, &e) // it leaves what it has read
	return e.HasSeq && e.Seq < maxSeq && e.Uses < maxCount
}
