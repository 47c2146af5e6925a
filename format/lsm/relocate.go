package lsm

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/internal/dbdir"
)

// Relocate moves the logs of outside directories to the top of the copy, where
// the engine looks when nothing tells it otherwise.
func (db *database) Relocate(out string) (bring map[string]string, edits []dbdir.Edit, err error) {
	bring = map[string]string{}
	taken := map[string]bool{}
	for _, l := range db.allLogs() {
		if l.dir.key == "" || l.dir.inside != "" {
			taken[filepath.Join(l.dir.inside, l.name)] = true
			continue
		}
		name := filepath.Join(db.logDirs[0].inside, l.name)
		if taken[name] {
			return nil, nil, fmt.Errorf("two directories hold a log named %q, and a copy has room for only one", l.name)
		}
		bring[l.Path], taken[name] = name, true
	}
	if primary := db.logDirs[0]; primary.key != "" && primary.inside == "" {
		// The engine ignored these so far, and would replay them in the copy.
		for _, n := range db.files[logFile] {
			if taken[n.name] {
				return nil, nil, fmt.Errorf("both %q and the database's directory hold a log named %q; the engine uses the first, so move the other away",
					primary.path, n.name)
			}
			edits = append(edits, dbdir.Edit{Path: db.path(n.name), Action: dbdir.SetAside})
		}
	}
	for _, n := range db.files[optionsFile] {
		before, err := readHead(db.path(n.name), maxOptionsSize)
		if err != nil {
			return nil, nil, err
		}
		if after := db.relocateOptions(string(before), out); after != string(before) {
			edits = append(edits, dbdir.Edit{Path: db.path(n.name), Action: dbdir.Replace, Content: []byte(after)})
		}
	}
	return bring, edits, nil
}

func (db *database) relocateOptions(before, out string) string {
	var after strings.Builder
	for line := range strings.Lines(before) {
		key, stated, _ := splitOption(line)
		if key != walDirKey && key != secondaryDirKey || stated == "" {
			after.WriteString(line)
			continue
		}
		i := slices.IndexFunc(db.logDirs, func(dir logDir) bool { return dir.key == key && dir.inside != "" })
		switch {
		case i >= 0 && strings.HasPrefix(stated, storePath):
			after.WriteString(line)
		case i >= 0:
			fmt.Fprintf(&after, "  %s=%s\n", key, db.engine.escapeOption(filepath.Join(out, db.logDirs[i].inside)))
		case key == walDirKey:
			fmt.Fprintf(&after, "  %s=\n", key)
		}
	}
	return after.String()
}
