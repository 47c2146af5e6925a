package dbdir

import (
	"fmt"
	"path/filepath"
	"strconv"

	"github.com/waltool/waltool/format"
)

// An Engine is a format together with the rules of its directories.
type Engine interface {
	format.Format
	// Open recognises a directory, or returns nil. It only reads.
	Open(d Directory) Database
	// NextPath names the log that follows the one at previous. If previous is
	// empty, it names the first log of a new directory dir.
	NextPath(dir, previous string, s format.Settings) string
	// Notices reports whether the engine, finding this name beside its logs,
	// would replay it or trip over it.
	Notices(name string, isDir bool) bool
}

// Surveying is the ability of an engine to know its files where they make no database.
type Surveying interface {
	Survey(d Directory) Survey
}

// A Survey is what an engine makes of a directory that is no database.
type Survey struct {
	// Backups lists the databases below it, if it is a store of backups.
	Backups  []string
	Owned    []string // as in a Layout
	Findings []Finding
}

// Of returns f's engine. A format from another module has no directories of its own.
func Of(f format.Format) Engine {
	if engine, ok := f.(Engine); ok {
		return engine
	}
	return standalone{f}
}

type standalone struct{ format.Format }

func (standalone) Open(Directory) Database   { return nil }
func (standalone) Notices(string, bool) bool { return false }

func (standalone) NextPath(dir, previous string, _ format.Settings) string {
	number, _ := strconv.Atoi(filepath.Base(previous)) // any other name counts as 0
	return filepath.Join(dir, fmt.Sprintf("%06d", number+1))
}
