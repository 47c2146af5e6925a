package enginetest_test

import (
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/blocklog"
	"github.com/waltool/waltool/internal/enginetest"
)

// The databases have two flushed runs, so that the engines that recycle logs
// leave a stale tail behind the third, which fills three blocks and more.
const (
	run     = 1200
	flushed = 2 * run
	logged  = 900
	total   = flushed + logged
)

// A database is a directory, with the engine that made it.
type database struct {
	*testing.T
	waltool enginetest.Waltool
	engine  enginetest.Engine
	dir     string
}

// TestEngines is the only top-level test, so that the command is built once.
func TestEngines(t *testing.T) {
	log.SetOutput(io.Discard) // Pebble's diary
	waltool, err := enginetest.Build(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range enginetest.All() {
		t.Run(e.Name, func(t *testing.T) {
			t.Parallel()
			db := &database{t, waltool, e, filepath.Join(t.TempDir(), "db")}
			db.must(e.Create(db.dir, run, run, logged))
			db.try("read", testRead)
			db.try("writer", testWriter)
			db.try("append", testAppend)
			db.try("trim", testTrim)
			db.try("log", testDamagedLog)
			db.try("older log", testDamagedOlderLog)
			db.try("directory", testDamagedDirectory)
			db.try("other modes", testOtherModes)
		})
	}
	t.Run("failover", func(t *testing.T) { testFailover(&database{t, waltool, enginetest.PebbleV2(), t.TempDir()}) })
	t.Run("drivers", func(t *testing.T) {
		if !enginetest.HaveDrivers() {
			t.Skip("WALTOOL_ENGINES is unset, so LevelDB and RocksDB are left out")
		}
	})
}

// try runs a subtest on a copy.
func (db *database) try(name string, test func(*database)) {
	db.Run(name, func(t *testing.T) {
		copied := &database{t, db.waltool, db.engine, filepath.Join(t.TempDir(), "db")}
		copied.must(os.CopyFS(copied.dir, os.DirFS(db.dir)))
		test(copied)
	})
}

func (db *database) must(err error) {
	db.Helper()
	if err != nil {
		db.Fatal(err)
	}
}

func (db *database) command(args ...string) enginetest.Result {
	db.Helper()
	r, err := db.waltool.Run(args...)
	db.must(err)
	return r
}

func (db *database) succeed(args ...string) {
	db.Helper()
	if r := db.command(args...); r.Code != 0 {
		db.Fatalf("%s exits with %d:\n%s%s", strings.Join(args, " "), r.Code, r.Stdout, r.Stderr)
	}
}

func (db *database) records() []enginetest.Line {
	db.Helper()
	records, err := db.waltool.Records(db.dir)
	db.must(err)
	return records
}

// find returns the last file that matches.
func (db *database) find(pattern string) (string, bool) {
	matches, err := filepath.Glob(filepath.Join(db.dir, pattern))
	if db.must(err); len(matches) == 0 {
		return "", false
	}
	return matches[len(matches)-1], true
}

// expectAll holds the engine to the first n records and nothing else.
func (db *database) expectAll(dir, mode string, n int) {
	db.Helper()
	contents, err := db.engine.Open(dir, mode)
	if db.must(err); len(contents) != n || contents.Count(0, n) != n {
		db.Errorf("the engine has %d keys, %d of them right; want %d", len(contents), contents.Count(0, n), n)
	}
}

func (db *database) strictest() string { return db.engine.Modes[len(db.engine.Modes)-1] }

// writeLog uses the exported writer for n records from the first on.
func (db *database) writeLog(path string, seq uint64, first, n int, variants ...string) {
	file, err := os.Create(path)
	db.must(err)
	w, err := blocklog.NewWriter(file, db.engine.Dialect, format.Settings{Name: filepath.Base(path), Variants: variants})
	db.must(err)
	for i := range n {
		put := format.Op{Kind: format.Put, Key: []byte(enginetest.Key(first + i)), Value: []byte(enginetest.Value(first + i))}
		db.must(w.Append(&format.Entry{Seq: seq + uint64(i), HasSeq: true, Ops: []format.Op{put}}))
	}
	db.must(w.Close())
	db.must(file.Close())
}
