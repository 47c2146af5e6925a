package diagnose

import (
	"fmt"
	"slices"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/source"
)

// Assess asks a database what follows from the reports of its live logs. It has
// nothing to say unless all of them were read.
func Assess(db *source.Database, reports []*Report) dbdir.Assessment {
	var outcomes []dbdir.Outcome
	for _, r := range reports {
		if r.Log.Stream != nil && r.Err == nil && !r.Ignored {
			outcomes = append(outcomes, r.Outcome)
		}
	}
	if len(outcomes) != len(db.Live) {
		return dbdir.Assessment{}
	}
	return db.Assess(outcomes)
}

// NewerTables warns if even stopping at the first damage leaves a hole.
func NewerTables(db *source.Database, reports []*Report) []string {
	i := slices.IndexFunc(reports, func(r *Report) bool { return r.Loses() && !r.Log.Control })
	if i < 0 || !reports[i].BeforeLoss.HasSeq || db.Layout().FlushedSeq <= reports[i].BeforeLoss.HighestSeq+1 {
		return nil
	}
	return []string{fmt.Sprintf("the tables may hold data up to the sequence %d, and the log is whole only up to %d, "+
		"so even stop does not give the state of one instant", db.Layout().FlushedSeq, reports[i].BeforeLoss.HighestSeq)}
}
