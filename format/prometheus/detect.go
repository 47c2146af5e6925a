package prometheus

import (
	"errors"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/sample"
)

const foreignNote = "the framing is that of Prometheus, but the records are another application's (Loki's, perhaps), so they are shown raw"

// Detect implements [format.Format].
func (walFormat) Detect(head []byte, h format.Hint) format.Match {
	var m format.Match
	if isSegmentName(h.Name) {
		m.Affinity = 2
	}
	votes := ballot{probe: format.Entry{Brief: true, Limit: probeLimit}}
	m.Evidence = votes.addSample(head, h.Thorough || h.Certain)
	// Records can be longer than one sample reaches.
	for more := m.Evidence > 0; more && votes.end < sniffSize; {
		more = votes.addSample(head, true) > 0
	}
	c := codec{compression: votes.compression, raw: h.Payload == format.Raw}
	if !c.raw && votes.foreign() {
		c.raw, m.Notes = true, []string{foreignNote}
	}
	m.Codec = c
	return m
}

// A ballot decides from the sound fragments in a file's head whose records they
// are. A record votes only if the fragments around it agree that it is whole:
// one wrong type byte can make a piece of a record look like a foreign one.
type ballot struct {
	ours, theirs int
	compression  compression // that of the last compressed fragment

	record format.Record // what has been joined; without a body, nothing
	open   bool          // the last fragment calls for another
	end    int           // the offset behind it
	probe  format.Entry
}

// addSample adds the next sound fragments of head, and returns their size.
func (b *ballot) addSample(head []byte, thorough bool) (size int) {
	from := b.end
	for at, f := range sample.Frames(codec{}, head[from:], thorough) {
		b.add(from+at, f, head[from+at:][headerSize:f.Len])
		size += f.Len
	}
	return size
}

func (b *ballot) add(at int, f format.Frame, data []byte) {
	if compression(f.Type) != uncompressed {
		b.compression = compression(f.Type)
	}
	starts := f.Role == format.Full || f.Role == format.First
	adjacent := at == b.end
	switch {
	case starts && (!b.open || !adjacent):
		b.countRecord()
		b.record = format.Record{Body: append(b.record.Body[:0], data...), Type: f.Type}
	case !starts && b.open && adjacent && f.Type == b.record.Type && len(b.record.Body) > 0:
		b.record.Body = append(b.record.Body, data...)
	default:
		if !adjacent {
			b.countRecord()
		}
		b.record.Body = b.record.Body[:0]
	}
	b.open, b.end = f.Role == format.First || f.Role == format.Middle, at+f.Len
}

// countRecord lets the joined record vote, if it is complete.
func (b *ballot) countRecord() {
	if b.open || len(b.record.Body) == 0 {
		return
	}
	// Bytes that do not unpack are damaged, whoever wrote them.
	if _, err := compression(b.record.Type).unpack(b.record.Body, &b.probe); err != nil {
		return
	}
	if err := (codec{}).Decode(b.record, &b.probe); err == nil || errors.Is(err, errLostFlag) {
		b.ours++
	} else {
		b.theirs++
	}
}

// foreign closes the ballot.
func (b *ballot) foreign() bool {
	b.countRecord()
	if b.ours+b.theirs == 0 && b.open && len(b.record.Body) > maxFragment && compression(b.record.Type) == uncompressed {
		return !opensLikeOurs(b.record.Body)
	}
	return b.theirs > b.ours
}

// opensLikeOurs judges a record that is longer than the head by its first two
// bytes. Most types open with a u64 ref, whose top byte no server reaches.
func opensLikeOurs(payload []byte) bool {
	typ := payload[0]
	return knownType(typ) && (payload[1] == 0 || typ == metadataRecord || recordTypes[typ].points == startedPoints)
}
