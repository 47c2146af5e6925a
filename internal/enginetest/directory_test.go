package enginetest_test

import (
	"bytes"
	"os"
	"path/filepath"

	"github.com/waltool/waltool/format/blocklog"
)

// edit changes the last file that matches, or removes it if change is nil. It
// skips the test for an engine that has no such file.
func (db *database) edit(pattern string, change func([]byte) []byte) {
	path, ok := db.find(pattern)
	if !ok {
		db.Skipf("there is no %s", pattern)
	}
	if change == nil {
		db.must(os.Remove(path))
		return
	}
	content, err := os.ReadFile(path)
	db.must(err)
	db.must(os.WriteFile(path, change(content), 0o600))
}

func testDamagedDirectory(db *database) {
	const tables = "*.[ls][ds][bt]"
	cut := func(n int) func([]byte) []byte { return func(b []byte) []byte { return b[:len(b)-n] } }
	for _, c := range []struct {
		name, pattern string
		change        func([]byte) []byte
		mendable      bool
	}{
		{"CURRENT missing", "CURRENT", nil, true},
		{"CURRENT empty", "CURRENT", func([]byte) []byte { return nil }, true},
		{"CURRENT zeroed", "CURRENT", func(b []byte) []byte { return make([]byte, len(b)) }, true},
		{"CURRENT with CRLF", "CURRENT", func(b []byte) []byte { return bytes.ReplaceAll(b, []byte("\n"), []byte("\r\n")) }, true},
		{"CURRENT without newline", "CURRENT", cut(1), true},
		{"CURRENT dangling", "CURRENT", func([]byte) []byte { return []byte("MANIFEST-000777\n") }, true},
		{"manifest marker missing", "marker.manifest.*", nil, true},
		{"format marker missing", "marker.format-version.*", nil, true},
		{"MANIFEST torn in a header", "MANIFEST-*", func(b []byte) []byte { return append(b, b[:5]...) }, true},
		{"MANIFEST torn in an edit", "MANIFEST-*", func(b []byte) []byte { return append(b, b[:10]...) }, true},
		{"MANIFEST halved", "MANIFEST-*", func(b []byte) []byte { return b[:len(b)/2] }, false},
		{"MANIFEST spoilt", "MANIFEST-*", func(b []byte) []byte { copy(b[len(b)/2:], "spoilt"); return b }, false},
		{"MANIFEST empty", "MANIFEST-*", func([]byte) []byte { return nil }, false},
		{"MANIFEST missing", "MANIFEST-*", nil, false},
		{"table missing", tables, nil, false},
		{"table short", tables, cut(100), false},
		{"blob missing", "*.blob", nil, false},
	} {
		db.try(c.name, func(db *database) {
			if _, marked := db.find("marker.*"); marked && c.pattern == "CURRENT" {
				db.Skip("the markers count, not CURRENT")
			}
			db.edit(c.pattern, c.change)
			db.expectFault(c.mendable)
		})
	}
	db.try("one byte of the MANIFEST", func(db *database) {
		db.edit("MANIFEST-*", func(b []byte) []byte { b[len(b)-3] ^= 0x55; return b })
		db.expectFault(false)
		out := filepath.Join(db.TempDir(), "out")
		db.succeed("repair", db.dir, "-o", out, "--correct")
		db.expectAll(out, db.engine.Modes[0], total)
	})
	db.try("log renamed", func(db *database) {
		db.must(os.Rename(db.records()[0].File, filepath.Join(db.dir, "000099.log")))
		if db.expectForecast(); db.engine.Dialect == blocklog.Pebble {
			db.expectFault(false)
		}
	})
}

func (db *database) expectFault(mendable bool) {
	db.Helper()
	if r := db.command("verify", db.dir); r.Code != 1 {
		db.Errorf("verify exits with %d:\n%s%s", r.Code, r.Stdout, r.Stderr)
	}
	if db.expectForecast(); mendable {
		db.expectRepair()
	} else if r := db.command("repair", db.dir, "-o", filepath.Join(db.TempDir(), "out")); r.Code != 2 {
		db.Errorf("repair exits with %d:\n%s%s", r.Code, r.Stdout, r.Stderr)
	}
}
