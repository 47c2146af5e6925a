package enginetest_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/format/blocklog"
	"github.com/waltool/waltool/internal/enginetest"
)

// expectForecast holds each line of the forecast against the engine.
func (db *database) expectForecast() {
	db.Helper()
	forecasts, err := db.command("verify", "--json", db.dir).Lines("forecast")
	if db.must(err); len(forecasts) != len(db.engine.Modes) {
		db.Fatalf("got the forecasts %+v for the modes %q", forecasts, db.engine.Modes)
	}
	intact := db.intactFrom(flushed)
	for _, f := range forecasts {
		contents, err := db.engine.Open(db.dir, f.Mode)
		// The drivers read every key, so a read that fails looks like a refusal.
		if usable := f.Opens && !strings.Contains(f.Message, "reads fail"); usable != (err == nil) {
			db.Errorf("%s: forecast: %s; engine: %v", f.Mode, f.Message, err)
			continue
		}
		if err != nil {
			continue
		}
		kept := contents.Count(flushed, 2*total)
		if kept != intact-f.Drops {
			db.Errorf("%s: forecast: %s; the engine keeps %d of %d", f.Mode, f.Message, kept, intact)
		}
		if (kept < intact || contents.Count(0, flushed) < flushed) && !f.Destroys {
			db.Errorf("%s: no warning that data is destroyed: %s", f.Mode, f.Message)
		}
	}
}

// intactFrom counts the intact records in the live logs from the n-th on.
func (db *database) intactFrom(n int) int {
	return len(slices.DeleteFunc(db.records(), func(r enginetest.Line) bool { return len(r.Ops) == 0 || r.Ops[0].Key < enginetest.Key(n) }))
}

// expectRepair wants the strictest mode to find the tables and every intact record.
func (db *database) expectRepair() {
	db.Helper()
	out := filepath.Join(db.TempDir(), "out")
	db.succeed("repair", db.dir, "-o", out, "--on-damage", "salvage")
	mode := db.strictest()
	if mode == "StrictAll" && db.command("verify", db.dir).Code == 0 {
		mode = "default" // zeros at the end are no damage, so they stay, though StrictAll rejects them
	}
	contents, err := db.engine.Open(out, mode)
	db.must(err)
	if want := flushed + db.intactFrom(flushed); len(contents) != want || contents.Count(0, 2*total) != want {
		db.Errorf("after repair the engine has %d keys, %d of them right; want %d", len(contents), contents.Count(0, 2*total), want)
	}
}

// eachDamage tests each kind of damage at the victim-th record of the logs.
func (db *database) eachDamage(victim int, test func(*database)) {
	records := db.records()
	for _, d := range slices.Concat(enginetest.Damages(), enginetest.Tears()) {
		db.try(d.Name, func(db *database) {
			db.must(d.Apply(filepath.Join(db.dir, filepath.Base(records[victim].File)), records[victim], records[victim+1]))
			test(db)
		})
	}
}

func forecastAndRepair(db *database) {
	db.expectForecast()
	db.expectRepair()
}

func testDamagedLog(db *database) {
	db.try("early", func(db *database) { db.eachDamage(10, forecastAndRepair) })
	db.try("late", func(db *database) { db.eachDamage(logged-20, forecastAndRepair) })
}

func (db *database) addNewerLog() {
	records := db.records()
	db.writeLog(filepath.Join(db.dir, "000099.log"), records[len(records)-1].Seq+1, total, 50)
}

func testDamagedOlderLog(db *database) {
	db.try("full disk", func(db *database) {
		records := db.records()
		db.must(os.Truncate(records[logged-1].File, int64(records[logged-1].Offset+30)))
		db.must(os.WriteFile(filepath.Join(db.dir, "000099.log"), nil, 0o600))
		forecastAndRepair(db)
	})
	db.addNewerLog()
	db.expectForecast()
	db.eachDamage(10, forecastAndRepair)
}

func testOtherModes(db *database) {
	if db.engine.Dialect != blocklog.RocksDB {
		return
	}
	db.addNewerLog()
	for _, mode := range []string{"kTolerateCorruptedTailRecords", "kSkipAnyCorruptedRecords"} {
		db.try(mode, func(db *database) {
			db.edit("OPTIONS-*", func(b []byte) []byte { return []byte(strings.Replace(string(b), "kPointInTimeRecovery", mode, 1)) })
			db.eachDamage(10, (*database).expectForecast)
		})
	}
}
