package lsm_test

import (
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/lsm"
)

func TestBackupFindsItsSharedTables(t *testing.T) {
	const table = "shared_checksum/000003_sABC_100.sst"
	db, store := database(t, lsm.RocksDB(), "wal_dir=/gone"), empty(t, lsm.RocksDB())
	for _, name := range []string{"CURRENT", manifestName, optionsName} {
		store.write("private/2/"+name, db.read(name))
	}
	store.write("private/2/000004.log", "")
	store.write(table, db.read("000003.sst"))
	store.write("meta/2", "1700000000\n9\n2\n"+table+" crc32 1\nprivate/2/000004.log crc32 0\n")
	x := &fixture{t, store.path("private/2"), lsm.RocksDB()}
	x.expectFindings("")
	if _, err := x.open().Place(format.Settings{}); err == nil {
		t.Error("a record may be added to a backup")
	}

	store.cut(table, 1)
	x.expectFindings("table-size!")
	store.remove(table)
	if f := x.expectFindings("table-missing!")[0]; f.Path != store.path(table) {
		t.Errorf("%+v", f)
	}
	store.write("meta/2", table+" crc32 1 ni::excluded true\nprivate/2/000004.log crc32 0\n")
	x.expectFindings("")
	x.remove("000004.log")
	x.expectFindings("backup-incomplete!")
	store.remove("meta/2")
	x.expectFindings("backup-incomplete!")
}

func TestFirstLogIsMissedWhereOneMustBe(t *testing.T) {
	x := database(t, lsm.RocksDB())
	x.expectFindings("") // a checkpoint
	x.write("IDENTITY", "id")
	if f := x.expectFindings("log-missing")[0]; !f.Incomplete {
		t.Errorf("%+v", f)
	}
	x.write("000009.log", "")
	x.expectFindings("")
	x.log("000009.log", 10, 1)
	x.expectFindings("")
	x.log("000009.log", 20, 1)
	x.expectFindings("log-missing")

	database(t, lsm.Pebble()).expectFindings("log-missing")
	database(t, lsm.Pebble(), "disable_wal=true").expectFindings("")
}
