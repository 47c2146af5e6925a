package dump

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/filter"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
)

// hexDumpSize is how much of a damaged place is shown, unless all is asked for.
const hexDumpSize = 256

// A printer prints the spans of one log.
type printer struct {
	*Dumper
	log     *source.Log
	file    *scan.File
	subject render.Subject
	view    render.View
	filter  filter.Filter
	buffer  render.Buffer
	heading []byte // not yet printed
	lastEnd int64  // behind the last span that was no padding
}

func (p *printer) prepare(file *scan.File, o *scan.Options) (err error) {
	p.file, p.filter = file, p.Filter
	p.subject = render.Subject{Path: p.log.Path, Codec: file.Codec}
	if p.log.Layout != nil {
		p.subject.Families = p.log.Layout.Families
	}
	if p.log.Stream != nil {
		p.subject.Attrs = p.log.Stream.Attrs
	}
	traits := file.Codec.Traits()
	switch {
	case p.LDB && traits.Payload != format.Batch && traits.Payload != format.HoraeDB:
		err = errors.New("--ldb prints write batches, and this log has none")
	case (p.Stale || p.HexDump) && file.Bytes == nil:
		err = errors.New("--stale and --hexdump read a place twice, which a stream or a gzipped file does not allow; save it unpacked first")
	default:
		p.filter.Families, err = familyIDs(p.Families, p.subject.Families)
	}
	if err != nil {
		return source.Blame(p.log.Path, err)
	}
	p.view = render.NewView(p.Style, p.subject)
	if !p.Style.JSON && !p.LDB {
		var heading render.Buffer
		render.Heading(&heading, p.Style, p.subject)
		if p.heading = heading.B; !p.filter.OnContent() && p.recent == nil {
			p.printHeading()
		}
	}
	o.Fragments, o.Fold, o.MaxOps = p.Style.Fragments, !p.counts(), diagnose.MaxOps
	o.NewDigest = func() scan.Digest { return &rows{printer: p} }
	return nil
}

func (p *printer) printHeading() {
	p.buffer.B, p.heading = append(p.buffer.B, p.heading...), nil
}

func (p *printer) print(ctx context.Context, s *scan.Span) error {
	if p.hasEnough() || uint64(s.Off) >= p.filter.Offset.End {
		return diagnose.ErrEnough
	}
	switch {
	case s.Kind == scan.Run:
		if r := s.Digest.(*rows); len(r.buffer.B) > 0 {
			p.printHeading()
			r.writeTo(&p.buffer, p.lastEnd)
		}
	case s.Kind == scan.Stale && p.Stale:
		if err := p.printStale(ctx, s); err != nil {
			return err
		}
	case p.shows(s):
		p.printOne(p.view, s)
	}
	if s.Kind != scan.Padding {
		p.lastEnd = s.End()
	}
	return p.buffer.Spill()
}

// shows applies the filter, and may narrow the span's entry. Workers call it too.
func (p *printer) shows(s *scan.Span) bool {
	switch s.Kind {
	case scan.Record:
		return uint64(s.Off) >= p.filter.Offset.Start && uint64(s.Off) < p.filter.Offset.End &&
			(!p.filter.OnContent() || p.filter.Narrow(s.Entry, p.subject.Attrs))
	case scan.Damage:
		return p.filter.Covers(s) // it may have held a match
	default:
		return p.filter.Covers(s) && !p.filter.OnContent() && !p.LDB && (s.Kind != scan.Padding || p.Style.Fragments)
	}
}

func (p *printer) printOne(view render.View, s *scan.Span) {
	out := &p.buffer
	if p.recent != nil {
		out = &render.Buffer{}
	} else {
		p.printHeading()
	}
	switch {
	case !p.LDB:
		view.Span(out, s)
	case s.Kind == scan.Damage:
		p.Warn(fmt.Sprintf("%s: damage at offset %d: %s", p.log.Path, s.Off, render.DamageText(s)))
	case s.Unsupported == nil:
		render.LDBStart(out, s.Entry)
		render.LDBOffset(out, p.lastEnd)
		render.LDBOps(out, s.Entry, !p.Style.NoValues)
	}
	if s.Kind == scan.Damage && p.HexDump {
		p.hexDump(out, s)
	}
	if s.Kind == scan.Record && p.counts() {
		p.printed++
	}
	if p.recent != nil {
		p.recent.add(p, out.B, s.Kind)
	}
}

func (p *printer) hexDump(out *render.Buffer, s *scan.Span) {
	const piece = 64 << 10
	start, end := max(s.Damage.At, s.Off), s.End()
	if s.Damage.Corrected {
		start, end = s.Off, s.Off+hexDumpSize
	}
	size := int64(hexDumpSize)
	if p.Style.Full {
		size = piece
	}
	data := make([]byte, min(max(end-start, 0), size))
	n, _ := p.file.Bytes.ReadAt(data, start) // a bad sector only shortens it
	render.HexDump(out, p.Style, p.file.Codec, start, data[:n])
}

// printStale prints the records that older logs left in a span.
func (p *printer) printStale(ctx context.Context, s *scan.Span) error {
	if p.shows(s) {
		p.printOne(p.view, s)
	}
	recycling, ok := p.file.Codec.(ability.Recycling)
	if !ok {
		return nil
	}
	style := p.Style
	style.Stale = true
	view := render.NewView(style, p.subject)
	o := scan.Options{OnDamage: scan.Salvage, From: s.Off, MaxRecord: p.Scan.MaxRecord, MaxOps: diagnose.MaxOps, Fragments: style.Fragments, Jobs: 1}
	for old, err := range scan.Scan(ctx, io.NewSectionReader(p.file.Bytes, 0, s.End()), recycling.Stale(), o) {
		if err != nil {
			return source.Blame(p.log.Path, err)
		}
		if old.Origin = scan.Intact; old.Kind == scan.Record && !p.hasEnough() && p.shows(old) {
			p.printOne(view, old)
		}
		if err := p.buffer.Spill(); err != nil {
			return err
		}
	}
	return nil
}

// rows is the output of a run, made by a worker.
type rows struct {
	printer *printer
	buffer  render.Buffer
	lastEnd int64
	// offsetAt is where the offset of the first ldb row belongs, or 0.
	offsetAt int
}

func (r *rows) Reset() { r.buffer.B, r.lastEnd, r.offsetAt = r.buffer.B[:0], 0, 0 }

func (r *rows) Add(s *scan.Span) {
	p := r.printer
	switch {
	case s.Kind != scan.Record:
		return
	case !p.shows(s):
	case !p.LDB:
		p.view.Span(&r.buffer, s)
	default:
		if render.LDBStart(&r.buffer, s.Entry); r.lastEnd == 0 {
			r.offsetAt = len(r.buffer.B)
		} else {
			render.LDBOffset(&r.buffer, r.lastEnd)
		}
		render.LDBOps(&r.buffer, s.Entry, !p.Style.NoValues)
	}
	r.lastEnd = s.End()
}

// writeTo writes the rows, given the end of the record before them.
func (r *rows) writeTo(out *render.Buffer, lastEnd int64) {
	if r.offsetAt > 0 {
		out.B = append(out.B, r.buffer.B[:r.offsetAt]...)
		render.LDBOffset(out, lastEnd)
	}
	_, _ = out.Write(r.buffer.B[r.offsetAt:]) // the error is sticky
}
