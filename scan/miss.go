package scan

import (
	"errors"

	"github.com/waltool/waltool/format"
)

// A miss says why no record starts at an offset.
type miss struct {
	at    int64 // the frame at which reading failed
	frame format.Frame
	fault format.Fault
	end   int64 // behind the record, for BadPayload
	err   error // for BadPayload, and a *LimitError for NoFault
}

// decodedWith sorts the errors of Decode into damage, limits and doubts.
func (r *reader) decodedWith(err error, first format.Frame) bool {
	s := &r.span
	r.doubt, s.Unsupported = err, nil
	switch {
	case err == nil || errors.Is(err, format.ErrSkippable):
	case errors.Is(err, format.ErrUnsupported):
		s.Unsupported = err
	case errors.Is(err, format.ErrTooLarge):
		return r.tooLarge(s.Off)
	default:
		if first.Role != format.First {
			r.parts = r.parts[:0]
		}
		r.miss = miss{at: s.Off, frame: first, fault: format.BadPayload, end: s.End(), err: err}
		return false
	}
	return true
}

// fail notes that the record at start broke at the frame f.
func (r *reader) fail(start, at int64, f format.Frame) bool {
	r.miss = miss{at: at, frame: f, fault: f.Fault}
	switch {
	case f.Fault == format.Short && r.win.mayHold(at, f.Len) && r.exceedsLimit(f):
		r.miss.err = &LimitError{start, r.limit}
	case f.Fault == format.NoFault && (f.Role == format.Old || f.Role == format.End) && at == start:
		r.miss.fault = format.BadType
	case f.Fault == format.NoFault:
		r.miss.fault = format.Orphan
	case r.room(at) < r.traits.HeaderSize && f.Fault != format.Unreadable && !r.shifted:
		r.miss.fault, r.miss.frame = format.BadPadding, format.Frame{Fault: format.BadPadding}
	}
	return false
}

func (r *reader) tooLarge(off int64) bool {
	r.miss = miss{at: off, err: &LimitError{off, r.limit}}
	return false
}

// resume returns the first offset behind a miss at start at which a record can
// begin, and whether sound frames vouch for all the bytes before it.
func (m *miss) resume(start int64) (off int64, vouched bool) {
	switch f := m.frame; {
	case m.fault == format.BadPayload:
		return m.end, true
	case m.fault == format.BadHeader:
		return start, false // it may be gone altogether
	case m.at > start:
		return m.at, true
	case f.Fault == format.NoFault && f.Len > int(f.Head):
		return start + int64(f.Len), true
	}
	return start + 1, false
}
