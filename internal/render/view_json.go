package render

import (
	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/scan"
)

type jsonView struct {
	Style
	Subject
	recordStart []byte // the same on every line
}

func newJSONView(style Style, subject Subject) *jsonView {
	v := &jsonView{Style: style, Subject: subject}
	var start Buffer
	lineType := "record"
	if style.Stale {
		lineType = "stale_record" // so that nothing takes it for live data
	}
	start.Line(lineType).Text("file", subject.Path).Attrs(subject.Attrs)
	v.recordStart = start.B
	return v
}

func (v *jsonView) Span(b *Buffer, s *scan.Span) {
	switch {
	case s.Kind == scan.Damage:
		DamageLine(b, v.Path, s).End()
	case v.Fragments:
		v.physical(b, s)
	case s.Kind == scan.Record:
		b.B = append(b.B, v.recordStart...)
		v.entry(Object{b: b, Hex: v.Hex}, s)
	case s.Kind == scan.Meta:
		o := b.Line("meta").Text("file", v.Path)
		o.Hex = v.Hex
		v.entry(o, s)
	}
}

func (v *jsonView) entry(o Object, s *scan.Span) {
	e := s.Entry
	o.Uint("offset", uint64(s.Off))
	if e.HasSeq {
		o.Uint("seq", e.Seq)
	}
	if s.Origin != scan.Intact {
		o.word("recovered", s.Origin.String())
	}
	if len(e.Attrs) > 0 {
		o.Attrs(v.shownAttrs(e.Attrs))
	}
	if s.Unsupported != nil {
		o.Text("unsupported", s.Unsupported.Error())
	} else if e.Form == format.AsOps {
		o.openArray("ops")
		for op := range e.AllOps() {
			o.openElement()
			v.op(o, op)
			o.closeElement()
		}
		o.closeArray()
	}
	if e.Items != nil {
		o.items(e.Items)
	}
	if (e.Form == format.AsPayload || s.Unsupported != nil) && (!v.NoValues || e.Meta) {
		o.Bytes("payload", e.Payload)
	}
	o.End()
}

func (v *jsonView) op(o Object, op *format.Op) {
	o.word("op", op.Kind.String())
	o.family(op.Family, v.Families)
	key, value := op.Kind.Fields()
	if key != "" {
		o.Bytes(key, op.Key)
	}
	if value != "" && (value != "value" || !v.NoValues) {
		o.Bytes(value, op.Value)
	}
	o.Attrs(op.Attrs)
}

func (o Object) family(id uint32, families map[uint32]dbdir.Family) {
	if id == 0 {
		return
	}
	if o.Uint("cf", uint64(id)); families[id].Name != "" {
		o.Text("cf_name", families[id].Name)
	}
}

func (v *jsonView) physical(b *Buffer, s *scan.Span) {
	place := func(lineType string, off, length int64) Object {
		return b.Line(lineType).Text("file", v.Path).Int("offset", off).Int("length", length)
	}
	switch s.Kind {
	case scan.Padding:
		place("padding", s.Off, s.Len).Text("kind", s.Padding.String()).End()
	case scan.Stale:
		place("stale", s.Off, s.Len).End()
	default:
		at := s.Off
		for _, f := range s.Fragments {
			if f.Off > at {
				v.physical(b, &scan.Span{Off: at, Len: f.Off - at, Kind: scan.Padding})
			}
			o := place("fragment", f.Off, int64(f.Len)).Text("role", f.Role.String())
			o.Hex = true
			o.Bytes("header", f.Header).End()
			at = f.Off + int64(f.Len)
		}
	}
}

// DamageLine starts the line of a damaged span.
func DamageLine(b *Buffer, path string, s *scan.Span) Object {
	d, off, length := s.Damage, s.Off, s.Len
	if d.Corrected {
		off, length = d.At, 1
	}
	o := b.Line("damage").Text("file", path).Int("offset", off).Int("length", length)
	o.Text("kind", d.Fault.String()).Text("message", d.Message)
	if d.HasSeqBefore {
		o.Uint("seq_before", d.SeqBefore)
	}
	if d.HasSeqAfter {
		o.Uint("seq_after", d.SeqAfter)
	}
	if d.Corrected {
		o.Bool("corrected", true)
	}
	return o
}
