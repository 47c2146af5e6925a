package render

import (
	"cmp"

	"github.com/waltool/waltool/internal/diagnose"
)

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
