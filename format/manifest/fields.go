package manifest

import "slices"

// An encoding says how one part of a field is stored.
type encoding uint8

const (
	asNumber encoding = iota
	asText
	asBytes
	asInternalKey
	asBounds      // Pebble's flag byte and the two or four keys that it announces
	asTableExtras // tagged fields up to tag 1
	asBlobExtras  // tagged fields up to tag 0
	asTrackedWAL  // a log number, and tagged fields up to tag 1
	// RocksDB came to wrap these two in a string, so that old versions skip them.
	asWrappedTrackedWAL
	asWrappedNumber
	// These two occur only among a table's extras.
	asWrappedUint64
	asBlobReferences
	asSizedBlobReferences
)

type part struct {
	name     string
	encoding encoding
}

type field struct {
	tag   uint64
	only  Dialect // Any if all engines have it
	name  string
	parts []part
}

const (
	// skippableTag is the bit by which RocksDB promises a field of one string.
	skippableTag = 1 << 13
	// essentialExtra is the bit of an extra that a reader must understand.
	essentialExtra = 1 << 6
	// lastLevelDBTag ends the tags that LevelDB knows.
	lastLevelDBTag = 9

	keyTrailerSize = 8
	endOfWAL       = 1
	syncedSizeTag  = 2
)

func numbers(names ...string) []part {
	parts := make([]part, len(names))
	for i, name := range names {
		parts[i] = part{name, asNumber}
	}
	return parts
}

func value(e encoding) []part { return []part{{"value", e}} }

var (
	tableHead   = numbers("level", "number", "size")
	tableKeys   = []part{{"smallest", asInternalKey}, {"largest", asInternalKey}}
	tableSeqs   = numbers("min_seq", "max_seq")
	tableExtras = []part{{"", asTableExtras}}
	blobTotals  = numbers("number", "blobs", "bytes")
)

// fields lists the tags of all engines. Of several forms of one item, Append
// writes the first that takes all of the item's attributes.
var fields = [...]field{
	{1, Any, Comparator, value(asText)},
	{2, Any, LogNumber, value(asNumber)},
	{3, Any, NextFileNumber, value(asNumber)},
	{4, Any, LastSequence, value(asNumber)},
	{5, Any, CompactionCursor, []part{{"level", asNumber}, {"key", asInternalKey}}},
	{6, Any, TableRemoved, numbers("level", "number")},
	{7, Any, TableAdded, slices.Concat(tableHead, tableKeys)},
	{9, Any, PrevLogNumber, value(asNumber)},
	{100, Any, TableAdded, slices.Concat(tableHead, tableKeys, tableSeqs)},
	{102, Any, TableAdded, slices.Concat(numbers("level", "number", "path_id", "size"), tableKeys, tableSeqs)},
	{103, Any, TableAdded, slices.Concat(tableHead, tableKeys, tableSeqs, tableExtras)},

	{10, RocksDB, MinLogNumber, value(asNumber)},
	{200, RocksDB, Family, value(asNumber)},
	{201, RocksDB, FamilyAdded, value(asText)},
	{202, RocksDB, FamilyDropped, nil},
	{203, RocksDB, MaxFamily, value(asNumber)},
	{300, RocksDB, AtomicGroup, value(asNumber)},
	{400, RocksDB, BlobFileAdded, slices.Concat(blobTotals, []part{{"checksum_method", asText}, {"checksum", asBytes}, {"", asBlobExtras}})},
	{401, RocksDB, BlobGarbage, slices.Concat(blobTotals, []part{{"", asBlobExtras}})},
	{8193, RocksDB, "database_id", value(asText)},
	{8198, RocksDB, "history_kept_from", value(asBytes)},
	{8199, RocksDB, WALTracked, []part{{"number", asWrappedTrackedWAL}}},
	{8200, RocksDB, WALsReleased, value(asWrappedNumber)},
	{8196, RocksDB, WALTracked, []part{{"number", asTrackedWAL}}},
	{8197, RocksDB, WALsReleased, value(asNumber)},
	{8201, RocksDB, "timestamps_persisted", value(asWrappedNumber)},
	{8203, RocksDB, "compacted_manifest_size", value(asWrappedNumber)},

	{10, Pebble, "excise", slices.Concat([]part{{"start", asBytes}, {"end", asBytes}}, numbers("end_kind", "seq"))},
	{11, Pebble, "marked_for_compaction", numbers("level", "number")},
	{104, Pebble, TableAdded, slices.Concat(tableHead, []part{{"", asBounds}}, tableSeqs, tableExtras)},
	{105, Pebble, BackingAdded, numbers("number", "size")},
	{106, Pebble, BackingRemoved, value(asNumber)},
	{107, Pebble, BlobFileAdded, numbers("id", "number", "size", "value_size", "created")},
	{108, Pebble, BlobFileRemoved, numbers("id", "number")},
}

// extras lists the tagged fields that may end a table's entry.
var extras = [...]struct {
	tag  uint64
	only Dialect
	part part
}{
	{2, Any, part{"needs_compaction", asWrappedNumber}},
	{6, Any, part{"created", asWrappedNumber}},
	{3, RocksDB, part{MinLogNumber, asWrappedUint64}},
	{4, RocksDB, part{"oldest_blob_file", asWrappedNumber}},
	{5, RocksDB, part{"oldest_ancestor_created", asWrappedNumber}},
	{7, RocksDB, part{"checksum", asBytes}},
	{8, RocksDB, part{"checksum_method", asText}},
	{9, RocksDB, part{"temperature", asWrappedNumber}},
	{10, RocksDB, part{"min_timestamp", asBytes}},
	{11, RocksDB, part{"max_timestamp", asBytes}},
	{12, RocksDB, part{"unique_id", asBytes}},
	{13, RocksDB, part{"epoch", asWrappedNumber}},
	{14, RocksDB, part{"range_deletion_size", asWrappedNumber}},
	{15, RocksDB, part{"tail_size", asWrappedNumber}},
	{16, RocksDB, part{"timestamps_persisted", asWrappedNumber}},
	{65, RocksDB, part{"path_id", asWrappedNumber}},
	{66, Pebble, part{"backing", asNumber}},
	{67, Pebble, part{"synthetic_prefix", asBytes}},
	{68, Pebble, part{"synthetic_suffix", asBytes}},
	{69, Pebble, part{"blob_references", asBlobReferences}},
	{70, Pebble, part{"blob_references", asSizedBlobReferences}},
}

func (d Dialect) has(only Dialect) bool { return only == Any || only == d }

func (d Dialect) field(tag uint64) *field {
	if d == LevelDB && tag > lastLevelDBTag {
		return nil
	}
	for i := range fields {
		if f := &fields[i]; f.tag == tag && d.has(f.only) {
			return f
		}
	}
	return nil
}

func (d Dialect) extra(tag uint64) (part, bool) {
	for _, x := range extras {
		if x.tag == tag && d.has(x.only) {
			return x.part, true
		}
	}
	return part{}, false
}
