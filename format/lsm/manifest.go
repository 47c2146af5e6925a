package lsm

import (
	"fmt"

	"github.com/waltool/waltool/internal/dbdir"
)

// checkManifest reports what is wrong with the chosen MANIFEST and with the files
// that it names.
func (db *database) checkManifest() {
	h := db.manifest
	if h.name == "" {
		return
	}
	path := db.path(h.name)
	db.layout.Control = []dbdir.File{db.manifestFile(h.name)}
	switch {
	case h.err != nil:
		problem := fmt.Sprintf("%q cannot be read (%v)", h.name, cause(h.err))
		db.fault(path, "unreadable", problem+". Check its permissions and the disk.")
		db.obstruct(obstacle{clause: problem})
		return
	case h.unknownTag:
		db.note(path, "manifest-unsupported", fmt.Sprintf("%q holds a field that waltool does not know, perhaps of a newer engine. "+
			"So every log counts as live, and the tables are not looked for.", h.name))
	}
	if h.first != nil {
		db.reportManifestDamage()
		db.foreseeManifestDamage()
	} else if h.isUnfinished(db.engine) {
		problem := fmt.Sprintf("%q is empty or ends before it has described the database", h.name)
		db.beyondRepair(path, "manifest-incomplete", problem+". Restore the database from a backup.")
		db.obstruct(obstacle{clause: problem})
	}
	if h.isKnown(db.engine) {
		db.checkTables()
	}
	if h.isKnown(db.engine) && h.first == nil {
		db.noteUnnamedTables()
	}
}

func (db *database) reportManifestDamage() {
	h := db.manifest
	path := db.path(h.name)
	rewrite := dbdir.Edit{Path: path, Action: dbdir.Rewrite}
	if h.corrected && (h.lost == nil || h.isTorn()) {
		db.fault(path, "manifest-correctable", fmt.Sprintf("%q is damaged, first at offset %d, but in no edit by more than one byte, "+
			"which its checksum locates. Repair mends that if it is given --correct.", h.name, h.first.Offset), rewrite)
	}
	if h.lost == nil {
		return
	}
	if !h.isTorn() {
		db.beyondRepair(path, "manifest-damaged", fmt.Sprintf("%q is damaged at offset %d (%s). Restore the database from a backup: "+
			"without the lost edit nobody can tell which tables belong to it. %s", h.name, h.lost.Offset, h.lost.Fault, h.lost.surroundings()))
		return
	}
	torn := fmt.Sprintf("%q ends in an unfinished edit at offset %d.", h.name, h.lost.Offset)
	if why := db.whyUnusable(h); why != "" {
		db.beyondRepair(path, "manifest-truncated", fmt.Sprintf("%s Restore the database from a backup: cutting the edit off is not enough, because %s. %s",
			torn, why, h.lost.surroundings()))
		return
	}
	db.fault(path, "manifest-torn", torn+" Repair cuts it off, since the files that the whole edits name are all there. "+h.lost.surroundings(), rewrite)
}

// foreseeManifestDamage knows that every engine takes some damage for the end of
// the MANIFEST, and then deletes the tables that the edits before it do not name.
func (db *database) foreseeManifestDamage() {
	h := db.manifest
	problem := fmt.Sprintf("%q is damaged at offset %d", h.name, h.first.Offset)
	r := db.manifestRules()
	_, stop := r.read(db.newWalk(db.manifestFile(h.name), h.first.Offset, nil))
	switch {
	case stop.reaction == refuse || stop.reaction == hang || !h.intact.isComplete(db.engine):
		db.obstruct(obstacle{clause: problem})
		return
	case db.goPort && (stop.kind != tornHeader || stop.inRecord):
		db.obstruct(obstacle{clause: problem, strictOnly: true})
	}
	if missing := db.unmetNeeds(h.intact); len(missing) > 0 {
		db.obstruct(obstacle{clause: fmt.Sprintf("%s, and %s", problem, missing[0].problem())})
	} else if orphans := db.unrecordedFlushes(h.intact); len(orphans) > 0 {
		db.obstruct(obstacle{opens: true, destroys: true, clause: fmt.Sprintf(
			"it takes the damage in %q for its end, and deletes the tables that only later edits name: %s", h.name, dbdir.SomeNames(orphans))})
	}
}

// manifestRules says how the engine's default mode treats damage in a MANIFEST.
func (db *database) manifestRules() rules {
	if db.engine == pebble || db.goPort {
		return func(incident) reaction { return endFile }
	}
	return paranoidLevelDB
}

// noteUnnamedTables gives no error, since an interrupted compaction in a database
// that bypasses its logs looks the same.
func (db *database) noteUnnamedTables() {
	h := db.manifest
	if names := db.unrecordedFlushes(&h.state); len(names) > 0 {
		db.note(db.path(h.name), "tables-unnamed", fmt.Sprintf("%q does not name %s, and the logs do not take up where it ends. "+
			"If it is older than the rest of the directory, keep a copy: the engine deletes such tables on open.", h.name, dbdir.SomeNames(names)))
	}
}
