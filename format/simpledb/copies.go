package simpledb

import (
	"crypto/sha256"
	"fmt"
	"math"

	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// A fingerprint stands for a run of records.
type fingerprint struct {
	records int64
	sum     [sha256.Size]byte
}

// findCopies looks for the logs that failed starts have left. The engine starts
// by copying all logs into a new one, so such a log begins as the oldest does.
func (db *database) findCopies() {
	if len(db.logs) < 2 {
		return
	}
	var originals []logdir.Entry
	var first fingerprint
	for _, log := range db.logs {
		start := db.fingerprint(1, log)
		if first.records == 0 {
			first = start
		} else if start == first && db.judgeCopy(log, originals) {
			continue
		}
		originals = append(originals, log)
	}
}

// judgeCopy reports on a log that begins as the originals do, and returns whether
// it holds nothing that they lack.
func (db *database) judgeCopy(log logdir.Entry, originals []logdir.Entry) bool {
	copied := db.fingerprint(math.MaxInt64, log)
	repeats := copied == db.fingerprint(copied.records, originals...)
	finding := dbdir.Finding{Path: log.Path}
	switch {
	case !repeats:
		finding.Code = "diverging-copy"
		finding.Message = "this log begins as the oldest does, like the copy from a failed start, but then differs; " +
			"it is replayed later, so its values win"
	case db.fingerprint(copied.records+1, originals...) == copied:
		finding.Code = "complete-copy"
		finding.Message = "this log repeats all the older ones, as after a start that was interrupted; replaying it changes nothing"
	default:
		finding.Code, finding.Error = "partial-copy", true
		finding.Message = fmt.Sprintf("a failed start has left this copy of the first %s; "+
			"it sorts behind the originals, so its old values would be replayed over newer ones", words.Count(copied.records, "record"))
		finding.Fix = []dbdir.Edit{{Path: log.Path, Action: dbdir.SetAside}}
		db.partialCopies = append(db.partialCopies, log.Path)
	}
	db.report(finding)
	return repeats
}

// fingerprint sums up the first records of logs, at most limit. It is zero if a
// log cannot be read, so that nothing is set aside on half the evidence.
func (db *database) fingerprint(limit int64, logs ...logdir.Entry) fingerprint {
	var f fingerprint
	hash := sha256.New()
	for _, log := range logs {
		if f.records == limit {
			break
		}
		err := logdir.Read(db.read, Format(), log.Path, func(event dbdir.Event) bool {
			if event.Entry != nil {
				hash.Write(event.Entry.Payload)
				f.records++
			}
			return f.records < limit
		})
		if err != nil {
			return fingerprint{}
		}
	}
	hash.Sum(f.sum[:0])
	return f
}
