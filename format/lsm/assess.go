package lsm

import (
	"fmt"
	"slices"

	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// An assessor gathers the findings about the live logs. Those about damage are
// notes, since it is reported where it is read, and repair mends it unasked.
type assessor struct {
	db       *database
	outcomes []dbdir.Outcome
	findings []dbdir.Finding
}

func (db *database) Assess(outcomes []dbdir.Outcome) dbdir.Assessment {
	if len(outcomes) != len(db.live) {
		return dbdir.Assessment{}
	}
	a := assessor{db: db, outcomes: outcomes}
	a.noteTears()
	a.noteGaps()
	if db.layout.Loose {
		return dbdir.Assessment{Findings: a.findings}
	}
	a.checkEndings()
	a.noteTables()
	assessment := dbdir.Assessment{Findings: a.findings}
	// With an unknown tag it is not known which logs the engine reads.
	if !db.manifest.unknownTag && db.backup == nil {
		for _, m := range db.modes() {
			assessment.Verdicts = append(assessment.Verdicts, db.forecast(m, outcomes))
		}
	}
	return assessment
}

func (a *assessor) note(path, code, message string) {
	a.findings = append(a.findings, dbdir.Finding{Path: path, Code: code, Message: message})
}

// isDamaged does not count the tear at which Pebble failed over to the next part.
func (a *assessor) isDamaged(i int) bool {
	continued := i+1 < len(a.outcomes) && a.db.live[i+1].Overlaps
	return hasMoreThanATear(a.outcomes[i]) || a.outcomes[i].Faults > 0 && !continued
}

func (a *assessor) noteTears() {
	for _, tear := range logdir.EarlyTears(a.outcomes) {
		if a.isDamaged(slices.IndexFunc(a.outcomes, func(o dbdir.Outcome) bool { return o.Path == tear.Path })) {
			a.findings = append(a.findings, tear)
		}
	}
}

// checkEndings finds the tails that are harmless in themselves, but that Pebble
// tolerates only in its newest log.
func (a *assessor) checkEndings() {
	db := a.db
	for i := 0; db.engine == pebble && i+1 < len(a.outcomes); i++ {
		l, o := db.live[i], a.outcomes[i]
		if o.Faults > 0 || o.EndMarker || o.DataEnd == o.Size || l.misnumbered {
			continue
		}
		w := db.newWalk(l.File, o.DataEnd, nil)
		if _, s := db.pebbleRules(w, db.live[i+1]).read(w); s.reaction == refuse {
			a.findings = append(a.findings, dbdir.Finding{
				Path: l.Path, Code: "older-log-unclosed", Error: true, Fix: []dbdir.Edit{{Path: l.Path, Action: dbdir.Rewrite}},
				Message: fmt.Sprintf("%q is not the newest log, yet has zeros or old bytes behind its last record and no end marker. "+
					"Pebble refuses that, and its last writes may be lost. Repair cuts those bytes off.", l.name),
			})
		}
	}
}

func (a *assessor) noteGaps() {
	previous := -1
	for i, o := range a.outcomes {
		if !o.HasSeq {
			continue
		}
		if previous >= 0 && o.FirstSeq > 0 && o.FirstSeq-1 > a.outcomes[previous].LastSeq {
			meaning := "That alone is no sign of loss: writes that bypass the log, ingested tables and commits take numbers too."
			if a.losesEdge(previous, i) || a.db.live[i].AfterHole {
				meaning = "There is damage in between, so these writes were probably lost with it."
			}
			a.note(a.db.live[i].Path, "sequence-gap", fmt.Sprintf("%q ends with the sequence %d, and %q starts with %d. %s",
				a.db.live[previous].name, a.outcomes[previous].LastSeq, a.db.live[i].name, o.FirstSeq, meaning))
		}
		previous = i
	}
}

// losesEdge reports damage between the last record of one log and the first of a
// later one.
func (a *assessor) losesEdge(from, to int) bool {
	for i := from; i <= to; i++ {
		o := a.outcomes[i]
		if slices.ContainsFunc(o.Losses, func(l dbdir.Loss) bool {
			return i < to && l.RecordsBefore >= o.Records || i > from && l.RecordsBefore == 0
		}) {
			return true
		}
	}
	return false
}

func (a *assessor) noteTables() {
	db := a.db
	for i, o := range a.outcomes {
		if !a.isDamaged(i) || len(o.Losses) == 0 {
			continue
		}
		flushed := db.manifest.flushedSeq
		if flushed == 0 {
			return
		}
		next, known := db.nextSeqAt(a.outcomes, i, o.Losses[0].Offset)
		if known && flushed >= next || !known && o.HasSeq && flushed >= o.FirstSeq {
			a.findings = append(a.findings, dbdir.Finding{Path: db.live[i].Path, Code: "tables-ahead", Caveat: true, Message: fmt.Sprintf(
				"the tables hold writes up to the sequence %d, which is newer than the damage in %q. "+
					"So even a repair that stops at the damage does not give the state of one instant.", flushed, db.live[i].name)})
		}
		return
	}
	faulty := slices.ContainsFunc(db.layout.Findings, func(f dbdir.Finding) bool { return f.Error })
	if tables := len(db.files[tableFile]); tables > 0 && !faulty {
		a.note(db.dir.Path, "tables-unchecked", fmt.Sprintf("the content of the %s was not checked. "+
			"If the engine reports corruption, the fault may lie there.", words.Count(tables, "table file")))
	}
}
