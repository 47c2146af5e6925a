// Package lsm knows the databases of LevelDB, RocksDB and Pebble: which of their
// logs are live, what else must be there, and what each engine does on open. The
// logs themselves are package blocklog's.
//
//	CURRENT, marker.*      name the MANIFEST
//	MANIFEST-000005        edits that list the tables, and the oldest live log
//	OPTIONS-000007         settings, which may put the logs elsewhere
//	000004.log             a log; Pebble may continue it in 000004-001.log
//	000009.sst .ldb .blob  tables and blob files, of which only sizes are checked
//	LOCK                   locked while an engine runs
package lsm

import (
	"path/filepath"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/blocklog"
	"github.com/waltool/waltool/format/manifest"
)

// LevelDB returns the format of LevelDB, goleveldb and Chromium.
func LevelDB() format.Format { return levelDB }

// RocksDB returns the format of RocksDB.
func RocksDB() format.Format { return rocksDB }

// Pebble returns the format of Pebble.
func Pebble() format.Format { return pebble }

type engine blocklog.Dialect

const (
	levelDB = engine(blocklog.LevelDB)
	rocksDB = engine(blocklog.RocksDB)
	pebble  = engine(blocklog.Pebble)
)

var engines = [...]struct {
	title    string
	edits    manifest.Dialect
	firstLog uint64 // the number of a new database's log
	firstSeq uint64
}{
	levelDB: {"LevelDB", manifest.LevelDB, 3, 1},
	rocksDB: {"RocksDB", manifest.RocksDB, 4, 1},
	pebble:  {"Pebble", manifest.Pebble, 2, 10},
}

func (e engine) dialect() blocklog.Dialect { return blocklog.Dialect(e) }

func (e engine) Name() string { return e.dialect().String() }

func (e engine) Variants() []format.Variant { return e.dialect().Variants() }

func (e engine) New(s format.Settings) (format.Codec, error) { return e.dialect().New(s) }

func (e engine) Detect(head []byte, h format.Hint) format.Match {
	return e.dialect().Detect(head, h, blocklog.Neighbours{})
}

// detector returns the Detect of a file that is known to be this engine's.
func (e engine) detector(n blocklog.Neighbours) func([]byte, format.Hint) format.Match {
	return func(head []byte, h format.Hint) format.Match {
		h.Certain = true
		return e.dialect().Detect(head, h, n)
	}
}

func (e engine) NextPath(dir, previous string, _ format.Settings) string {
	number := engines[e].firstLog
	if previous != "" {
		dir = filepath.Dir(previous)
		if n := parseName(filepath.Base(previous)); n.kind == logFile {
			number = n.number + 1
		}
	}
	return filepath.Join(dir, logName(number))
}

// Notices does not ask whether the name is a directory's, since no engine does.
func (e engine) Notices(name string, _ bool) bool {
	switch n := parseName(name); n.kind {
	case otherFile:
		return false
	case logFile:
		return !n.continues || e == pebble
	case optionsFile, blobFile:
		return e != levelDB
	case markerFile:
		return e == pebble
	case identityFile:
		return e == rocksDB
	default:
		return true
	}
}
