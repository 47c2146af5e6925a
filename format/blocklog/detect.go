package blocklog

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/sample"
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
