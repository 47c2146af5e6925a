package verify

import (
	"fmt"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/words"
)

// warnOfRestart comes before all else, since the user may be about to try one.
func (v *Verifier) warnOfRestart(r *result) {
	if r.summary.Status > diagnose.TornTail && len(r.verdicts) > 0 && r.verdicts[0].Destroys {
		v.Page.Warning(fmt.Sprintf("do not start %s on %s before you have a copy: that would destroy what can still be recovered",
			r.Database.Layout().Engine, r.Path))
		v.Page.Gap()
	}
}

func (v *Verifier) findings(r *result) {
	if r.err != nil {
		v.Fail(r.err)
		return
	}
	if r.IsDir && !r.Database.Layout().Loose {
		db := r.Database
		what := "database"
		if db.Layout().Backup {
			what = "backup"
		}
		line := fmt.Sprintf("%s: a %s %s with %s", r.Path, db.Layout().Engine, what, words.Count(int64(len(db.Live)), "live log"))
		if len(db.Obsolete) > 0 && !v.Obsolete {
			var obsolete []string
			for _, log := range db.Obsolete {
				obsolete = append(obsolete, log.Path)
			}
			line += "; obsolete, and read only with --obsolete: " + dbdir.SomeNames(obsolete)
		}
		v.Page.Paragraph("", "  ", line)
	}
	said := map[string]bool{}
	for _, isError := range []bool{true, false} {
		for _, f := range r.findings {
			if said[f.Message] = true; f.Error == isError {
				v.Page.Finding(f)
			}
		}
	}
	for _, report := range r.reports {
		v.failures(report)
		for _, note := range report.Notes {
			if !said[note] {
				said[note] = true
				v.Page.Finding(dbdir.Finding{Path: report.Path, Code: "file-note", Message: note})
			}
		}
	}
}

func (v *Verifier) failures(report *diagnose.Report) {
	for _, err := range []error{report.Err, report.Unsupported} {
		if err != nil {
			v.Fail(err)
		}
	}
}

func (v *Verifier) files(reports []*diagnose.Report) {
	var rows [][]string
	for _, r := range reports {
		if v.Page.JSON {
			v.fileLine(r)
		} else if r.Traits.Format != "" {
			status := v.Page.StatusTint(r.Status()).Paint(r.Status().String())
			if r.Log.Obsolete {
				status += " (obsolete)"
			}
			rows = append(rows, []string{words.Safe(r.Path), render.Describe(r.Traits), words.Size(r.Size), words.Number(r.Records), status})
		}
	}
	v.Page.Table([]string{"FILE", "FORMAT", ">SIZE", ">RECORDS", "STATUS"}, rows)
}

func (v *Verifier) fileLine(r *diagnose.Report) {
	o := v.Page.FileLine(r)
	if r.Log.Obsolete {
		o.Bool("obsolete", true)
	}
	o.End()
	_ = v.Page.Spill() // the error is sticky
}

func (v *Verifier) forecast(r *result) {
	p := v.Page
	for i, verdict := range r.verdicts {
		engine, mode := r.Database.Layout().Engine, " ("+verdict.Mode+")"
		if i > 0 {
			mode = " in its strictest mode" + mode
		} else if verdict.Mode == "default" {
			mode = ""
		}
		p.Paragraph(p.Palette.Strong.Paint("forecast:")+" ", "  ", engine+mode+" "+verdict.Message)
		if p.JSON {
			p.Line("forecast").Text("file", r.Path).Text("engine", engine).Text("mode", verdict.Mode).Bool("opens", verdict.Opens).
				Int("lost_intact", verdict.Drops).Bool("destroys", verdict.Destroys).Text("message", verdict.Message).End()
		}
	}
	for _, warning := range r.warnings {
		p.Warning(warning)
	}
}

func unmendable(f dbdir.Finding) bool { return f.Error && !f.Incomplete && len(f.Fix) == 0 }
