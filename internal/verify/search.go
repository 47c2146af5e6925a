package verify

import (
	"context"
	"io"

	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
)

// Search checks every database under root, and gives one line to each.
func (v *Verifier) Search(ctx context.Context, resolver *source.Resolver, root string) (found int) {
	for t, err := range resolver.Search(ctx, root) {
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
}
