package segment

import (
	"cmp"
	"fmt"
	"path/filepath"

	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
)

func (db *database) Assess(outcomes []dbdir.Outcome) dbdir.Assessment {
	var findings []dbdir.Finding
	f := forecast{obstacle: db.obstacle}
	rest := outcomes
	for _, r := range db.regions {
		n := min(len(r.segments), len(rest))
		findings = append(findings, logdir.EarlyTears(rest[:n])...)
		findings = append(findings, sequenceBreaks(rest[:n])...)
		for i := range n {
			f.add(r.segments[i], &rest[i], i == len(r.segments)-1)
		}
		rest = rest[n:]
	}
	return dbdir.Assessment{Findings: findings, Verdicts: []dbdir.Verdict{f.verdict(outcomes)}}
}

// sequenceBreaks notes where a segment does not go on from the one before it.
func sequenceBreaks(outcomes []dbdir.Outcome) []dbdir.Finding {
	var findings []dbdir.Finding
	var before *dbdir.Outcome
	for i := range outcomes {
		o := &outcomes[i]
		switch {
		case !o.HasSeq:
			continue
		case before == nil:
		case o.FirstSeq <= before.LastSeq:
			findings = append(findings, dbdir.Finding{Path: o.Path, Code: "sequence-falls", Message: fmt.Sprintf(
				"this segment starts at sequence %d, though %s has reached %d; a table rejects a sequence that falls",
				o.FirstSeq, filepath.Base(before.Path), before.LastSeq)})
		case o.FirstSeq > before.LastSeq+1:
			cause := "that is normal after a trim or a refused write"
			if logdir.EndsDamaged(before) || len(o.Losses) > 0 && o.Losses[0].RecordsBefore == 0 {
				cause = "the damage at this place may have taken them"
			}
			findings = append(findings, dbdir.Finding{Path: o.Path, Code: "sequence-gap", Message: fmt.Sprintf(
				"sequences %d to %d are missing before this segment; %s", before.LastSeq+1, o.FirstSeq-1, cause)})
		}
		before = o
	}
	return findings
}

// A forecast follows today's HoraeDB, which reads each segment up to the first
// record that it cannot decode and takes that for the end.
type forecast struct {
	obstacle string
	// foreign records are of a layout or in a file that it does not read, and
	// hidden ones lie behind damage.
	foreign, hidden int64
	overwrites      bool
}

func (f *forecast) add(s segmentFile, o *dbdir.Outcome, newest bool) {
	if s.old {
		f.foreign += o.Intact
		return
	}
	if len(o.Losses) > 0 && o.Losses[0].Offset < int64(len(fileHeader)) {
		f.obstacle = cmp.Or(f.obstacle, "refuses to open, because the header of "+s.Path+" is damaged")
	}
	lost := logdir.Behind(o)
	if o.Traits.Variant == "" {
		f.hidden += lost
	} else {
		lost = o.Intact
		f.foreign += lost
	}
	f.overwrites = f.overwrites || newest && lost > 0
}

func (f *forecast) verdict(outcomes []dbdir.Outcome) dbdir.Verdict {
	if f.obstacle != "" {
		return logdir.Refuses(f.obstacle)
	}
	why := "it takes the first damage in a segment for its end"
	switch {
	case f.foreign > 0 && f.hidden > 0:
		why += ", and reads only the current layout in files named seg_N"
	case f.foreign > 0:
		why = "since version 2.1 it reads only the current layout in files named seg_N"
	}
	v := logdir.Opens(outcomes, f.foreign+f.hidden, why)
	if f.overwrites {
		v.Destroys = true
		v.Message += "; its next writes overwrite those in the newest segment"
	}
	return v
}
