package diagnose

import (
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
