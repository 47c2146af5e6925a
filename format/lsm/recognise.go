package lsm

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/blocklog"
	"github.com/waltool/waltool/format/manifest"
	"github.com/waltool/waltool/internal/dbdir"
)

// recognise says whose database this is. All three formats ask, and get the same
// answer, so exactly one claims the directory.
func (db *database) recognise() engine {
	if e, ok := db.options.engine(); ok {
		return e
	}
	switch {
	case slices.ContainsFunc(db.files[markerFile], func(n fileName) bool { return parseMarker(n.name).valid }):
		return pebble
	case db.files.has(identityFile):
		return rocksDB
	}
	// LevelDB leaves no sign of its own, but neither does a partial copy of the others.
	return db.bestReaderOfLogs(db.readersOfManifest())
}

// readersOfManifest lists the engines that understand the first edits.
func (db *database) readersOfManifest() []engine {
	const enough = 32
	readers := []engine{levelDB, rocksDB, pebble}
	newest, ok := db.files.newest(manifestFile)
	if !ok {
		return readers
	}
	var scratch format.Entry
	edits := 0
	// A file that cannot be read rules nobody out, and is reported later.
	_ = db.dir.Read(dbdir.File{Path: db.path(newest.name), Detect: levelDB.Detect}, func(ev dbdir.Event) bool {
		if ev.Entry == nil {
			return true
		}
		able := slices.DeleteFunc(slices.Clone(readers), func(e engine) bool {
			return manifest.Decode(ev.Entry.Payload, engines[e].edits, &scratch) != nil
		})
		if len(able) > 0 {
			readers = able
		}
		edits++
		return edits < enough && len(readers) > 1
	})
	return readers
}

// bestReaderOfLogs lets the newest log that holds something choose among engines.
func (db *database) bestReaderOfLogs(candidates []engine) engine {
	for _, n := range slices.Backward(db.files[logFile]) {
		head, _ := readHead(db.path(n.name), 2*blocklog.BlockSize) // an unreadable log is no evidence
		var best format.Match
		var reader engine
		for _, e := range candidates {
			m := e.Detect(head, format.Hint{Thorough: true})
			if cmp.Or(cmp.Compare(m.Evidence, best.Evidence), cmp.Compare(m.Affinity, best.Affinity)) > 0 {
				best, reader = m, e
			}
		}
		if best.Evidence > 0 {
			return reader
		}
	}
	return candidates[0]
}

// isGoLevelDB looks for the habits in which that port differs from the original.
func (db *database) isGoLevelDB() bool {
	if db.engine != levelDB {
		return false
	}
	if diary, _ := readHead(db.path("LOG"), 16); len(diary) > 0 {
		return bytes.HasPrefix(diary, []byte("====="))
	}
	return db.files.holds("CURRENT.bak") || db.files.holds(manifestPrefix+"000000")
}

// isPebbleV2 tells the major versions apart, though both call themselves 0.1.
func (db *database) isPebbleV2() bool {
	const lastFormatOfV1 = 16
	return db.engine == pebble && (db.pebbleFormat() > lastFormatOfV1 || db.options.has("max_concurrent_downloads"))
}

// pebbleFormat returns the format major version, or 0 if nothing states it.
func (db *database) pebbleFormat() uint64 {
	stated := db.options["format_major_version"]
	if m, ok := db.newestMarker(formatMarker); ok {
		stated = m.value
	}
	version, _ := parseNumber(stated)
	return version
}

// isRocksDBBefore reports whether OPTIONS names an older major version.
func (db *database) isRocksDBBefore(major uint64) bool {
	stated, _, _ := strings.Cut(db.options["rocksdb_version"], ".")
	version, ok := parseNumber(stated)
	return ok && version < major
}
