package cmd

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"sync/atomic"

	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
)

// resolve returns the targets of the paths that have any, and tells failed of the others.
func (o *common) resolve(ctx context.Context, paths []string, failed func(path string, err error)) (targets []*source.Target) {
	for i, path := range paths {
		t, err := o.resolver.Resolve(ctx, path)
		if path == source.Stdin && slices.Contains(paths[:i], path) {
			err = errors.New("standard input can be read only once")
		} else if err == nil && t.IsDir && o.scan.End > 0 {
			err = source.Blame(path, errors.New("--range applies to a file, and this is a directory"))
		}
		if err != nil {
			failed(path, err)
		} else {
			targets = append(targets, t)
		}
	}
	return targets
}

// logs resolves paths for a command that prints what logs hold. What is wrong with
// a directory goes to stderr, and to the JSON.
func (o *common) logs(ctx context.Context, paths []string, page *render.Page) (logs []*source.Log) {
	for _, t := range o.resolve(ctx, paths, func(_ string, err error) { o.fail(err) }) {
		logs = append(logs, t.All(false, o.obsolete)...)
		for i := 0; t.IsDir && i < len(t.Database.Layout().Findings); i++ {
			if f := t.Database.Layout().Findings[i]; f.Error {
				o.worsen(diagnose.Damaged)
				if o.warning(render.FindingText(f)); page.JSON {
					page.Finding(f)
				}
			}
		}
	}
	_ = page.Flush()
	return logs
}

// conclude reports on stderr what reading logs has found.
func (o *common) conclude(logs []*source.Log, reports []*diagnose.Report) {
	if len(reports) == 0 && slices.ContainsFunc(logs, (*source.Log).IsNoLog) {
		o.fail(source.Blame(filepath.Dir(logs[0].Path), source.ErrNoLogs))
	}
	o.worsen(diagnose.Worst(reports))
	said := map[string]bool{}
	for _, r := range reports {
		for _, note := range r.Notes {
			if !said[note] {
				said[note] = true
				o.note(r.Path + ": " + note)
			}
		}
		for _, err := range []error{r.Err, r.Unsupported} {
			if err != nil {
				o.fail(err)
			}
		}
	}
}

// showProgress draws a bar, on a terminal, for work of so many bytes.
func (c *console) showProgress(total int64) *atomic.Int64 {
	if c.errWidth == 0 || total <= 0 {
		return nil
	}
	c.stopProgress()
	c.progress = render.StartProgress(c.stderr, c.errWidth, total)
	return &c.progress.Done
}

// watch shows the progress of reading logs so many times.
func (o *common) watch(logs []*source.Log, passes int64) {
	var total int64
	for i := 0; i < len(logs) && o.errWidth > 0; i++ {
		size := logs[i].Size()
		if size < 0 {
			return
		}
		if o.scan.End > 0 {
			size = max(min(size, o.scan.End)-o.scan.Start, 0)
		}
		total += size
	}
	o.scan.Progress = o.showProgress(total * passes)
}
