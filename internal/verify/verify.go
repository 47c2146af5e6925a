// Package verify checks logs and databases, and tells their user what is wrong and
// what to do about it.
package verify

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
)

// A Verifier writes one report.
type Verifier struct {
	Scan          scan.Options
	AllowTornTail bool
	Obsolete      bool
	// Whole makes it an error if a path is less than a complete database.
	Whole bool
	// Flags are those that a suggested command must repeat.
	Flags []string
	Page  *render.Page
	// Fail is told of each error that keeps a path from being checked.
	Fail func(error)
	// Blame, if set, is told in one line of each reason for a bad verdict.
	Blame func(string)

	Summary Summary
}

// A Summary is the state of all that was checked.
type Summary struct {
	Status diagnose.Status
	// Verdict is Status, but for the torn tails that are allowed.
	Verdict            diagnose.Status
	Records, LostBytes int64
}

func (s *Summary) add(other Summary) {
	s.Status, s.Verdict = max(s.Status, other.Status), max(s.Verdict, other.Verdict)
	s.Records += other.Records
	s.LostBytes += other.LostBytes
}

// A result is all that is known about one path.
type result struct {
	*source.Target
	reports, live []*diagnose.Report
	findings      []dbdir.Finding
	verdicts      []dbdir.Verdict
	choices       []diagnose.Choice
	warnings      []string
	reasons       []string // for a bad verdict, one line each
	summary       Summary
	err           error
}

// Verify checks targets and writes the report, all but its summary line.
func (v *Verifier) Verify(ctx context.Context, targets []*source.Target) {
	// Losses wait, as far as memory allows, for a warning that must come first.
	losses := &heldWriter{page: v.Page}
	results := v.examine(ctx, targets, losses)
	if ctx.Err() != nil {
		return
	}
	for _, r := range results {
		v.warnOfRestart(r)
	}
	losses.release()
	v.Page.Gap()
	var reports []*diagnose.Report
	for _, r := range results {
		v.findings(r)
		v.Summary.add(r.summary)
		reports = append(reports, r.reports...)
	}
	v.files(reports)
	for _, r := range results {
		v.forecast(r)
		v.advise(r)
	}
}

// Unreadable counts a path that could not be looked at.
func (v *Verifier) Unreadable(path string, err error) {
	v.Fail(err)
	v.Summary.add(Summary{Status: diagnose.Unreadable, Verdict: diagnose.Unreadable})
	if v.Page.JSON {
		v.fileLine(&diagnose.Report{Outcome: dbdir.Outcome{Path: path}, Err: err, Log: &source.Log{}})
	}
}

func (v *Verifier) examine(ctx context.Context, targets []*source.Target, losses io.Writer) []*result {
	results := make([]*result, len(targets))
	var logs []*source.Log
	owner := map[*source.Log]*result{}
	for i, t := range targets {
		results[i] = &result{Target: t}
		for _, log := range t.All(true, v.Obsolete) {
			logs, owner[log] = append(logs, log), results[i]
		}
	}
	reports, _ := diagnose.ExamineAll(ctx, logs, diagnose.Counting(v.Scan), false, losses, func(log *source.Log, out io.Writer) diagnose.Reading {
		page := &render.Page{Buffer: render.Buffer{Sink: out}, Style: v.Page.Style, Width: v.Page.Width}
		return diagnose.Reading{
			Prepare: func(file *scan.File, _ *scan.Options) (diagnose.Visitor, error) {
				lister := &LossLister{Page: page, Suggests: true, Flags: v.Flags}
				return func(s *scan.Span) error {
					if s.Kind == scan.Damage {
						lister.List(ctx, log.Path, file, s)
					}
					return page.Spill()
				}, nil
			},
			Finish: func(*diagnose.Report) { _ = page.Flush() }, // the main page keeps that error
		}
	})
	for _, report := range reports {
		r := owner[report.Log]
		if r.reports = append(r.reports, report); !r.IsDir || report.Log.Stream != nil {
			r.live = append(r.live, report)
		}
	}
	for _, r := range results {
		v.diagnose(ctx, r)
	}
	return results
}

func (v *Verifier) diagnose(ctx context.Context, r *result) {
	if whole := v.Scan.End == 0; whole {
		r.choices = diagnose.Choices(ctx, r.live, v.Scan)
		salvage := v.Scan
		salvage.OnDamage = scan.Salvage
		r.warnings = diagnose.Consequences(ctx, r.live, salvage)
	}
	if r.IsDir {
		assessment := diagnose.Assess(r.Database, r.live)
		r.findings, r.verdicts = slices.Concat(r.Database.Layout().Findings, assessment.Findings), assessment.Verdicts
		if len(r.reports) == 0 && len(r.Logs) > 0 {
			r.err = source.Blame(r.Path, source.ErrNoLogs)
			r.summary.add(Summary{Status: diagnose.Unreadable, Verdict: diagnose.Unreadable})
			return
		}
	}
	r.findings = append(r.findings, v.shortfalls(r)...)
	for i, f := range r.findings {
		r.findings[i] = v.judge(f)
	}
	for _, report := range r.reports {
		report.Blamed = r.IsDir && slices.ContainsFunc(r.findings, func(f dbdir.Finding) bool { return f.Error && f.Path == report.Path })
		s := Summary{Status: report.Status(), Verdict: report.Status(), LostBytes: report.LostBytes}
		if !r.IsDir || !report.Log.Control {
			s.Records = report.Records
		}
		if s.Status == diagnose.TornTail && v.AllowTornTail && (!r.IsDir || report.Log.Newest) {
			s.Verdict = diagnose.Clean
		}
		if r.summary.add(s); s.Verdict != diagnose.Clean && len(report.Losses) > 0 {
			v.blame(r, fmt.Sprintf("%s: damage at offset %d (%s)", report.Path, report.Losses[0].Offset, report.Losses[0].Fault))
		}
	}
	v.countErrors(r)
}

func (v *Verifier) countErrors(r *result) {
	for _, f := range r.findings {
		if f.Error {
			r.summary.add(Summary{Status: diagnose.Damaged, Verdict: diagnose.Damaged})
			v.blame(r, render.FindingText(f))
		}
	}
}

func (v *Verifier) blame(r *result, reason string) {
	if r.reasons = append(r.reasons, reason); v.Blame != nil {
		v.Blame(reason)
	}
}
