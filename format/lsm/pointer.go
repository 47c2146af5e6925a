package lsm

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/wire"
)

// A pointer is the file that names the MANIFEST: CURRENT, or a marker of Pebble's.
type pointer struct {
	file   string // its own name
	target string // the MANIFEST that it names or was meant to, if that can be told

	code    string // of its finding, or empty if it is sound
	problem string
	// redirect returns the edits that make it name another MANIFEST.
	redirect func(target string) []dbdir.Edit
}

func (p *pointer) flawed(code, problem string) { p.code, p.problem = code, problem }

func (db *database) readCurrent() pointer {
	const longerThanAnyName = 64
	path := db.path(currentName)
	p := pointer{file: currentName, redirect: func(target string) []dbdir.Edit {
		return []dbdir.Edit{{Path: path, Action: dbdir.Replace, Content: []byte(target + "\n")}}
	}}
	content, err := readHead(path, longerThanAnyName)
	if name := strings.Trim(string(content), "\uFEFF \t\r\n\x00"); parseName(name).kind == manifestFile {
		p.target = name
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		p.flawed("current-missing", `"CURRENT" is missing, so nothing names the MANIFEST`)
	case err != nil:
		p.flawed("unreadable", fmt.Sprintf(`"CURRENT" cannot be read (%v)`, cause(err)))
	case len(content) == 0:
		p.flawed("current-empty", `"CURRENT" is empty, as after a full disk or a power loss`)
	case wire.AllZero(content):
		p.flawed("current-zeroed", `"CURRENT" holds only zeros, as after a power loss`)
	case p.target != "" && string(content) == p.target+"\r\n":
		p.flawed("current-crlf", `"CURRENT" ends in CRLF, as after a transfer in text mode, which may have changed the other files too`)
	case p.target != "" && string(content) == p.target:
		p.flawed("current-unterminated", `"CURRENT" does not end in a newline`)
	case p.target == "" || string(content) != p.target+"\n":
		p.flawed("current-malformed", fmt.Sprintf(`"CURRENT" holds %q instead of the name of a MANIFEST and a newline`, content))
	}
	return p
}

// chooseManifest reads the MANIFEST that the engine would, or else the one that
// repair would point it at.
func (db *database) chooseManifest() {
	var p pointer
	if db.checkMarkers(); db.usesMarkers() {
		p = db.readManifestMarker()
	} else {
		p = db.readCurrent()
	}
	switch {
	case db.files.holds(p.target):
		db.manifest = db.readManifest(p.target)
	case p.code == "":
		p.flawed("current-dangling", fmt.Sprintf("%q names %q, which does not exist", p.file, p.target))
	}
	if h := db.manifest; h.name == "" {
		db.manifest = db.newestCompleteManifest("")
	} else if p.code == "" && h.isUnfinished(db.engine) {
		if other := db.newestCompleteManifest(h.name); db.whyUnusable(other) == "" {
			p.flawed("current-unfinished", fmt.Sprintf("%q names %q, which was never written to its end", p.file, p.target))
			db.manifest = other
		}
	}
	if p.code != "" {
		db.reportPointer(p)
	}
}

// isUnfinished reports whether the file ends before it has said what it must.
func (h *history) isUnfinished(e engine) bool {
	return h.err == nil && !h.unknownTag && !h.isComplete(e) && (h.lost == nil || h.isTorn())
}

// newestCompleteManifest passes over unfinished files only: behind a damaged one,
// an older one is out of date. If all are unfinished it returns the newest.
func (db *database) newestCompleteManifest(except string) *history {
	fallback := newHistory("")
	for _, n := range slices.Backward(db.files[manifestFile]) {
		if n.name == except {
			continue
		}
		h := db.readManifest(n.name)
		if !h.isUnfinished(db.engine) {
			return h
		}
		if fallback.name == "" {
			fallback = h
		}
	}
	return fallback
}

// whyUnusable says why the engine must not be sent to h, or returns "".
func (db *database) whyUnusable(h *history) string {
	switch {
	case h.name == "":
		return "there is no MANIFEST"
	case !h.isKnown(db.engine):
		return fmt.Sprintf("%q cannot be read to its end", h.name)
	}
	if lack := db.lacks(&h.state); lack != "" {
		return fmt.Sprintf("%q does not fit the directory: %s", h.name, lack)
	}
	return ""
}

func (db *database) reportPointer(p pointer) {
	path, code := db.path(p.file), p.code
	switch why := db.whyUnusable(db.manifest); {
	case p.code == "unreadable":
		db.fault(path, code, p.problem+". Check its permissions and the disk.")
	case why != "":
		db.beyondRepair(path, code, fmt.Sprintf("%s. Restore the database from a backup: repair cannot mend this, because %s.", p.problem, why))
	default:
		db.fault(path, code, fmt.Sprintf("%s. Repair points it at %q, whose files are all there.", p.problem, db.manifest.name),
			p.redirect(db.manifest.name)...)
	}
	switch {
	case db.overlooks(p):
	case p.code == "current-missing" && !db.goPort:
		db.obstruct(noDatabaseSeen())
	default:
		db.obstruct(obstacle{clause: p.problem})
	}
}

// overlooks reports whether the engine finds its MANIFEST despite the flaw. The
// Go engines trim white space, and goleveldb keeps a spare CURRENT.
func (db *database) overlooks(p pointer) bool {
	if p.code == "current-crlf" && (db.goPort || db.engine == pebble) {
		return db.files.holds(p.target)
	}
	if !db.goPort || p.code == "unreadable" || p.code == "current-unfinished" {
		return false
	}
	spare, _ := readHead(db.path("CURRENT.bak"), int64(len(db.manifest.name))+2) // it is optional
	return db.manifest.name != "" && string(spare) == db.manifest.name+"\n"
}

func noDatabaseSeen() obstacle {
	return obstacle{destroys: true, clause: "it sees no database here; if the application lets it create one, " +
		"it starts afresh and may delete the tables"}
}
