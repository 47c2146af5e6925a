package lsm

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/blocklog"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// A recovery plays through what one mode of the engine does with the live logs.
type recovery struct {
	db       *database
	mode     mode
	outcomes []dbdir.Outcome

	replayed int64
	refusal  string // why the engine gives up, or empty
	hangs    bool
	halted   *haltPoint
}

// A haltPoint is where RocksDB's point-in-time recovery stopped.
type haltPoint struct {
	index  int // among the live logs
	offset int64
	blamed uint64 // the number of the log that it takes for damaged
}

func (db *database) forecast(m mode, outcomes []dbdir.Outcome) dbdir.Verdict {
	v := dbdir.Verdict{Mode: m.name}
	var caveat string
	for _, o := range db.obstacles {
		switch {
		case o.strictOnly && !m.strict:
		case !o.opens:
			v.Destroys, v.Message = o.destroys, "refuses to open, because "+o.clause
			return v
		case caveat == "" || o.destroys && !v.Destroys:
			v.Destroys, caveat = o.destroys, o.clause
		}
	}
	r := recovery{db: db, mode: m, outcomes: outcomes}
	r.run()
	if r.hangs {
		return dbdir.Verdict{Mode: m.name, Message: "never finishes opening, because " + r.refusal}
	}
	if r.refusal != "" {
		return dbdir.Verdict{Mode: m.name, Message: "refuses to open, because " + r.refusal}
	}
	var intact int64
	for _, o := range outcomes {
		intact += o.Intact
	}
	v.Opens, v.Drops = true, max(intact-r.replayed, 0)
	damaged := slices.ContainsFunc(outcomes, hasMoreThanATear)
	v.Destroys = v.Destroys || v.Drops > 0 || damaged
	v.Message = describeOpening(intact-v.Drops, v.Drops, damaged, caveat)
	return v
}

// hasMoreThanATear reports damage that may be worth a closer look. The end of a
// torn record was never written.
func hasMoreThanATear(o dbdir.Outcome) bool {
	return len(o.Losses) > 0 && o.Losses[0].Fault != format.Short
}

// describeOpening puts a caveat first, so that nobody stops reading at good news.
func describeOpening(replayed, drops int64, damaged bool, caveat string) string {
	start, replay := "opens, and ", fmt.Sprintf("replays all %d records", replayed)
	switch {
	case drops > 0:
		start, replay = "opens, ", fmt.Sprintf("replays %s, silently drops %s, and deletes the logs that hold them",
			words.Count(replayed, "record"), words.Count(drops, "intact record"))
	case damaged:
		start, replay = "opens, ", fmt.Sprintf("replays %s, silently drops what is damaged, and deletes the damaged log", words.Count(replayed, "intact record"))
	case replayed == 0:
		replay = "has no records to replay"
	case replayed == 1:
		replay = "replays the 1 record"
	}
	if caveat != "" {
		start = "opens, but " + caveat + "; it "
	}
	return start + replay
}

func (r *recovery) run() {
	for i := 0; i < len(r.outcomes) && r.refusal == ""; i++ {
		if r.halted == nil || r.resumesAt(i) {
			r.replayLog(i)
		}
	}
	if r.refusal != "" || r.halted == nil {
		return
	}
	h := r.db.manifest
	for _, id := range slices.Sorted(maps.Keys(h.families)) {
		if f := h.families[id]; !f.dropped && f.logNumber > r.halted.blamed && h.hasTables(id) {
			r.refusal = fmt.Sprintf("it stops in %q, and the tables of the column family %q hold newer data", logName(r.halted.blamed), f.name)
			return
		}
	}
}

// resumesAt reports whether a log starts with the sequence that RocksDB expected
// when it halted, which proves that nothing is missing.
func (r *recovery) resumesAt(i int) bool {
	if !r.outcomes[i].HasSeq {
		return false
	}
	expected, ok := r.db.nextSeqAt(r.outcomes, r.halted.index, r.halted.offset)
	return ok && expected == r.outcomes[i].FirstSeq
}

func (r *recovery) replayLog(i int) {
	l, o := r.db.live[i], r.outcomes[i]
	verifiesPredecessor := r.halted == nil
	r.halted = nil
	from, before := o.DataEnd, o.Records
	if len(o.Losses) > 0 {
		from, before = o.Losses[0].Offset, o.Losses[0].RecordsBefore
	}
	if hasVariant(o.Traits, blocklog.Unmasked) {
		from, before = 0, 0
	}
	if from == o.Size && l.mismatch == nil && !l.misnumbered {
		r.replayed += before
		return
	}
	var next *log
	if i+1 < len(r.db.live) {
		next = r.db.live[i+1]
	}
	w := r.db.newWalk(l.File, from, o.Losses)
	rules := r.mode.rules(w, next)
	if l.misnumbered {
		w.rejects = true
		r.react(i, l.number, stop{reaction: rules(incident{kind: oldFrame, foreign: true})}, "its records bear another number than its name")
		return
	}
	if l.mismatch != nil && verifiesPredecessor {
		if s := (stop{reaction: rules(incident{kind: unfinished})}); s.reaction != carryOn {
			r.react(i, l.mismatch.number, s, fmt.Sprintf("%q is not as this log remembers it", logName(l.mismatch.number)))
			return
		}
	}
	records, s := rules.read(w)
	r.replayed += before + records
	r.react(i, l.number, s, describeStop(s, o))
}

func (r *recovery) react(i int, blamed uint64, s stop, why string) {
	switch s.reaction {
	case halt:
		r.halted = &haltPoint{index: i, offset: s.at, blamed: blamed}
	case refuse, hang:
		r.hangs, r.refusal = s.reaction == hang, fmt.Sprintf("of %q: %s", r.db.live[i].name, why)
	case carryOn, endFile:
	}
}

func describeStop(s stop, o dbdir.Outcome) string {
	var what string
	switch {
	case s.reaction == hang:
		what = "a damaged type byte sends it into an endless loop"
	case hasVariant(o.Traits, blocklog.Unmasked):
		return "its checksums are not masked"
	case o.Faults == 0 && o.StaleBytes > 0:
		what = "it takes the harmless remains of an older log for damage"
	case o.Faults == 0:
		what = "it takes the harmless zeros behind the last record for damage"
	case !hasMoreThanATear(o):
		what = "its last record is torn"
	}
	return fmt.Sprintf("%s at offset %d", cmp.Or(what, "it is damaged"), s.at)
}

// nextSeqAt returns the sequence that follows the records before an offset of the
// i-th live log.
func (db *database) nextSeqAt(outcomes []dbdir.Outcome, i int, offset int64) (next uint64, ok bool) {
	for ; i >= 0 && !ok; i-- {
		// What was read once without an error tells the same again, or nothing.
		_ = db.dir.Read(db.live[i].File, func(ev dbdir.Event) bool {
			if ev.Entry == nil || ev.Offset >= offset {
				return false
			}
			if ev.Entry.HasSeq {
				next, ok = ev.Entry.Seq+uint64(ev.Entry.Uses), true
			}
			return true
		})
		if i > 0 {
			offset = outcomes[i-1].Size
		}
	}
	return next, ok
}
