package segment

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
)

// The two roots of a data directory.
const (
	dataRoot     = "wal"
	metadataRoot = "manifest"
)

type database struct {
	layout  dbdir.Layout
	read    dbdir.ReadFunc
	regions []*region // one for each stream
	// root is where a new region goes. It is empty if a region was opened alone.
	root     string
	obstacle string // the first of any region
}

// Open takes a region, a root, or a data directory with its two roots.
func (f segmentFormat) Open(d dbdir.Directory) dbdir.Database {
	db := &database{layout: dbdir.Layout{Engine: "HoraeDB"}, read: d.Read}
	entries := logdir.Entries(d.Path, d.Entries)
	if r := newRegion(d.Path, entries); len(r.segments) > 0 {
		db.add(r)
	} else {
		db.root = d.Path
		db.addRoot(entries, false)
	}
	if len(db.regions) == 0 {
		db = &database{layout: dbdir.Layout{Engine: db.layout.Engine}, read: d.Read}
		db.addDataDirectory(d.Path, entries)
	}
	var logs []logdir.Entry
	packed := false
	for _, r := range db.regions {
		logs = append(logs, entriesOf(r.segments)...)
		packed = packed || r.segments[0].packed
	}
	claimed, loose := logdir.Claim(f, logs, d.Certain || packed)
	if !claimed {
		return nil
	}
	db.layout.Loose = loose
	return db
}

func (db *database) addDataDirectory(path string, entries []logdir.Entry) {
	db.root = filepath.Join(path, dataRoot)
	for _, name := range []string{dataRoot, metadataRoot} {
		if i := slices.IndexFunc(entries, func(e logdir.Entry) bool { return e.IsDir && e.Name == name }); i >= 0 {
			db.addRoot(db.list(entries[i].Path), name == metadataRoot)
		}
	}
}

func (db *database) addRoot(entries []logdir.Entry, metadata bool) {
	var regions []*region
	for _, e := range entries {
		if _, ok := parseID(e.Name); ok && e.IsDir {
			regions = append(regions, newRegion(e.Path, db.list(e.Path)))
		}
	}
	slices.SortStableFunc(regions, func(a, b *region) int { return cmp.Compare(a.id, b.id) })
	for _, r := range regions {
		r.metadata = metadata
		db.add(r)
	}
}

// list returns the entries of a directory that belongs to the database.
func (db *database) list(path string) []logdir.Entry {
	db.layout.Owned = append(db.layout.Owned, path)
	entries, err := logdir.List(path)
	if err != nil {
		db.layout.Findings = append(db.layout.Findings, logdir.Unlisted(path, err))
	}
	return entries
}

func (db *database) add(r *region) {
	db.obstacle = cmp.Or(db.obstacle, r.obstacle)
	db.layout.Findings = append(db.layout.Findings, r.findings...)
	db.layout.Obsolete = append(db.layout.Obsolete, logdir.Files(entriesOf(r.ignored))...)
	if len(r.segments) > 0 {
		db.regions = append(db.regions, r)
		db.layout.Streams = append(db.layout.Streams, r.stream())
	}
}

func (db *database) Layout() *dbdir.Layout { return &db.layout }

// Place chooses the newest segment of the region that was opened, or in a root
// of the region that s names.
func (db *database) Place(s format.Settings) (dbdir.Placement, error) {
	stream := slices.IndexFunc(db.regions, func(r *region) bool { return db.root == "" || !r.metadata && r.id == s.Region })
	if stream < 0 {
		if len(s.Variants) == 0 {
			s.Variants = db.regions[0].variants()
		}
		dir := filepath.Join(db.root, strconv.FormatUint(s.Region, 10))
		return dbdir.Placement{Stream: -1, Path: dbdir.Of(Format()).NextPath(dir, "", s), Variants: s.Variants, MinSeq: 1}, nil
	}
	r := db.regions[stream]
	newest := r.segments[len(r.segments)-1]
	if newest.packed {
		return dbdir.Placement{}, fmt.Errorf("the newest segment is gzipped: unpack %s first", newest.Path)
	}
	return dbdir.Placement{Stream: stream, Path: newest.Path, Variants: r.variants(), MinSeq: 1}, nil
}

// variants names the layout of the newest segment whose records show one.
func (r *region) variants() []string {
	variant := ""
	for _, s := range slices.Backward(r.segments) {
		match := logdir.Detect(Format(), s.Entry)
		variant = match.Codec.Traits().Variant
		if match.Evidence > len(fileHeader) {
			break
		}
	}
	if variant == "" {
		return nil
	}
	return []string{variant}
}
