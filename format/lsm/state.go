package lsm

import (
	"maps"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/manifest"
	"github.com/waltool/waltool/internal/dbdir"
)

// A state is what a run of MANIFEST edits says about the database.
type state struct {
	manifestNumber uint64

	families map[uint32]family
	tables   map[uint64]table
	backings map[uint64]uint64 // the sizes of the files behind Pebble's virtual tables
	blobs    map[uint64]blob
	tracked  map[uint64]uint64 // the synced sizes of logs

	prevLog, minLog, nextFile, lastSeq    uint64
	flushedSeq                            uint64
	hasLogNumber, hasNextFile, hasLastSeq bool
}

type family struct {
	name, comparator string
	logNumber        uint64 // its writes in lower logs are in tables
	dropped          bool
}

type table struct {
	family     uint32
	size       uint64
	elsewhere  bool   // on one of RocksDB's db_paths
	backing    uint64 // the file that holds it, if it is virtual
	oldestBlob uint64
}

type blob struct {
	family uint32
	size   uint64
	// counted says that the file lasts while it has values that are no garbage,
	// as in RocksDB. Pebble removes it with an edit.
	counted bool
	values  uint64
}

func newState(manifestNumber uint64) state {
	return state{
		manifestNumber: manifestNumber,
		families:       map[uint32]family{0: {name: "default"}},
		tables:         map[uint64]table{}, backings: map[uint64]uint64{}, blobs: map[uint64]blob{}, tracked: map[uint64]uint64{},
	}
}

func (s *state) clone() *state {
	c := *s
	c.families, c.tables, c.backings = maps.Clone(s.families), maps.Clone(s.tables), maps.Clone(s.backings)
	c.blobs, c.tracked = maps.Clone(s.blobs), maps.Clone(s.tracked)
	return &c
}

// number returns an attribute of an item, or 0.
func number(item format.Item, name string) uint64 {
	attr, _ := format.Find(item.Attrs, name)
	return attr.Num
}

func text(item format.Item) string {
	attr, _ := format.Find(item.Attrs, "value")
	return attr.Text
}

// apply takes in one edit. Its family may be named last, and a table that moves
// is both removed and added, so those fields go first.
func (s *state) apply(edit []format.Item) {
	var id uint32
	for _, item := range edit {
		switch item.Name {
		case manifest.Family:
			id = uint32(number(item, "value"))
		case manifest.TableRemoved:
			delete(s.tables, number(item, "number"))
		case manifest.BlobFileRemoved:
			delete(s.blobs, number(item, "number"))
		}
	}
	for _, item := range edit {
		s.applyToFamily(id, item)
		s.applyToCounters(item)
		s.applyToFiles(id, item)
	}
}

func (s *state) applyToFamily(id uint32, item format.Item) {
	f := s.families[id]
	switch item.Name {
	case manifest.Comparator:
		f.comparator = text(item)
	case manifest.FamilyAdded:
		f.name = text(item)
	case manifest.FamilyDropped:
		f.dropped = true
	case manifest.LogNumber:
		f.logNumber, s.hasLogNumber = max(f.logNumber, number(item, "value")), true
	default:
		return
	}
	s.families[id] = f
}

func (s *state) applyToCounters(item format.Item) {
	switch value := number(item, "value"); item.Name {
	case manifest.PrevLogNumber:
		s.prevLog = value
	case manifest.MinLogNumber:
		s.minLog = max(s.minLog, value)
	case manifest.NextFileNumber:
		s.nextFile, s.hasNextFile = max(s.nextFile, value), true
	case manifest.LastSequence:
		s.lastSeq, s.hasLastSeq = max(s.lastSeq, value), true
	case manifest.WALsReleased:
		maps.DeleteFunc(s.tracked, func(log, _ uint64) bool { return log < value })
	}
}

func (s *state) applyToFiles(id uint32, item format.Item) {
	const blobHeaderAndFooter = 30 + 32
	switch n := number(item, "number"); item.Name {
	case manifest.TableAdded:
		s.tables[n] = table{
			family: id, size: number(item, "size"), elsewhere: number(item, "path_id") != 0,
			backing: number(item, "backing"), oldestBlob: number(item, "oldest_blob_file"),
		}
		s.minLog = max(s.minLog, number(item, manifest.MinLogNumber))
		s.flushedSeq = max(s.flushedSeq, newestSeq(item))
	case manifest.BackingAdded:
		s.backings[n] = number(item, "size")
	case manifest.BlobFileAdded:
		if values := number(item, "blobs"); values > 0 {
			s.blobs[n] = blob{family: id, size: number(item, "bytes") + blobHeaderAndFooter, counted: true, values: values}
		} else {
			s.blobs[n] = blob{size: number(item, "size")}
		}
	case manifest.BlobGarbage:
		b := s.blobs[n]
		b.values -= min(b.values, number(item, "blobs"))
		if s.blobs[n] = b; b.values == 0 {
			delete(s.blobs, n)
		}
	case manifest.WALTracked:
		if size := number(item, "synced_size"); size > 0 {
			s.tracked[n] = max(s.tracked[n], size)
		}
	}
}

// newestSeq returns the highest sequence that a table is known to hold. LevelDB
// states only those of the first and the last key.
func newestSeq(item format.Item) uint64 {
	if attr, ok := format.Find(item.Attrs, "max_seq"); ok {
		return attr.Num
	}
	return max(number(item, "smallest_seq"), number(item, "largest_seq"))
}

// isComplete reports whether the edits state what the engine demands. Pebble may
// state neither a log number nor a sequence until its first flush.
func (s *state) isComplete(e engine) bool {
	return s.hasNextFile && (s.hasLogNumber && s.hasLastSeq || e == pebble)
}

func (s *state) hasTables(id uint32) bool {
	for _, t := range s.tables {
		if t.family == id {
			return true
		}
	}
	return false
}

// timestampSize tells from the name of the comparator. An application's own
// comparator may have timestamps of any size.
func (f family) timestampSize() (size uint16, known bool) {
	if strings.HasSuffix(f.comparator, ".u64ts") {
		return 8, true
	}
	return 0, f.comparator == "leveldb.BytewiseComparator" || f.comparator == "rocksdb.ReverseBytewiseComparator"
}

func (s *state) describeFamilies() map[uint32]dbdir.Family {
	described := make(map[uint32]dbdir.Family, len(s.families))
	for id, f := range s.families {
		size, _ := f.timestampSize()
		described[id] = dbdir.Family{Name: f.name, Dropped: f.dropped, TimestampSize: int(size)}
	}
	return described
}
