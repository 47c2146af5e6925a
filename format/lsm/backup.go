package lsm

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/words"
)

// The folders of RocksDB's BackupEngine. Backup N is private/N, and the tables that
// meta/N lists in the shared folders.
const (
	metaFolder           = "meta"
	privateFolder        = "private"
	sharedFolder         = "shared"
	sharedChecksumFolder = "shared_checksum"

	maxMetaSize = 64 << 20
)

// A backup is a database's place in a store of the BackupEngine.
type backup struct {
	store, id string
	// unlisted says that meta/N is lost, so nobody knows where the tables are.
	unlisted bool
	// excluded holds the numbers of the files that another store keeps.
	excluded map[uint64]bool
}

// findBackup returns nil unless dir is a backup.
func findBackup(dir string) *backup {
	resolved := paths.Resolved(dir)
	id, private := filepath.Base(resolved), filepath.Dir(resolved)
	store := filepath.Dir(private)
	if filepath.Base(private) != privateFolder || !logdir.IsNumber(id) || !logdir.IsDir(filepath.Join(store, metaFolder)) {
		return nil
	}
	if asTyped := filepath.Join(dir, "..", ".."); paths.SameFile(asTyped, store) {
		store = asTyped
	}
	return &backup{store: store, id: id, excluded: map[uint64]bool{}}
}

// openBackup adds the shared files to the directory's own, and looks for the others.
func (db *database) openBackup() {
	b := db.backup
	meta := filepath.Join(b.store, metaFolder, b.id)
	text, err := readHead(meta, maxMetaSize)
	listed := false
	for line := range strings.Lines(string(text)) {
		name, attributes, _ := strings.Cut(strings.TrimSpace(line), " ")
		switch folder, base := path.Split(name); path.Clean(folder) {
		case sharedFolder, sharedChecksumFolder:
			db.addShared(filepath.Join(b.store, name), strings.Contains(attributes, "ni::excluded true"))
		case path.Join(privateFolder, b.id):
			// Files of other kinds are missed by the checks of any database.
			kind := parseName(base).kind
			if listed = true; !db.files.holds(base) && (kind == logFile || kind == optionsFile) {
				db.fault(db.path(base), "backup-incomplete", fmt.Sprintf("%q is missing, though %s lists it, so the backup cannot be restored.", base, meta))
			}
		}
	}
	for _, names := range db.files {
		slices.SortStableFunc(names, fileName.compare)
	}
	if b.unlisted = !listed; b.unlisted {
		problem := "lists none of the backup's files"
		if err != nil {
			problem = fmt.Sprintf("cannot be read (%v)", cause(err))
		}
		db.fault(meta, "backup-incomplete", fmt.Sprintf("%q %s, so the backup cannot be restored. It may never have been finished.", b.id, problem))
	}
}

// addShared takes a name such as 000009_<session>_<size>.sst for 000009.sst.
func (db *database) addShared(file string, excluded bool) {
	extension := filepath.Ext(file)
	digits, _, _ := strings.Cut(strings.TrimSuffix(filepath.Base(file), extension), "_")
	n := parseName(digits + extension)
	switch {
	case n.kind != tableFile && n.kind != blobFile:
	case excluded:
		db.backup.excluded[n.number] = true
	default:
		n.name, n.shared = filepath.Base(file), file
		db.files[n.kind] = append(db.files[n.kind], n)
	}
}

// Survey implements [dbdir.Surveying].
func (engine) Survey(d dbdir.Directory) dbdir.Survey {
	if s := surveyStore(d.Path); len(s.Owned) > 0 {
		return s
	}
	tables := list(d.Entries)[tableFile]
	if len(tables) == 0 {
		return dbdir.Survey{}
	}
	return dbdir.Survey{Findings: []dbdir.Finding{{Path: d.Path, Code: "not-a-database", Incomplete: true, Message: fmt.Sprintf(
		"this directory holds %s, but no CURRENT, MANIFEST or log. If it is a backup, copy the whole database again.", words.Count(len(tables), "table file"))}}}
}

func surveyStore(store string) (s dbdir.Survey) {
	metas, err := os.ReadDir(filepath.Join(store, metaFolder))
	if err != nil || !logdir.IsDir(filepath.Join(store, privateFolder)) {
		return s
	}
	s.Owned = []string{filepath.Join(store, sharedFolder), filepath.Join(store, sharedChecksumFolder)}
	for _, meta := range metas {
		switch dir := filepath.Join(store, privateFolder, meta.Name()); {
		case !logdir.IsNumber(meta.Name()):
		case listDir(dir).isDatabase():
			s.Backups = append(s.Backups, dir)
		default:
			s.Findings = append(s.Findings, dbdir.Finding{Path: dir, Code: "backup-incomplete", Error: true,
				Message: "the MANIFEST of this backup is gone, so it cannot be restored. Take a new backup, or use another."})
		}
	}
	return s
}
