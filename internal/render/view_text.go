package render

import (
	"fmt"
	"iter"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

// The widths of the columns.
const (
	offsetWidth = 10
	seqWidth    = 10
	nameWidth   = 7
)

type textView struct {
	Style
	Subject
	indent string // up to the third column
	hasSeq bool
}

func newTextView(style Style, subject Subject) *textView {
	v := &textView{Style: style, Subject: subject, indent: spaces[:offsetWidth+2]}
	if v.hasSeq = style.Fragments || style.Stale || subject.Codec.Traits().Order != format.Unnumbered; v.hasSeq {
		v.indent = spaces[:offsetWidth+seqWidth+2]
	}
	return v
}

// Heading introduces a file in text.
func Heading(b *Buffer, style Style, subject Subject) {
	v := newTextView(style, subject)
	b.tinted(style.Palette.Strong, words.Safe(subject.Path))
	b.text(" (" + Describe(subject.Codec.Traits()) + ")\n")
	columns := fmt.Sprintf("%*s  RECORD", offsetWidth, "OFFSET")
	if style.Fragments {
		columns = fmt.Sprintf("%*s%*s  FRAGMENT", offsetWidth, "OFFSET", seqWidth, "LENGTH")
	} else if v.hasSeq {
		columns = fmt.Sprintf("%*s%*s  RECORD", offsetWidth, "OFFSET", seqWidth, "SEQ")
	}
	b.tinted(style.Palette.Faint, columns)
	b.char('\n')
}

// Describe names a file's format, with whatever is not ordinary about it.
func Describe(t format.Traits) string {
	name := t.Format
	if variant := strings.TrimPrefix(strings.TrimPrefix(t.Variant, "plain"), ","); variant != "" {
		name += " " + variant
	}
	if t.Payload != format.Auto && t.Payload != format.Batch {
		name += " " + string(t.Payload)
	}
	return name
}

func (v *textView) Span(b *Buffer, s *scan.Span) {
	switch {
	case s.Kind == scan.Damage:
		v.start(b, s.Off, uint64(s.Len), v.Fragments)
		label, tint := damageLabel(s, v.Palette)
		b.tinted(tint, label)
		b.text(" " + DamageText(s) + "\n")
	case v.Fragments:
		v.physical(b, s)
	case s.Kind == scan.Stale:
		v.start(b, s.Off, 0, false)
		b.tinted(v.Palette.Faint, "stale   "+words.Count(s.Len, "byte")+" that the engine does not replay")
		b.char('\n')
	case s.Kind != scan.Padding:
		v.start(b, s.Off, s.Entry.Seq, s.Entry.HasSeq)
		v.entry(b, s)
	}
}

// start writes the offset, and the second column if there is a number for it.
func (v *textView) start(b *Buffer, off int64, second uint64, hasSecond bool) {
	b.text(v.Palette.Faint.on)
	b.rightAligned(uint64(off), offsetWidth)
	b.text(v.Palette.Faint.off)
	if hasSecond && v.hasSeq {
		b.rightAligned(second, seqWidth)
		b.text("  ")
	} else {
		b.text(v.indent[offsetWidth:])
	}
}

func (v *textView) name(b *Buffer, tint Tint, name string) {
	b.tinted(tint, name)
	b.text(spaces[:max(nameWidth-len(name), 0)])
}

func (v *textView) entry(b *Buffer, s *scan.Span) {
	e, start := s.Entry, len(b.B)
	switch {
	case s.Unsupported != nil:
		b.tinted(v.Palette.Warn, words.Safe(s.Unsupported.Error()))
		v.payload(b, start, e)
	case e.Meta:
		v.name(b, v.Palette.Faint, "meta")
	case e.Form != format.AsOps:
		v.name(b, v.Palette.Good, "record")
		if e.Form == format.AsPayload && e.Items == nil {
			v.payload(b, start, e)
		}
	case len(e.Ops) == 0 && e.MoreOps == nil:
		b.tinted(v.Palette.Faint, "(empty batch)")
	default:
		v.ops(b, s)
		return
	}
	v.endFirstLine(b, s)
	if e.Items != nil {
		v.items(b, e.Items)
	}
}

func (v *textView) ops(b *Buffer, s *scan.Span) {
	first := true
	for op := range s.Entry.AllOps() {
		if first {
			v.op(b, op)
			v.endFirstLine(b, s)
			first = false
			continue
		}
		_ = b.Spill() // the error is sticky
		b.text(v.indent)
		v.op(b, op)
		b.char('\n')
	}
}

func (v *textView) endFirstLine(b *Buffer, s *scan.Span) {
	if b.attrs(v.shownAttrs(s.Entry.Attrs), &v.Style); v.Stale {
		b.tinted(v.Palette.Warn, "  [stale]")
	} else if s.Origin != scan.Intact {
		b.tinted(v.Palette.Warn, "  ["+s.Origin.String()+"]")
	}
	b.char('\n')
}

func (v *textView) items(b *Buffer, items iter.Seq[format.Item]) {
	for item := range items {
		_ = b.Spill() // the error is sticky
		b.text(v.indent)
		b.text("  ")
		b.tinted(v.Palette.Key, item.Name)
		b.attrs(item.Attrs, &v.Style)
		b.char('\n')
	}
}

func (v *textView) payload(b *Buffer, start int, e *format.Entry) {
	if !v.NoValues {
		b.char(' ')
		b.quoted(e.Payload, &v.Style, v.room(b, start, e.Payload))
	}
}

func (v *textView) op(b *Buffer, op *format.Op) {
	key, value := op.Kind.Fields()
	start, tint := len(b.B), v.Palette.Good
	if value != "value" {
		tint = v.Palette.Warn
	}
	if key == "" && value == "" {
		b.tinted(tint, op.Kind.String())
	} else {
		v.name(b, tint, op.Kind.String())
	}
	if op.Family != 0 {
		b.text(" [" + FamilyName(v.Families, op.Family) + "]")
	}
	if key != "" {
		b.char(' ')
		b.text(v.Palette.Key.on)
		b.quoted(op.Key, &v.Style, shortKey)
		b.text(v.Palette.Key.off)
	}
	if value != "" && (value != "value" || !v.NoValues) {
		switch {
		case value == "end":
			b.text(" to ")
		case key != "" && value == "value":
			b.text(" = ")
		default:
			b.char(' ')
		}
		b.quoted(op.Value, &v.Style, v.room(b, start, op.Value))
	}
	b.attrs(op.Attrs, &v.Style)
}

// room returns how much of a value fits in the row whose last column starts at b.B[start].
func (v *textView) room(b *Buffer, start int, value []byte) int {
	const least, quotes = 8, 2
	if v.Columns == 0 || v.Full {
		return shortValue
	}
	room := v.Columns - len(v.indent) - visibleWidth(string(b.B[start:])) - quotes
	if len(value) > room {
		room -= len(fmt.Sprintf("... (%d bytes)", len(value)))
	}
	return max(room, least)
}

// FamilyName returns a column family's name, or failing that its number.
func FamilyName(families map[uint32]dbdir.Family, id uint32) string {
	if name := families[id].Name; name != "" {
		return words.Safe(name)
	}
	return fmt.Sprintf("cf %d", id)
}

func (v *textView) physical(b *Buffer, s *scan.Span) {
	if s.Kind == scan.Padding || s.Kind == scan.Stale {
		v.start(b, s.Off, uint64(s.Len), true)
		name := "stale"
		if s.Kind == scan.Padding {
			name = s.Padding.String()
		}
		b.tinted(v.Palette.Faint, name)
		b.char('\n')
		return
	}
	at := s.Off
	for _, f := range s.Fragments {
		if f.Off > at {
			v.physical(b, &scan.Span{Off: at, Len: f.Off - at, Kind: scan.Padding})
		}
		v.start(b, f.Off, uint64(f.Len), true)
		v.name(b, v.Palette.Good, f.Role.String())
		for _, field := range headerFields(v.Codec, f.Header) {
			b.text(fmt.Sprintf(" %s[% x]", v.Palette.Faint.Paint(field.Name+"="), field.Bytes)) // as stored, not a number
		}
		b.char('\n')
		at = f.Off + int64(f.Len)
	}
}
