package lsm

import (
	"fmt"
	"strings"

	"github.com/waltool/waltool/internal/dbdir"
)

// The subjects of Pebble's markers.
const (
	manifestMarker = "manifest"
	formatMarker   = "format-version"
)

// A marker is an empty file whose name says it all. Of each subject's markers the
// highest generation counts.
type marker struct {
	name           string
	subject, value string
	generation     uint64
	valid          bool
}

func parseMarker(name string) marker {
	parts := strings.SplitN(strings.TrimPrefix(name, markerPrefix), ".", 3)
	if len(parts) < 3 {
		return marker{name: name}
	}
	generation, ok := parseNumber(parts[1])
	return marker{name: name, subject: parts[0], value: parts[2], generation: generation, valid: ok}
}

func (db *database) newestMarker(subject string) (newest marker, found bool) {
	for _, n := range db.files[markerFile] {
		if m := parseMarker(n.name); m.valid && m.subject == subject && (!found || m.generation > newest.generation) {
			newest, found = m, true
		}
	}
	return newest, found
}

func (db *database) createMarker(subject string, generation uint64, value string) dbdir.Edit {
	name := fmt.Sprintf("%s%s.%06d.%s", markerPrefix, subject, generation, value)
	return dbdir.Edit{Path: db.path(name), Action: dbdir.Replace}
}

// usesMarkers reports whether a marker takes the place of CURRENT.
func (db *database) usesMarkers() bool {
	_, marked := db.newestMarker(manifestMarker)
	version := db.pebbleFormat()
	return db.engine == pebble && (version > 1 || version == 0 && marked)
}

func (db *database) readManifestMarker() pointer {
	m, found := db.newestMarker(manifestMarker)
	p := pointer{file: m.name, target: m.value, redirect: func(target string) []dbdir.Edit {
		edits := []dbdir.Edit{db.createMarker(manifestMarker, m.generation+1, target)}
		if found {
			edits = append(edits, dbdir.Edit{Path: db.path(m.name), Action: dbdir.SetAside})
		}
		return edits
	}}
	switch {
	case !found:
		p.file = markerPrefix + manifestMarker
		p.flawed("current-missing", `"marker.manifest" is missing, so nothing names the MANIFEST; it is empty, and some tools do not copy empty files`)
	case parseName(m.value).kind != manifestFile:
		p.target = ""
		p.flawed("current-malformed", fmt.Sprintf("%q does not end in the name of a MANIFEST", m.name))
	}
	return p
}

func (db *database) checkMarkers() {
	if db.engine != pebble {
		return
	}
	for _, n := range db.files[markerFile] {
		if path := db.path(n.name); !parseMarker(n.name).valid {
			problem := fmt.Sprintf("%q is named like one of Pebble's markers, but is none", n.name)
			db.fault(path, "stray-name", problem+". Repair sets it aside.", dbdir.Edit{Path: path, Action: dbdir.SetAside})
			db.obstruct(obstacle{clause: problem})
		}
	}
	version := db.pebbleFormat()
	if _, found := db.newestMarker(formatMarker); found || version <= 1 {
		return
	}
	const problem = `"marker.format-version" is missing`
	db.fault(db.path(markerPrefix+formatMarker), "format-marker-missing",
		fmt.Sprintf("%s. Repair makes it anew for version %d, which OPTIONS states.", problem, version),
		db.createMarker(formatMarker, 1, fmt.Sprintf("%03d", version)))
	db.obstruct(obstacle{clause: problem})
}
