package source

import (
	"errors"
	"fmt"
	"os"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

// ErrIgnored marks a file that has a log's name and other content, in a directory
// that is no database.
var ErrIgnored = errors.New("ignored")

// A Log is one file to read.
type Log struct {
	dbdir.File
	Layout *dbdir.Layout // nil for a file that stands alone
	Stream *dbdir.Stream // nil unless the log is live in a database

	Newest    bool // no log follows it in its stream
	Continued bool // the next file takes over from it, so it may end torn
	Control   bool
	Obsolete  bool

	resolver *Resolver
	owner    format.Format // the format of its directory
	vouched  bool          // that directory is a database beyond doubt
	optional bool          // it was not named, and may turn out to be no log
	named    bool          // by the user, who may name a pipe
	piped    bool
	beside   *Database // in whose directory it lies, without being one of its logs
}

// Open detects the log's format and opens it.
func (l *Log) Open() (*scan.File, error) {
	if info, err := os.Stat(l.Path); err == nil && !info.Mode().IsRegular() && !info.IsDir() && !l.named && !l.piped {
		return nil, Blame(l.Path, errSpecial)
	}
	r := l.resolver
	hint := format.Hint{Payload: r.Payload}
	detectors := make([]scan.Detector, 0, len(r.Formats))
	var expected *expectation
	if r.Format != "" || l.vouched {
		expected = l.expectation()
		hint.Certain, detectors = true, append(detectors, expected)
	} else {
		for _, f := range r.Formats {
			detectors = append(detectors, f)
		}
	}
	var file *scan.File
	var err error
	if l.piped {
		file, err = scan.Detect(r.Stdin, detectors, hint)
	} else {
		file, err = scan.Open(l.Path, detectors, hint)
	}
	if notLog := (*scan.NotLogError)(nil); errors.As(err, &notLog) && l.optional {
		return nil, ErrIgnored
	} else if notLog != nil && l.beside != nil {
		err = fmt.Errorf("%w; for the %s database around it, name the directory %s", err, l.beside.Layout().Engine, words.Command(words.Operand(l.beside.Path)))
	}
	if err != nil {
		return nil, Blame(l.Path, err)
	}
	if r.Format != "" && expected.instead != "" {
		_ = file.Close() // nothing was written
		return nil, Blame(l.Path, fmt.Errorf("this is a %s log, not %s; leave out --format", expected.instead, r.Format))
	}
	return file, nil
}

// Size returns the file's size as stored, or -1 if that is unknown.
func (l *Log) Size() int64 {
	if info, err := os.Stat(l.Path); err == nil && info.Mode().IsRegular() && !l.piped {
		return info.Size()
	}
	return -1
}

// An expectation detects the format that the user or the directory has named.
// Content beats both: read in a wrong format, a sound log would be all damage.
type expectation struct {
	detect  func([]byte, format.Hint) format.Match
	others  []format.Format
	instead string // the format that the content turned out to have
}

func (l *Log) expectation() *expectation {
	e := &expectation{detect: l.Detect, others: l.resolver.Formats}
	if e.detect == nil {
		owner := l.owner
		if owner == nil {
			owner, _ = Named(e.others, l.resolver.Format) // Resolve has checked the name
		}
		e.detect = owner.Detect
	}
	return e
}

func (e *expectation) Detect(head []byte, h format.Hint) format.Match {
	m := e.detect(head, h)
	if m.Evidence > 0 || !h.Thorough {
		return m
	}
	for _, f := range e.others {
		other := f.Detect(head, format.Hint{Payload: h.Payload})
		if other.Evidence > 0 && other.Codec.Traits().Polynomial != 0 {
			e.instead = f.Name()
			other.Notes = append(other.Notes, fmt.Sprintf("this is a %s log, unlike its neighbours", f.Name()))
			return other
		}
	}
	return m
}

// IsNoLog reports whether the file has only the name of a log, and is ignored.
func (l *Log) IsNoLog() bool {
	if !l.optional {
		return false
	}
	file, err := l.Open()
	if err == nil {
		_ = file.Close() // nothing was written
	}
	return errors.Is(err, ErrIgnored)
}
