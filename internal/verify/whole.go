package verify

import (
	"fmt"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/words"
)

// shortfalls finds what is no damage, and yet would make a bad backup.
func (v *Verifier) shortfalls(r *result) (findings []dbdir.Finding) {
	var lack string
	switch {
	case r.IsDir && r.Database.Layout().Loose:
		lack = "this directory holds logs, but not the rest of a database"
	case r.IsDir || len(r.reports) == 0 || r.reports[0].Err != nil || v.Scan.End > 0:
	case r.reports[0].Size == 0:
		lack = "this file is empty"
	case v.Whole:
		lack = "this is one file, and --whole asks for a database's directory"
	}
	if lack != "" {
		findings = append(findings, dbdir.Finding{Path: r.Path, Code: "not-a-database", Incomplete: true, Message: lack})
	}
	for _, report := range r.live {
		if v.Scan.End == 0 && isZeroed(report) {
			findings = append(findings, dbdir.Finding{Path: report.Path, Code: "log-zeroed", Incomplete: true, Message: fmt.Sprintf(
				"this log holds only zeros (%s). Unless the engine preallocates its logs, a power loss or a bad copy has taken its records",
				words.Size(report.Size))})
		}
	}
	return findings
}

func isZeroed(r *diagnose.Report) bool {
	return r.Status() == diagnose.Clean && r.Size > 0 && r.DataEnd == 0 && r.StaleBytes == 0 && !r.EndMarker
}

// judge gives a finding the severity that the user has asked for.
func (v *Verifier) judge(f dbdir.Finding) dbdir.Finding {
	f.Error = f.Error || f.Incomplete && v.Whole
	return f
}
