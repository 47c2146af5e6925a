package kevo

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// memtableRoom is how much Kevo can replay with its default settings.
const memtableRoom = 4 * 32 << 20

func (db *database) Assess(outcomes []dbdir.Outcome) dbdir.Assessment {
	findings := slices.Concat(logdir.EarlyTears(outcomes), sequenceRestart(outcomes))
	var f forecast
	for i := range outcomes {
		o := &outcomes[i]
		old, found := db.firstOldBatch(o.Path)
		if found {
			findings = append(findings, dbdir.Finding{Path: o.Path, Code: "old-batches", Message: fmt.Sprintf(
				"from offset %d on, this log has batches of Kevo 1.4.0 or earlier, which today's Kevo takes for damage; %s",
				old.Offset, upgradeAdvice)})
		}
		if found && (len(o.Losses) == 0 || old.Offset < o.Losses[0].Offset) {
			f.stumble(o, old.RecordsBefore, "an old batch")
		} else if len(o.Losses) > 0 {
			f.addDamage(o, o.Losses[0])
		}
	}
	if size := totalSize(db.logs); size > memtableRoom {
		findings = append(findings, dbdir.Finding{Path: db.dir, Code: "logs-exceed-memtables", Message: fmt.Sprintf(
			"the logs hold %d MiB and Kevo's memtables by default %d MiB; if replay overflows them, Kevo moves all logs away and starts without them",
			size>>20, memtableRoom>>20)})
	}
	return dbdir.Assessment{Findings: findings, Verdicts: []dbdir.Verdict{f.verdict(outcomes)}}
}

// firstOldBatch looks for the first place that is sound, and yet damage to Kevo.
func (db *database) firstOldBatch(path string) (place dbdir.Loss, found bool) {
	// The caller has just read this file, and has reported if it could not.
	_ = logdir.Read(db.read, Format(), path, func(event dbdir.Event) bool {
		if event.Entry == nil {
			return true
		}
		if found = isOldBatch(event.Entry.Payload); found {
			place.Offset = event.Offset
		} else {
			place.RecordsBefore++
		}
		return !found
	})
	return place, found
}

// sequenceRestart notes the first log that numbers below an earlier one.
func sequenceRestart(outcomes []dbdir.Outcome) []dbdir.Finding {
	var highest uint64
	for i := range outcomes {
		o := &outcomes[i]
		if !o.HasSeq {
			continue
		}
		if o.FirstSeq < highest {
			return []dbdir.Finding{{Path: o.Path, Code: "sequence-falls", Message: fmt.Sprintf(
				"sequences fall from %d to %d here, as is normal after a flush; "+
					"at replay the highest wins, so an older write of a key can beat a newer one", highest, o.FirstSeq)}}
		}
		highest = max(highest, o.LastSeq)
	}
	return nil
}

// A forecast follows Kevo through the first thing in each log that it cannot
// read. Each string tells of the first log to which it applies.
type forecast struct {
	panics   string // the log
	abandons string // why it gives up on all logs
	skips    string // why it drops records
	drops    int64
	spoils   string // a log whose end it reads past now, but not once more follows
}

func (f *forecast) addDamage(o *dbdir.Outcome, loss dbdir.Loss) {
	atEnd := loss.Offset+loss.Length >= o.Size
	switch {
	case loss.Fault == format.BadLength && bytes.Equal(logdir.Peek(o.Path, loss.At, headerSize), appendFrame(nil, firstType, nil)):
		f.panics = cmp.Or(f.panics, o.Path)
	case atEnd && (loss.Fault == format.Zeros || loss.Fault == format.Short && loss.Length == headerSize):
		f.spoils = cmp.Or(f.spoils, o.Path)
	case loss.Fault == format.Short:
		f.abandons = cmp.Or(f.abandons, o.Path+" ends inside a record")
	default:
		f.stumble(o, loss.RecordsBefore, "damage")
	}
}

// stumble accounts for a record that Kevo rejects. It then skips 32 KiB blindly,
// and only by luck lands on a record again.
func (f *forecast) stumble(o *dbdir.Outcome, recordsBefore int64, what string) {
	if recordsBefore == 0 {
		f.abandons = cmp.Or(f.abandons, o.Path+" starts with "+what)
		return
	}
	if lost := o.Intact - recordsBefore; lost > 0 {
		f.drops += lost
		f.skips = cmp.Or(f.skips, "from "+what+" on it finds a log's records only by luck")
	} else {
		f.spoils = cmp.Or(f.spoils, o.Path)
	}
}

func (f *forecast) verdict(outcomes []dbdir.Outcome) dbdir.Verdict {
	if f.panics != "" {
		return logdir.Refuses("panics on the empty first fragment in " + f.panics)
	}
	if f.abandons != "" {
		intact := logdir.Intact(outcomes)
		return dbdir.Verdict{Mode: logdir.Mode, Opens: true, Drops: intact, Destroys: true, Message: fmt.Sprintf(
			"moves every log to a backup_* directory and silently opens without their %s, because %s",
			words.Count(intact, "intact record"), f.abandons)}
	}
	if f.spoils != "" {
		return logdir.Opens(outcomes, f.drops, f.skips, "whatever it appends to "+f.spoils+" is lost at the next restart")
	}
	return logdir.Opens(outcomes, f.drops, f.skips)
}
