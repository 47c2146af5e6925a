package blocklog

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/batch"
	"github.com/waltool/waltool/format/internal/horaedb"
	"github.com/waltool/waltool/format/internal/sample"
	"github.com/waltool/waltool/internal/compress"
)

// Neighbours is what a database tells about one of its logs.
type Neighbours struct {
	// LogNumber, if Numbered, is the number that the engine expects. Fragments
	// with a lower one are stale.
	LogNumber uint64
	Numbered  bool
	// TimestampSizes lets the writer rebuild a lost record of them.
	TimestampSizes map[uint32]uint16
	FamiliesKnown  bool // TimestampSizes is complete
	Payload        format.Payload
}

// A sighting is a sound fragment in the head of a file.
type sighting struct {
	format.Frame
	at     int
	number uint32
}

// Detect settles the facts of a file from its first bytes. Content beats the name.
func (d Dialect) Detect(head []byte, h format.Hint, n Neighbours) format.Match {
	c := codec{dialect: d, certain: h.Certain, timestamps: n.TimestampSizes, familiesKnown: n.FamiliesKnown}
	if !n.Numbered {
		n.LogNumber, _ = numberInName(h.Name)
	}
	seen := c.sight(head, h.Thorough, uint32(n.LogNumber))
	if len(seen) == 0 {
		c.unmasked = true
		seen = c.sight(head, h.Thorough, uint32(n.LogNumber))
		c.unmasked = len(seen) > 0
	}
	m := format.Match{Default: d == LevelDB && strings.HasSuffix(h.Name, ".log")}
	for _, s := range seen {
		m.Evidence += s.Len
	}
	m.Notes = c.settleHeader(head, seen, h, n)
	records := c.liveRecords(head, seen)
	m.Notes = append(m.Notes, c.settleCompression(head, seen, records)...)
	c.settlePayload(records, h, n)
	if c.unmasked {
		m.Notes = append(m.Notes, "the checksums are not masked, as in home-made engines; LevelDB, RocksDB and Pebble would reject this log")
	}
	if c.payload == format.Raw && h.Payload == format.Auto {
		m.Notes = append(m.Notes, "the records are neither write batches nor MANIFEST edits, so only their checksums are checked")
	}
	if m.Default || d == LevelDB && payloadByName(h.Name) == format.Manifest {
		m.Affinity = 1
	}
	if len(seen) > 0 {
		m.Affinity += c.affinity(seen, records)
	}
	m.Codec = c.ready()
	return m
}

// sight finds the sound fragments of any log and any header that the dialect has.
func (c codec) sight(head []byte, thorough bool, named uint32) []sighting {
	c.anyLog, c.header, c.certain = true, plainHeader, true
	var seen []sighting
	for at, f := range sample.Frames(c.ready(), head, thorough) {
		s := sighting{Frame: f, at: at}
		if f.Head != plainHeader {
			s.number = binary.LittleEndian.Uint32(head[at+numberAt:])
		}
		// A marker has no checksum: zeros before a 5 look like one. It counts only
		// behind a fragment of its log, or as all that an empty log holds.
		if n := len(seen); f.Role != format.End ||
			n > 0 && seen[n-1].Head != plainHeader && seen[n-1].number+1 == s.number || at == 0 && (s.number == named+1 || len(head) == f.Len) {
			seen = append(seen, s)
		}
	}
	return seen
}

// settleHeader chooses the header and the log number. Live records come before
// stale ones, so the earliest fragment decides, unless the name is borne out.
func (c *codec) settleHeader(head []byte, seen []sighting, h format.Hint, n Neighbours) (notes []string) {
	_, isNamed := numberInName(h.Name)
	named, isNamed := n.LogNumber, isNamed || n.Numbered
	c.header, c.number = dialects[c.dialect].header, uint32(named)
	if n.Payload == format.Manifest || payloadByName(h.Name) == format.Manifest {
		c.header = plainHeader
	}
	telling := slices.DeleteFunc(slices.Clone(seen), func(s sighting) bool {
		return s.Role == format.Meta && s.Type == metaCompression // it has a plain header in every log
	})
	if len(telling) > 0 {
		first := telling[0]
		if first.at > 0 && isNamed {
			first = likeliest(telling, uint32(named))
		}
		c.header, c.number = int(first.Head), first.number
		if first.Role == format.End {
			c.number--
		}
	}
	if len(seen) == 0 || seen[0].at > 0 {
		c.trustFirstHeader(head, uint32(named), isNamed, len(telling) > 0)
	}
	switch {
	case c.header == plainHeader || !isNamed || c.number == uint32(named):
	case n.Numbered && c.number < uint32(named):
		c.number = uint32(named) // recycled, and not yet written to
	default:
		notes = append(notes, fmt.Sprintf("the records bear the log number %d, but under this name the engine expects %d and would ignore them", c.number, named))
	}
	return notes
}

// likeliest picks a fragment of the live log where the start is lost, and the
// earliest may be stale or lie inside a value.
func likeliest(seen []sighting, named uint32) sighting {
	for _, fits := range []func(sighting) bool{
		func(s sighting) bool { return s.Head != plainHeader && s.Role != format.End && s.number == named },
		func(s sighting) bool { return s.Head == plainHeader },
	} {
		if i := slices.IndexFunc(seen, fits); i >= 0 {
			return seen[i]
		}
	}
	return seen[0]
}

// trustFirstHeader believes a bad first fragment that bears the name's number, or
// that is all there is: the only live record may be the damaged one.
func (c *codec) trustFirstHeader(head []byte, named uint32, isNamed, othersSeen bool) {
	probe := codec{dialect: c.dialect, certain: true, header: plainHeader, anyLog: true}
	f := probe.ready().Parse(head)
	if f.Role != format.Full && f.Role != format.First {
		return
	}
	if f.Head == plainHeader || len(head) < recyclableHeader {
		if !othersSeen && !isNamed {
			c.header = int(f.Head)
		}
		return
	}
	if number := binary.LittleEndian.Uint32(head[numberAt:]); isNamed && number == named || !isNamed && !othersSeen {
		c.header, c.number = int(f.Head), number
	}
}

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
	ready, e := c.ready(), format.Entry{Limit: 1 << 20}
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
	var whole, sound, plausible, edits, ofHoraeDB int
	lenient.decodeSample(records, format.Batch, func(e *format.Entry, err error) {
		whole++
		sound += count(err == nil)
		plausible += count(batch.Plausible(e.Payload) && e.Uses > 0 && int(e.Uses) <= len(e.Payload))
		ofHoraeDB += count(err == nil && horaedb.Recognizes(e.Ops))
	})
	lenient.decodeSample(records, format.Manifest, func(_ *format.Entry, err error) { edits += count(err == nil) })
	switch {
	case ofHoraeDB*2 > whole:
		c.payload = format.HoraeDB
	case n.Payload == format.Batch || sound > 0 || plausible*2 > whole:
	case whole == 0 && (c.zstd || len(records[0].body) < batch.HeaderSize || batch.Plausible(records[0].body)):
	case whole > 0 && edits == whole:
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
