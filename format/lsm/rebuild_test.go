package lsm_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/waltool/waltool/format/lsm"
	"github.com/waltool/waltool/internal/dbdir"
)

func (x *fixture) expectInAdvice(want string) {
	x.Helper()
	rebuilding, ok := x.open().(dbdir.Rebuilding)
	if !ok {
		x.Fatal("it has no advice")
	}
	if got := fmt.Sprint(rebuilding.Rebuild("copy")); !strings.Contains(got, want) {
		x.Errorf("no %q in %s", want, got)
	}
}

func TestRebuildNamesTheEnginesOwnTool(t *testing.T) {
	database(t, lsm.LevelDB()).expectInAdvice("RepairDB")
	database(t, lsm.RocksDB()).expectInAdvice("ldb of RocksDB 11.8.1")
	database(t, lsm.Pebble()).expectInAdvice("replica")
}

func TestRebuildLeavesTheOriginalsLogsAlone(t *testing.T) {
	outside := empty(t, lsm.RocksDB())
	outside.log("000004.log", 10, 2)
	x := database(t, lsm.RocksDB(), "wal_dir="+escaped(outside.dir))
	x.expectInAdvice("[cp -p " + outside.path("000004.log"))
	x.expectInAdvice("[sed -i.bak /^ *wal_dir=/d " + filepath.Join("copy", "OPTIONS-"))
	x.expectInAdvice("[ldb repair --db=copy --try_load_options=false]")
}

func TestTablesInLostAreCounted(t *testing.T) {
	x := database(t, lsm.RocksDB())
	for _, name := range []string{"000001.sst", "000002.sst", "000008.log", manifestName} {
		x.write("lost/"+name, "")
	}
	if f := x.expectFindings("files-set-aside")[0]; !f.Incomplete || !strings.Contains(f.Message, "2 tables and 1 log. The database lacks") {
		t.Errorf("%+v", f)
	}
}

func TestForecastPutsTheLossFirst(t *testing.T) {
	x := database(t, lsm.RocksDB())
	x.log("000006.log", 60, 2)
	x.cut(manifestName, 2)
	if message := x.assess().Verdicts[0].Message; !strings.HasPrefix(message, "opens, but it takes the damage") {
		t.Error(message)
	}
}
