package prometheus

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// A replay is what reading the files of one directory found.
type replay struct {
	checkpoint, segments []dbdir.Outcome
}

// Assess implements [dbdir.Database].
func (db *database) Assess(outcomes []dbdir.Outcome) dbdir.Assessment {
	replays := db.share(outcomes)
	var found findings
	for _, r := range replays {
		for _, o := range r.checkpoint {
			if isDamaged(o) {
				found.note(o.Path, "checkpoint-damaged",
					"this checkpoint is damaged; repair it and do not remove it, since it holds the series records that later samples need")
			}
		}
	}
	assessment := dbdir.Assessment{Findings: found.list}
	// What another application does on start is not known.
	if !slices.ContainsFunc(outcomes, func(o dbdir.Outcome) bool { return o.Traits.Payload == format.Raw }) {
		verdict := db.forecast(replays)
		verdict.Mode = logdir.Mode
		assessment.Verdicts = []dbdir.Verdict{verdict}
	}
	return assessment
}

// share deals the outcomes out to their directories.
func (db *database) share(outcomes []dbdir.Outcome) []replay {
	take := func(n int) []dbdir.Outcome {
		taken := outcomes[:min(n, len(outcomes))]
		outcomes = outcomes[len(taken):]
		return taken
	}
	replays := make([]replay, len(db.dirs))
	for i, dir := range db.dirs {
		_, live := dir.split()
		if dir.role == checkpointDir {
			replays[i].checkpoint = take(len(live))
		} else {
			replays[i] = replay{checkpoint: take(len(dir.checkpointed())), segments: take(len(live))}
		}
	}
	return replays
}

func (db *database) forecast(replays []replay) dbdir.Verdict {
	// Some refusals come only after the server has read, and acted on, damage.
	verdict := forecastReplay(replays)
	if db.refusal != nil {
		message := fmt.Sprintf("refuses to start because of %s (%s)", db.refusal.Path, db.refusal.Code)
		if verdict.Destroys {
			message += "; once it gets as far as the damage, it " + verdict.Message
		}
		return dbdir.Verdict{Destroys: verdict.Destroys, Message: message}
	}
	return verdict
}

func forecastReplay(replays []replay) dbdir.Verdict {
	verdict := dbdir.Verdict{Opens: true}
	var records int64
	var cuts []string
	for _, r := range replays {
		if i := slices.IndexFunc(r.checkpoint, isDamaged); i >= 0 {
			return forecastDamagedCheckpoint(r.checkpoint[i:], r.segments)
		}
		records += logdir.Intact(r.checkpoint) + logdir.Intact(r.segments)
		if i := slices.IndexFunc(r.segments, isDamaged); i >= 0 {
			verdict.Drops += behindDamage(r.segments[i:])
			cuts = append(cuts, describeCut(r.segments[i], len(r.segments)-i-1))
		}
	}
	if len(cuts) == 0 {
		verdict.Message = "opens, and replays " + words.Count(records, "record")
		return verdict
	}
	loss := "no intact record"
	if verdict.Drops > 0 {
		loss = words.Count(verdict.Drops, "intact record") + " for good"
	}
	verdict.Destroys = true
	verdict.Message = fmt.Sprintf("opens, but %s, and so loses %s", strings.Join(cuts, ", "), loss)
	return verdict
}

// forecastDamagedCheckpoint is given the checkpoint's files from the damaged one
// on. The server takes that file for the segment of the same number in wal/: it
// deletes all later ones, and then fails to cut it unless it happens to exist.
func forecastDamagedCheckpoint(checkpoint, segments []dbdir.Outcome) dbdir.Verdict {
	const deletes = "deletes every segment behind the damaged checkpoint, keeping no copy"
	dir, name := filepath.Split(checkpoint[0].Path)
	if !exists(filepath.Join(dir, "..", name)) {
		return dbdir.Verdict{Destroys: true, Message: deletes + ", and then refuses to start"}
	}
	drops := behindDamage(slices.Concat(checkpoint, segments))
	return dbdir.Verdict{
		Opens: true, Drops: drops, Destroys: true,
		Message: fmt.Sprintf("opens, but %s, and so loses %s", deletes, words.Count(drops, "intact record")),
	}
}

// describeCut says what the server's own repair does about a damaged segment.
func describeCut(o dbdir.Outcome, later int) string {
	loss := o.Losses[0]
	name := filepath.Join(filepath.Base(filepath.Dir(o.Path)), filepath.Base(o.Path))
	cut := fmt.Sprintf("cuts %s at offset %d", name, loss.Offset)
	if later > 0 {
		cut += " and deletes " + words.Count(int64(later), "later segment")
	}
	// Such as a stray top bit, a lost compression flag or an empty record.
	if loss.Fault == format.BadType || loss.Fault == format.BadPayload || loss.Fault == format.BadLength {
		cut += " (unless this is one of the few faults that it overlooks)"
	}
	return cut
}

func isDamaged(o dbdir.Outcome) bool { return len(o.Losses) > 0 }

// behindDamage counts the intact records that follow the first file's first loss.
func behindDamage(outcomes []dbdir.Outcome) int64 {
	return logdir.Behind(&outcomes[0]) + logdir.Intact(outcomes[1:])
}
