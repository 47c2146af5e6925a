package render

import (
	"fmt"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/replay"
	"github.com/waltool/waltool/internal/words"
)

// Replay writes the live keys and the tables of a state, and returns how many keys
// there are.
func (p *Page) Replay(s *replay.State) (keys int64) {
	for e := range s.Entries() {
		if keys++; p.JSON {
			p.entryJSON(s, e)
		} else {
			p.entryText(s, e)
		}
		if p.Spill() != nil {
			return keys
		}
	}
	var rows [][]string
	for _, t := range s.Tables() {
		var region string
		if t.HasRegion {
			region = fmt.Sprint(t.Region)
		}
		rows = append(rows, []string{region, fmt.Sprint(t.Table), words.Number(t.Records), fmt.Sprint(t.HighestSeq)})
		if p.JSON {
			o := p.Line("table")
			if t.HasRegion {
				o.Uint("region", t.Region)
			}
			o.Uint("table", t.Table).Int("records", t.Records).Uint("last_seq", t.HighestSeq).End()
		}
	}
	p.Table([]string{">REGION", ">TABLE", ">RECORDS", ">HIGHEST SEQ"}, rows)
	if p.JSON {
		o := p.Line("replayed").Int("entries", keys)
		if s.HasSeq {
			o.Uint("last_seq", s.HighestSeq)
		}
		o.End()
	}
	return keys
}

func (p *Page) entryJSON(s *replay.State, e replay.Entry) {
	o := p.Line("entry")
	o.Hex = p.Hex
	o.family(e.Family, s.Families)
	if o.Bytes("key", e.Key); e.HasValue {
		o.Bytes("value", e.Value)
	}
	if e.Kind == format.PutEntity || e.Kind == format.BlobIndex {
		o.word("op", e.Kind.String())
	}
	if len(e.Merges) > 0 {
		o.Array("merges", len(e.Merges), func(i int, o Object) { o.Bytes("value", e.Merges[i]) })
	}
	o.End()
}

func (p *Page) entryText(s *replay.State, e replay.Entry) {
	if e.Family != 0 {
		p.text("[" + FamilyName(s.Families, e.Family) + "] ")
	}
	p.text(p.Palette.Key.on)
	p.quoted(e.Key, &p.Style, shortKey)
	if p.text(p.Palette.Key.off); e.HasValue {
		p.text(" = ")
		p.quoted(e.Value, &p.Style, shortValue)
	}
	if e.Kind == format.PutEntity || e.Kind == format.BlobIndex {
		p.text(" (" + e.Kind.String() + ")")
	}
	for _, operand := range e.Merges {
		p.text("\n  merge ")
		p.quoted(operand, &p.Style, shortValue)
	}
	p.Print("")
	p.blank = false
}
