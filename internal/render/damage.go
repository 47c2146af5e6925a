package render

import (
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

// shownKeys is how many of a loss's keys the text names.
const shownKeys = 5

// MoreKeys holds the commands, if any, that show the keys that a report leaves out.
type MoreKeys struct{ Intact, Unverified []string }

// Loss reports a damaged span by itself, with the sequences and keys that it costs.
func (p *Page) Loss(path string, s *scan.Span, remains diagnose.Remains, more MoreKeys) {
	if p.JSON {
		o := DamageLine(&p.Buffer, path, s)
		if o.Hex = p.Hex; len(remains.Ops) > 0 {
			o.Array("lost_ops", len(remains.Ops), func(i int, o Object) {
				lostOp(o, &remains.Ops[i], i < remains.Unverified)
			})
		}
		if remains.Truncated {
			if o.Bool("lost_ops_truncated", true); more.Intact != nil {
				o.Text("command", words.Command(more.Intact...))
			}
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
	if len(remains.Ops) == 0 {
		return
	}
	p.Paragraph("  ", "  ", "it held: "+p.lostKeys(remains))
	if remains.Unverified > shownKeys && more.Unverified != nil {
		p.Print("  to see all unverified ones: " + p.Palette.Strong.Paint(words.Command(more.Unverified...)))
	}
	if (remains.Truncated || len(remains.Ops) > max(shownKeys, remains.Unverified)) && more.Intact != nil {
		p.Print("  to see all intact ones: " + p.Palette.Strong.Paint(words.Command(more.Intact...)))
	}
}

func lostOp(o Object, op *format.Op, unverified bool) {
	o.word("op", op.Kind.String())
	o.family(op.Family, nil)
	if o.Bytes("key", op.Key); unverified {
		o.Bool("unverified", true)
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
	var keys []string
	for i, op := range remains.Ops[:min(len(remains.Ops), shownKeys)] {
		key := op.Kind.String() + " " + Quote(op.Key, p.Style)
		if i < remains.Unverified {
			key += " (unverified)"
		}
		keys = append(keys, key)
	}
	if len(remains.Ops) > shownKeys || remains.Truncated {
		keys = append(keys, "and more")
	}
	return strings.Join(keys, ", ")
}
