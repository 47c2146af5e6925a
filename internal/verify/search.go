package verify

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
)

// Search checks every database under root, and gives one line to each.
func (v *Verifier) Search(ctx context.Context, resolver *source.Resolver, root string) (found int) {
	for t, err := range resolver.Search(ctx, root) {
		if other, ok := errors.AsType[*source.NoLogsError](err); ok {
			found += v.remains(other.Findings)
			continue
		}
		if err != nil {
			v.Unreadable(root, err)
			continue
		}
		losses := io.Discard
		if v.Page.JSON {
			losses = &heldWriter{page: v.Page, released: true}
		}
		if r := v.examine(ctx, []*source.Target{t}, losses)[0]; r.err == nil && ctx.Err() == nil {
			found++
			v.Summary.add(r.summary)
			v.databaseLine(r)
		}
		if v.Page.Flush() != nil {
			break
		}
	}
	return found
}

// remains reports what is left of a database, and counts it if that is an error.
func (v *Verifier) remains(findings []dbdir.Finding) int {
	var r result
	for _, f := range findings {
		r.findings = append(r.findings, v.judge(f))
		v.Page.Finding(v.judge(f))
	}
	v.countErrors(&r)
	v.Summary.add(r.summary)
	return len(r.reasons)
}

func (v *Verifier) databaseLine(r *result) {
	p, engine := v.Page, r.Database.Layout().Engine
	if p.JSON {
		v.findings(r)
		v.files(r.reports)
		p.Line("database").Text("file", r.Path).Text("engine", engine).Text("status", r.summary.Status.String()).
			Int("records", r.summary.Records).Int("lost_bytes", r.summary.LostBytes).End()
		return
	}
	for _, report := range r.reports {
		v.failures(report)
	}
	status := r.summary.Status.String()
	p.Print(p.StatusTint(r.summary.Status).Paint(status) + "            "[len(status):] + words.Safe(r.Path) +
		p.Palette.Faint.Paint(" ("+engine+", "+words.Count(r.summary.Records, "record")+")"))
	if len(r.reasons) > 0 {
		p.Paragraph("  ", "    ", r.reasons[0])
		p.Command(slices.Concat([]string{"waltool", "verify", words.Operand(r.Path)}, v.ownFlags())...)
		return
	}
	for _, f := range r.findings {
		if f.Incomplete {
			p.Paragraph("  ", "    ", render.FindingText(f))
		}
	}
}

// ownFlags returns the flags with which verify comes to the same verdict again.
func (v *Verifier) ownFlags() []string {
	flags := slices.Clone(v.Flags)
	if v.Obsolete {
		flags = append(flags, "--obsolete")
	}
	if v.Whole {
		flags = append(flags, "--whole")
	}
	return flags
}
