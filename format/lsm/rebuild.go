package lsm

import (
	"fmt"
	"path/filepath"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// beyondRepair reports damage behind which nobody can know what the database held.
func (db *database) beyondRepair(path, code, message string) {
	db.layout.Findings = append(db.layout.Findings, dbdir.Finding{Path: path, Code: code, Error: true, Message: message, Rebuild: true})
}

// Rebuild implements [dbdir.Rebuilding].
func (db *database) Rebuild(out string) []dbdir.Step {
	if db.engine == pebble {
		return []dbdir.Step{{Message: "Without a backup, rebuild it from a replica: Pebble has no repair of its own."}}
	}
	// With -L the copy shares no file with the original, whatever is a link.
	commands := [][]string{{"cp", "-RLp", words.Operand(db.dir.Path), words.Operand(out)}}
	check := dbdir.Step{
		Message:  "Before you use the copy, check that lost/ holds no tables, and that your keys are there. Deleted ones may be back.",
		Commands: [][]string{{"waltool", "verify", "--whole", words.Operand(out)}},
	}
	if db.engine == levelDB {
		function := "leveldb::RepairDB"
		if db.goPort {
			function = "leveldb.RecoverFile"
		}
		return []dbdir.Step{{
			Message:  fmt.Sprintf("Without a backup, make a copy, and call %s on it with your program's own library and comparator:", function),
			Commands: commands,
		}, check}
	}
	repair := []string{"ldb", "repair", "--db=" + out}
	if db.options[walDirKey] != "" {
		// The copy's OPTIONS would lead ldb, and later the engine, to the original's logs.
		repair = append(repair, "--try_load_options=false")
		edit := []string{"sed", "-i.bak", "/^ *" + walDirKey + "=/d"}
		for _, file := range db.files[optionsFile] {
			edit = append(edit, words.Operand(filepath.Join(out, file.name)))
		}
		commands = append(commands, edit)
		check.Message += " Clear " + walDirKey + " in your program: the copy's logs lie in the copy."
		for _, l := range db.live {
			if l.dir.key != "" {
				commands = append(commands, []string{"cp", "-p", words.Operand(l.Path), words.Operand(filepath.Join(out, l.name))})
			}
		}
	}
	version := "the RocksDB that wrote the database"
	if stated := db.options["rocksdb_version"]; stated != "" {
		version = "RocksDB " + stated + ", which OPTIONS names"
	}
	check.Message += " Where ldb has said that it ignores a part of a log, those writes are gone."
	check.Commands = append(check.Commands, []string{"ldb", "dump", "--count_only", "--db=" + out})
	return []dbdir.Step{
		{
			Message:  fmt.Sprintf("Without a backup, get the ldb of %s. An older one drops the tables that it cannot read.", version),
			Commands: [][]string{{"ldb", "--version"}},
		},
		{Message: "Let it rebuild a copy:", Commands: append(commands, repair)},
		check,
	}
}
