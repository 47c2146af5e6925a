package format

// An Op is one operation of a record. Its kind says what Key and Value mean.
type Op struct {
	Kind   OpKind
	Family uint32 // the column family
	Key    []byte
	Value  []byte
	Attrs  []Attr
}

// An OpKind is an operation that some engine logs.
type OpKind uint8

// The operations.
const (
	Put OpKind = iota
	Delete
	Merge
	SingleDelete
	DeleteRange
	DeleteSized
	LogData
	Noop
	BeginPrepare // attribute "policy", unless the transaction is write-committed
	EndPrepare
	Commit
	CommitWithTimestamp
	Rollback
	BlobIndex
	PutEntity
	TimedPut // attribute "write_time"
	RangeKeySet
	RangeKeyUnset
	RangeKeyDelete
	IngestSST
	IngestSSTWithBlobs
	Excise
	BatchHeader // attribute "count"
)

var opKinds = [...]struct{ name, key, value string }{
	Put:                 {"put", "key", "value"},
	Delete:              {"delete", "key", ""},
	Merge:               {"merge", "key", "value"},
	SingleDelete:        {"single_delete", "key", ""},
	DeleteRange:         {"delete_range", "key", "end"},
	DeleteSized:         {"delete_sized", "key", "value"},
	LogData:             {"log_data", "", "value"},
	Noop:                {"noop", "", ""},
	BeginPrepare:        {"begin_prepare", "", ""},
	EndPrepare:          {"end_prepare", "", "xid"},
	Commit:              {"commit", "", "xid"},
	CommitWithTimestamp: {"commit_with_timestamp", "timestamp", "xid"},
	Rollback:            {"rollback", "", "xid"},
	BlobIndex:           {"blob_index", "key", "value"},
	PutEntity:           {"put_entity", "key", "value"},
	TimedPut:            {"timed_put", "key", "value"},
	RangeKeySet:         {"range_key_set", "key", "value"},
	RangeKeyUnset:       {"range_key_unset", "key", "value"},
	RangeKeyDelete:      {"range_key_delete", "key", "value"},
	IngestSST:           {"ingest_sst", "key", ""},
	IngestSSTWithBlobs:  {"ingest_sst_with_blobs", "key", "value"},
	Excise:              {"excise", "key", "end"},
	BatchHeader:         {"batch", "", ""},
}

// OpKinds returns every kind of operation.
func OpKinds() []OpKind {
	kinds := make([]OpKind, len(opKinds))
	for i := range kinds {
		kinds[i] = OpKind(i)
	}
	return kinds
}

// String returns the operation's name in JSON.
func (k OpKind) String() string { return opKinds[k].name }

// Fields returns the names in JSON of an Op's Key and Value. A name is empty
// where the kind has no such field.
func (k OpKind) Fields() (key, value string) { return opKinds[k].key, opKinds[k].value }

// Counted reports whether such an Op takes a sequence number.
func (k OpKind) Counted() bool { return counted>>k&1 != 0 }

// counted has a bit for each kind with a field "key". Writers ask for every operation.
var counted = func() (bits uint64) {
	for k, kind := range opKinds {
		if kind.key == "key" {
			bits |= 1 << k
		}
	}
	return bits
}()

// HasKey reports whether the Key of such an Op is a key of the database.
func (k OpKind) HasKey() bool {
	return k.Counted() && k != IngestSST && k != IngestSSTWithBlobs
}
