package lsm

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/internal/words"
)

// noteSetAside points to the files that an engine has moved out of its own way.
func (db *database) noteSetAside() {
	db.noteFolder(filepath.Join(db.logDirs[0].path, "archive"), "logs-archived",
		"the engine archived after their data had reached tables. It does not replay them")
	db.noteFolder(db.path("lost"), "files-set-aside",
		"the engine's own repair has set aside. They may hold writes that the database now lacks")
}

func (db *database) noteFolder(path, code, about string) {
	entries, err := os.ReadDir(path)
	if err != nil {
		return
	}
	if _, inside := db.below(path); inside && !slices.Contains(db.layout.Owned, path) {
		db.layout.Owned = append(db.layout.Owned, path)
	}
	if len(entries) > 0 {
		db.note(path, code, fmt.Sprintf("%q holds files that %s. Of its %s, %d can be read as logs with waltool dump.",
			filepath.Base(path), about, words.Count(len(entries), "file"), len(list(entries)[logFile])))
	}
}
