package lsm

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/internal/dbdir"
)

// remoteCatalogMarker is the subject of a marker in a Pebble store that keeps
// some of its tables in shared storage.
const remoteCatalogMarker = "remote-obj-catalog"

// A need is a table or a blob file that the MANIFEST names, and the directory
// lacks or holds with another size.
type need struct {
	kind       fileKind
	path       string
	want, have uint64
	exists     bool
}

func (n need) noun() string {
	if n.kind == blobFile {
		return "blob"
	}
	return "table"
}

// lack goes on from the file's name.
func (n need) lack() string {
	if n.exists {
		return fmt.Sprintf("has %d bytes instead of %d", n.have, n.want)
	}
	return "is missing"
}

func (n need) problem() string {
	return fmt.Sprintf("the %s file %q %s", n.noun(), filepath.Base(n.path), n.lack())
}

// tableSizes returns the size of each table file that belongs in the directory.
func (s *state) tableSizes() map[uint64]uint64 {
	sizes := make(map[uint64]uint64, len(s.tables))
	for n, t := range s.tables {
		switch {
		case t.elsewhere || s.families[t.family].dropped:
		case t.backing != 0:
			sizes[t.backing] = s.backings[t.backing]
		default:
			sizes[n] = t.size
		}
	}
	return sizes
}

// blobSizes leaves out what RocksDB drops without an edit: the files older than
// any that a table of their family refers to.
func (s *state) blobSizes() map[uint64]uint64 {
	oldest := map[uint32]uint64{}
	for _, t := range s.tables {
		if known, ok := oldest[t.family]; t.oldestBlob != 0 && (!ok || t.oldestBlob < known) && !s.families[t.family].dropped {
			oldest[t.family] = t.oldestBlob
		}
	}
	sizes := map[uint64]uint64{}
	for n, b := range s.blobs {
		if first, ok := oldest[b.family]; !b.counted || ok && n >= first {
			sizes[n] = b.size
		}
	}
	return sizes
}

func (db *database) unmetNeeds(s *state) []need {
	extension := "sst"
	if db.engine == levelDB {
		extension = "ldb"
	}
	return append(db.unmetOfKind(tableFile, extension, s.tableSizes()), db.unmetOfKind(blobFile, "blob", s.blobSizes())...)
}

func (db *database) unmetOfKind(kind fileKind, extension string, sizes map[uint64]uint64) (unmet []need) {
	for _, number := range slices.Sorted(maps.Keys(sizes)) {
		n := need{kind: kind, path: db.path(fmt.Sprintf("%06d.%s", number, extension)), want: sizes[number]}
		if found, ok := db.files.find(kind, number); ok {
			n.path = cmp.Or(found.shared, db.path(found.name))
			size, exists := fileSize(n.path)
			n.have, n.exists = uint64(size), exists
		}
		// LevelDB reads a table up to the size that it knows, and no further.
		fits := n.have == n.want || n.have > n.want && db.engine == levelDB
		if n.exists && !fits || !n.exists && !db.mayLieElsewhere(number) {
			unmet = append(unmet, n)
		}
	}
	return unmet
}

func (db *database) mayLieElsewhere(number uint64) bool {
	_, remote := db.newestMarker(remoteCatalogMarker)
	return remote || db.backup != nil && (db.backup.unlisted || db.backup.excluded[number])
}

func (db *database) checkTables() {
	const reported = 20
	unmet := db.unmetNeeds(&db.manifest.state)
	for i, n := range unmet {
		if i < reported {
			code := "table-missing"
			if n.exists {
				code = "table-size"
			}
			db.beyondRepair(n.path, code, fmt.Sprintf("%q %s. Copy this %s file back from a backup: the logs do not hold its data.",
				filepath.Base(n.path), n.lack(), n.noun()))
		}
		if db.checksOnOpen(n) {
			db.obstruct(obstacle{clause: n.problem()})
		} else {
			db.obstruct(obstacle{opens: true, clause: "some reads fail, because " + n.problem()})
		}
	}
	if len(unmet) > reported {
		db.beyondRepair(db.dir.Path, "table-missing",
			fmt.Sprintf("%d more files that %q names are missing or have another size.", len(unmet)-reported, db.manifest.name))
	}
}

// checksOnOpen reports whether the engine notices the lack before it needs the data.
func (db *database) checksOnOpen(n need) bool {
	return n.kind == tableFile && (db.engine != levelDB || !n.exists)
}

// unrecordedFlushes lists the table files that s does not name, unless the logs
// still hold their data. An interrupted flush leaves such a table too, but the
// engine deletes a log only once the edit about its table is durable.
func (db *database) unrecordedFlushes(s *state) (names []string) {
	known := s.tableSizes()
	for _, n := range db.files[tableFile] {
		if _, ok := known[n.number]; !ok {
			names = append(names, n.name)
		}
	}
	if len(names) == 0 {
		return nil
	}
	if continues, _ := db.logsContinue(s); continues {
		return nil
	}
	return names
}

// lacks says what the directory lacks if s is its state, or returns "".
func (db *database) lacks(s *state) string {
	if unmet := db.unmetNeeds(s); len(unmet) > 0 {
		return unmet[0].problem()
	}
	if orphans := db.unrecordedFlushes(s); len(orphans) > 0 {
		return fmt.Sprintf("the oldest log that it needs is gone, and it does not name the tables that took its place (%s)", dbdir.SomeNames(orphans))
	}
	return ""
}
