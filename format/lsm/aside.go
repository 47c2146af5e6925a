package lsm

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// noteSetAside points to the files that an engine has moved out of its own way.
func (db *database) noteSetAside() {
	archive, lost := filepath.Join(db.logDirs[0].path, "archive"), db.path("lost")
	if logs := db.ownFolder(archive)[logFile]; len(logs) > 0 {
		db.note(archive, "logs-archived", fmt.Sprintf(`"archive" holds %s whose data had reached tables. `+
			"The engine does not replay them; waltool dump can read them.", words.Count(len(logs), "log")))
	}
	files := db.ownFolder(lost)
	if !files.has(tableFile) && !files.has(logFile) {
		return
	}
	meaning := "The logs may hold writes that the database lacks; waltool dump can read them."
	if files.has(tableFile) {
		meaning = "The database lacks the data of those tables. A repair tool that is older than the engine cannot read them: " +
			"repair a fresh copy of the original with the engine's own version."
	}
	db.layout.Findings = append(db.layout.Findings, dbdir.Finding{
		Path: lost, Code: "files-set-aside", Incomplete: files.has(tableFile),
		Message: fmt.Sprintf(`"lost" holds what the engine's own repair has set aside: %s and %s. %s`,
			words.Count(len(files[tableFile]), "table"), words.Count(len(files[logFile]), "log"), meaning),
	})
}

// ownFolder lists a folder of the engine's, and keeps searches out of it.
func (db *database) ownFolder(path string) listing {
	if _, inside := db.below(path); inside && !slices.Contains(db.layout.Owned, path) {
		db.layout.Owned = append(db.layout.Owned, path)
	}
	return listDir(path)
}
