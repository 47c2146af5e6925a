// Package batch encodes and decodes write batches, the records in the logs of
// LevelDB, RocksDB and Pebble.
//
//	batch     = sequence:u64 count:u32 operation*     (little-endian)
//	operation = tag:u8 [family:uvarint] string*
//	string    = length:uvarint bytes
//
// The tag says which fields follow and whether the operation is counted. Each
// counted operation takes one sequence number.
package batch

import "github.com/waltool/waltool/format"

// HeaderSize is the size of a batch without operations.
const HeaderSize = 12

// A Dialect is one engine's reading of the tags.
type Dialect uint8

// The dialects. RocksDB and Pebble give the tags 19 to 24 different meanings.
const (
	Any Dialect = iota // reads as RocksDB, or failing that as Pebble; writes as RocksDB
	LevelDB
	RocksDB
	Pebble
)

func (d Dialect) String() string { return [...]string{"RocksDB", "LevelDB", "RocksDB", "Pebble"}[d] }

// A meaning is what one tag stands for.
type meaning struct {
	kind                        format.OpKind
	known, family, key, value   bool
	counted, prepares, hasAttrs bool
}

const (
	tagCount = 27
	noTag    = tagCount
)

// The tags of RocksDB's other two ways to begin a transaction.
const (
	tagWritePrepared   = 18
	tagWriteUnprepared = 19
)

var policies = map[byte]string{tagWritePrepared: "write_prepared", tagWriteUnprepared: "write_unprepared"}

// A row gives an operation's tag, and its tag when a column family follows.
type row struct {
	kind           format.OpKind
	tag, familyTag byte
}

var meanings = [...][tagCount]meaning{
	LevelDB: table(row{format.Delete, 0, noTag}, row{format.Put, 1, noTag}),
	RocksDB: table(
		row{format.Delete, 0, 4}, row{format.Put, 1, 5}, row{format.Merge, 2, 6},
		row{format.LogData, 3, noTag}, row{format.SingleDelete, 7, 8},
		row{format.BeginPrepare, 9, noTag}, row{format.EndPrepare, 10, noTag},
		row{format.Commit, 11, noTag}, row{format.Rollback, 12, noTag}, row{format.Noop, 13, noTag},
		row{format.DeleteRange, 15, 14}, row{format.BlobIndex, 17, 16},
		row{format.BeginPrepare, tagWritePrepared, noTag}, row{format.BeginPrepare, tagWriteUnprepared, noTag},
		row{format.CommitWithTimestamp, 21, noTag}, row{format.PutEntity, 22, 23}, row{format.TimedPut, 24, 25},
	),
	Pebble: table(
		row{format.Delete, 0, noTag}, row{format.Put, 1, noTag}, row{format.Merge, 2, noTag},
		row{format.LogData, 3, noTag}, row{format.SingleDelete, 7, noTag}, row{format.DeleteRange, 15, noTag},
		row{format.RangeKeyDelete, 19, noTag}, row{format.RangeKeyUnset, 20, noTag}, row{format.RangeKeySet, 21, noTag},
		row{format.IngestSST, 22, noTag}, row{format.DeleteSized, 23, noTag}, row{format.Excise, 24, noTag},
		row{format.IngestSSTWithBlobs, 26, noTag},
	),
}

func table(rows ...row) (byTag [tagCount]meaning) {
	for _, r := range rows {
		key, value := r.kind.Fields()
		m := meaning{kind: r.kind, known: true, key: key != "", value: value != "", counted: r.kind.Counted()}
		m.prepares = r.kind == format.BeginPrepare
		m.hasAttrs = m.prepares || r.kind == format.TimedPut
		byTag[r.tag] = m
		if m.family = true; r.familyTag != noTag {
			byTag[r.familyTag] = m
		}
	}
	return byTag
}
