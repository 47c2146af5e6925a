// Package manifest decodes and encodes the records of a MANIFEST, the log in
// which LevelDB, RocksDB and Pebble keep the list of their files.
//
// A record is one edit: a run of fields, each a tag and its parts.
//
//	edit         = { tag part... }
//	tag, number  = unsigned LEB128
//	string       = number, and that many bytes
//	internal key = a string: user key, then sequence<<8 | kind as 8 bytes
//
// A field has no length of its own, so reading ends at an unknown tag, unless
// RocksDB has marked it as holding one string.
//
// Each field becomes a [format.Item]. A field of one part has the attribute
// "value". An internal key x becomes the attributes x, x_seq and x_kind.
package manifest

// A Dialect is an engine's set of tags.
type Dialect uint8

// The dialects.
const (
	Any Dialect = iota // the engine is unknown, so each reading is tried
	LevelDB
	RocksDB
	Pebble
)

// The names of the items, with their attributes where these are not "value".
const (
	Comparator       = "comparator"
	LogNumber        = "log_number"
	PrevLogNumber    = "prev_log_number"
	NextFileNumber   = "next_file_number"
	LastSequence     = "last_sequence"
	CompactionCursor = "compaction_cursor" // level, key
	TableRemoved     = "table_removed"     // level, number
	// TableAdded has level, number, size, smallest and largest. Newer forms add
	// min_seq, max_seq and such as path_id, oldest_blob_file and backing.
	TableAdded      = "table_added"
	BlobFileAdded   = "blob_file_added" // number; RocksDB: blobs, bytes; Pebble: id, size
	BlobFileRemoved = "blob_file_removed"
	BlobGarbage     = "blob_garbage" // number, blobs, bytes

	MinLogNumber  = "min_log_number"
	Family        = "family" // the column family that the whole edit is about
	FamilyAdded   = "family_added"
	FamilyDropped = "family_dropped" // no attributes
	MaxFamily     = "max_family"
	AtomicGroup   = "atomic_group"  // how many edits of the group are still to come
	WALTracked    = "wal_tracked"   // number, and synced_size once it is known
	WALsReleased  = "wals_released" // the logs below this number are no longer tracked

	BackingAdded   = "backing_added" // number, size
	BackingRemoved = "backing_removed"
)
