package render

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

func damageLabel(s *scan.Span, p Palette) (string, Tint) {
	switch {
	case s.Damage.Corrected:
		return "CORRECTED", p.Warn
	case s.Damage.Fault == format.Short:
		return "TORN TAIL", p.Warn
	}
	return "DAMAGE", p.Bad
}

// DamageText gives the size and the cause of a damaged span.
func DamageText(s *scan.Span) string {
	if s.Damage.Corrected {
		return words.Safe(s.Damage.Message)
	}
	return fmt.Sprintf("%s (%s): %s", words.Count(s.Len, "byte"), s.Damage.Fault, words.Safe(s.Damage.Message))
}

// Loss reports a damaged span by itself, with the sequences and keys that it costs.
func (p *Page) Loss(path string, s *scan.Span, remains diagnose.Remains) {
	if p.JSON {
		o := DamageLine(&p.Buffer, path, s)
		if o.Hex = p.Hex; len(remains.Ops) > 0 {
			o.Array("lost_ops", len(remains.Ops), func(i int, o Object) {
				lostOp(o, &remains.Ops[i], i < remains.Doubtful)
			})
		}
		o.End()
		return
	}
	label, tint := damageLabel(s, p.Palette)
	p.Print(tint.Paint(label) + fmt.Sprintf(" in %s at offset %d", words.Safe(path), s.Off))
	p.Paragraph("  ", "  ", DamageText(s))
	if s.Damage.Corrected {
		return
	}
	if sequences := lostSequences(s.Damage); sequences != "" {
		p.Paragraph("  ", "  ", sequences)
	}
	if len(remains.Ops) > 0 {
		p.Paragraph("  ", "  ", "it held: "+p.lostKeys(remains))
	}
}

func lostOp(o Object, op *format.Op, doubtful bool) {
	o.word("op", op.Kind.String())
	o.family(op.Family, nil)
	if o.Bytes("key", op.Key); doubtful {
		o.Bool("doubtful", true)
	}
}

func lostSequences(d *scan.Flaw) string {
	switch {
	case d.HasSeqBefore && d.HasSeqAfter:
		between := fmt.Sprintf("between the sequences %d and %d", d.SeqBefore, d.SeqAfter)
		if d.SeqAfter > d.SeqBefore+2 {
			between += fmt.Sprintf(": %d to %d are missing", d.SeqBefore+1, d.SeqAfter-1)
		} else if d.SeqAfter == d.SeqBefore+2 {
			between += fmt.Sprintf(": %d is missing", d.SeqBefore+1)
		}
		return between
	case d.HasSeqBefore:
		return fmt.Sprintf("after the sequence %d", d.SeqBefore)
	case d.HasSeqAfter:
		return fmt.Sprintf("before the sequence %d", d.SeqAfter)
	}
	return ""
}

func (p *Page) lostKeys(remains diagnose.Remains) string {
	const most = 5
	var keys []string
	for i, op := range remains.Ops[:min(len(remains.Ops), most)] {
		key := op.Kind.String() + " " + Quote(op.Key, p.Style)
		if i < remains.Doubtful {
			key += " (unverified)"
		}
		keys = append(keys, key)
	}
	if len(remains.Ops) > most {
		keys = append(keys, "and more")
	}
	return strings.Join(keys, ", ")
}

// HexDump shows the bytes of a bad frame, which start at the offset off, with the
// fields of its header named and coloured.
func HexDump(b *Buffer, style Style, codec format.Codec, off int64, data []byte) {
	const perLine = 16
	indent, header := spaces[:offsetWidth+2], codec.Traits().HeaderSize
	at := off
	for _, field := range headerFields(codec, data) {
		b.text(fmt.Sprintf("%s%08x  %s  <- %s\n", indent, at, style.Palette.Key.Paint(fmt.Sprintf("%-23s", fmt.Sprintf("% x", field.Bytes))), field.Name))
		at += int64(len(field.Bytes))
	}
	for data = data[min(header, len(data)):]; len(data) > 0; data = data[min(perLine, len(data)):] {
		line := data[:min(perLine, len(data))]
		readable := make([]byte, len(line))
		for i, c := range line {
			if readable[i] = '.'; c >= ' ' && c <= '~' {
				readable[i] = c
			}
		}
		b.text(fmt.Sprintf("%s%08x  %-47s  %s\n", indent, at, fmt.Sprintf("% x", line), readable))
		at += perLine
	}
}

// StatusTint returns the colour of a status.
func (p *Page) StatusTint(s diagnose.Status) Tint {
	switch s {
	case diagnose.Clean:
		return p.Palette.Good
	case diagnose.TornTail, diagnose.Unsupported:
		return p.Palette.Warn
	default:
		return p.Palette.Bad
	}
}

// SummaryLine writes the last line of verify and repair in JSON.
func (p *Page) SummaryLine(status diagnose.Status, records, lostBytes int64) Object {
	return p.Line("summary").Text("status", status.String()).Int("records", records).Int("lost_bytes", lostBytes)
}

// FileLine starts the line that sums up a log in JSON.
func (p *Page) FileLine(r *diagnose.Report) Object {
	o := p.Line("file").Text("file", r.Path).Text("format", r.Traits.Format).Int("size", r.Size).
		Int("records", r.Records).Text("status", r.Status().String()).Int("lost_bytes", r.LostBytes)
	if r.Traits.Variant != "" {
		o.Text("variant", r.Traits.Variant)
	}
	if r.HasSeq {
		o.Uint("first_seq", r.FirstSeq).Uint("last_seq", r.LastSeq)
	}
	if err := cmp.Or(r.Err, r.Unsupported); err != nil {
		o.Text("message", err.Error())
	}
	return o
}
