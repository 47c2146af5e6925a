package stats

import "github.com/waltool/waltool/format"

// A Gap is sequence numbers that no record uses, both ends included.
type Gap struct{ First, Last uint64 }

// Sequences describes how the numbers of one stream run.
type Sequences struct {
	Name, LastFile  string
	Attrs           []format.Attr // the stream's
	Seen            bool
	Lowest, Highest uint64
	GapCount        int64
	Gaps            []Gap // the first few

	first, next uint64
	// openEnded says that the last record was a commit, which takes as many numbers
	// as its prepare holds: the step behind it is no gap.
	openEnded bool
}

func (q *Sequences) add(e *format.Entry) {
	if !e.HasSeq {
		return
	}
	q.stepTo(e.Seq)
	q.Highest, q.next, q.openEnded = max(q.Highest, e.LastSeq()), e.Seq+uint64(e.Uses), false
	if e.Uses > 0 {
		return
	}
	for op := range e.AllOps() {
		q.openEnded = q.openEnded || op.Kind == format.Commit || op.Kind == format.CommitWithTimestamp
	}
}

func (q *Sequences) stepTo(seq uint64) {
	if !q.Seen {
		q.Seen, q.first, q.Lowest = true, seq, seq
	} else if seq > q.next && !q.openEnded {
		q.addGaps(1, Gap{q.next, seq - 1})
	}
	q.Lowest = min(q.Lowest, seq)
}

func (q *Sequences) addGaps(count int64, gaps ...Gap) {
	q.GapCount += count
	q.Gaps = append(q.Gaps, gaps[:min(len(gaps), mostGaps-len(q.Gaps))]...)
}

func (q *Sequences) merge(later *Sequences) {
	if !later.Seen {
		return
	}
	q.stepTo(later.first)
	q.addGaps(later.GapCount, later.Gaps...)
	q.Lowest, q.Highest, q.next, q.openEnded = min(q.Lowest, later.Lowest), max(q.Highest, later.Highest), later.next, later.openEnded
}
