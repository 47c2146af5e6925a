package diagnose

import (
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/source"
)

// A Stops tells which logs lie behind the first loss of their stream. It must be
// shown the logs in order. The zero value is ready to use.
type Stops struct{ stopped map[*dbdir.Stream]bool }

// Behind reports whether log lies behind a loss.
func (s *Stops) Behind(log *source.Log) bool {
	if log.AfterHole {
		s.stop(log)
	}
	return s.stopped[log.Stream]
}

// Note takes in what reading a log found.
func (s *Stops) Note(r *Report) {
	if r.Loses() {
		s.stop(r.Log)
	}
}

func (s *Stops) stop(log *source.Log) {
	if s.stopped == nil {
		s.stopped = map[*dbdir.Stream]bool{}
	}
	s.stopped[log.Stream] = log.Stream != nil
}
