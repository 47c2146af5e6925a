package enginetest_test

import (
	"path/filepath"
	"strings"

	"github.com/waltool/waltool/format/blocklog"
	"github.com/waltool/waltool/internal/enginetest"
)

func testRead(db *database) {
	db.try("never flushed", func(db *database) {
		db.dir = filepath.Join(db.TempDir(), "new")
		db.must(db.engine.Create(db.dir, 10))
		db.succeed("append", db.dir, "--put", enginetest.Key(10)+"="+enginetest.Value(10))
		db.succeed("verify", db.dir)
		db.expectRecords(0, 11)
		db.expectAll(db.dir, db.strictest(), 11)
	})
	db.succeed("verify", db.dir)
	db.expectRecords(flushed, logged)
	db.expectForecast()
}

func (db *database) expectRecords(first, n int) {
	db.Helper()
	records := db.records()
	if len(records) != n {
		db.Fatalf("read %d records, want %d", len(records), n)
	}
	for i, r := range records {
		if len(r.Ops) != 1 || r.Ops[0].Op != "put" || r.Ops[0].Key != enginetest.Key(first+i) || r.Ops[0].Value != enginetest.Value(first+i) {
			db.Fatalf("record %d is %+v", i, r)
		}
	}
}

// testWriter replaces the engine's log with a longer one in each variant.
func testWriter(db *database) {
	first := db.records()[0]
	for _, v := range db.engine.Dialect.Variants() {
		if v.Name == blocklog.Unmasked || v.Name == blocklog.SyncOffsets && strings.HasPrefix(db.engine.Name, "pebble1") {
			continue
		}
		db.Log(v.Name)
		db.writeLog(first.File, first.Seq, flushed, 2*logged, v.Name)
		db.expectAll(db.dir, db.strictest(), total+logged)
	}
	db.writeLog(first.File, first.Seq, flushed, logged, blocklog.Unmasked)
	db.expectForecast()
}

// testAppend overwrites a flushed and a logged key, which shows a sequence too low.
func testAppend(db *database) {
	db.succeed("append", db.dir, "--put", enginetest.Key(0)+"=new", "--put", enginetest.Key(total-1)+"=new", "--delete", enginetest.Key(1))
	contents, err := db.engine.OpenStrictly(db.dir)
	db.must(err)
	if contents[enginetest.Key(0)] != "new" || contents[enginetest.Key(total-1)] != "new" || len(contents) != total-1 || contents.Count(0, total) != total-3 {
		db.Errorf("the engine has %d keys, %d of them unchanged", len(contents), contents.Count(0, total))
	}
}

func testTrim(db *database) {
	db.succeed("trim", "--delete", db.dir)
	db.expectAll(db.dir, db.engine.Modes[0], total)
}
