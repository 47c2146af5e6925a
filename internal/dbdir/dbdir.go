// Package dbdir is the vocabulary in which a format describes a database's directory:
// its logs, what is wrong with them as a set, and what the engine will do about it.
package dbdir

import (
	"io/fs"

	"github.com/waltool/waltool/format"
)

// A Directory is a place that may hold a database.
type Directory struct {
	Path    string        // as the user gave it
	Entries []fs.DirEntry // sorted by name
	// Certain says that the user has named this format.
	Certain bool
	// Read lets a format read its own records. A Database may keep it.
	Read ReadFunc
}

// A ReadFunc visits the records and the damage of a file in order, until visit
// returns false. It salvages and corrects what it can.
type ReadFunc func(f File, visit func(Event) bool) error

// An Event is a record or a damaged place.
type Event struct {
	Offset, Length int64
	Entry          *format.Entry // borrowed; nil for damage
	Unsupported    bool          // the entry holds an unknown tag, and is incomplete
	Fault          format.Fault
	Corrected      bool // of damage: one byte was wrong, and its record follows
}

// A Database is a directory that a format has recognised. Its methods return
// data; they neither print nor write.
type Database interface {
	Layout() *Layout
	// Assess says what follows from the state of the live logs. It is given one
	// outcome for each file of the layout's streams, in order.
	Assess(outcomes []Outcome) Assessment
	// Place says where a new record must go for the engine to see it.
	Place(s format.Settings) (Placement, error)
	// Trim lists the logs that the engine no longer needs, or says why that
	// cannot be known. flushed maps tables to their flushed sequences.
	Trim(flushed map[uint64]uint64) ([]Spare, error)
}

// A Layout is the files of a database and what is wrong with them as a set.
// Every path starts with the Directory's Path, unless it lies outside.
type Layout struct {
	Engine string // for people: "RocksDB"
	// Loose says that only the names of some logs suggest a database, so their
	// content must tell their format.
	Loose bool
	// Backup says that this is an engine's backup, which is restored and never opened.
	// Its files have checksums elsewhere, so none may change.
	Backup   bool
	Streams  []Stream
	Control  []File // logs that describe the database, such as the MANIFEST
	Obsolete []File // logs that the engine does not replay
	// Owned lists the subdirectories that belong to this database, in which a
	// search for other databases need not look.
	Owned []string
	// Lock is the file that a running engine locks, or empty if it has none.
	Lock     string
	Families map[uint32]Family
	Findings []Finding
}

// A Stream is files that the engine replays one after another.
type Stream struct {
	Name  string        // for people: "region 3"; empty if there is only one
	Attrs []format.Attr // true of all its records, such as "region"
	Files []File
}

// A File is one log of a database.
type File struct {
	Path string
	// Detect, if set, stands in for the format's: it knows the neighbours.
	Detect func(head []byte, h format.Hint) format.Match
	// Extent is what the engine demands of a rewritten file.
	Extent format.Extent
	// Overlaps says that this file continues the one before it, which may end
	// torn, and that the engine skips the records that it repeats.
	Overlaps bool
	// AfterHole says that records are known to be missing just before this file,
	// even if no byte of any file is damaged.
	AfterHole bool
}

// A Family is a column family.
type Family struct {
	Name          string
	Dropped       bool
	TimestampSize int // the bytes at the end of each key that are a timestamp
}

// A Finding is a fact about a directory.
type Finding struct {
	Path string
	Code string // stable, such as "current-empty"
	// Error says that this is damage, and not just worth knowing.
	Error   bool
	Message string // the cause in plain words, and what to do if repair cannot
	// Incomplete marks a note that is an error where a whole database is demanded.
	Incomplete bool
	// Caveat says that a repair that stops at the damage must warn of this.
	Caveat bool
	// Fix is how repair mends an error. Without one, repair refuses.
	Fix []Edit
	// Rebuild says that the last resort is the advice of [Rebuilding].
	Rebuild bool
}

// An Edit is one change to one file.
type Edit struct {
	Path    string
	Action  Action
	Content []byte
}

// An Action is what an Edit does.
type Action uint8

// The actions.
const (
	Replace  Action = iota // create the file or replace it, with Content
	Rewrite                // write this log anew from its records, to its Extent
	SetAside               // take the file out of the engine's view
)

// An Outcome is what reading one log found, when it resumed after damage at the
// next block, or in a format without blocks at the next sound record.
type Outcome struct {
	Path    string
	Size    int64
	Traits  format.Traits
	Records int64
	// Intact counts the records whose bytes are whole, wherever they lie.
	Intact            int64
	FirstSeq, LastSeq uint64 // the first and the highest, if HasSeq
	HasSeq            bool
	DataEnd           int64 // behind the last record
	EndMarker         bool  // a marker follows the last record
	StaleBytes        int64
	Faults            int64  // how many damaged places there are
	Losses            []Loss // the first thousand of them
}

// A Loss is one damaged place. Its Fault is Short only for a torn tail.
type Loss struct {
	Offset, Length int64
	At             int64 // the frame in which Fault was seen
	Fault          format.Fault
	RecordsBefore  int64 // in this file
}

// An Assessment is what a database makes of the state of its logs.
type Assessment struct {
	Findings []Finding
	Verdicts []Verdict // the default mode first, then the strictest if it differs
}

// A Verdict foretells what the engine does when it next opens the directory.
type Verdict struct {
	Mode  string // the engine's own name for the setting, or "default"
	Opens bool
	// Drops counts the intact records that it loses, if it opens.
	Drops int64
	// Destroys says that the attempt deletes, overwrites or moves evidence.
	Destroys bool
	Message  string // a sentence without its subject: "opens, and replays all 12 records"
}

// A Placement is where to append.
type Placement struct {
	Stream int    // the index of the stream whose sequence continues, or -1 for a new one
	Path   string // its newest file, or one to create behind that
	// Variants are those that a new file needs to match its neighbours.
	Variants []string
	MinSeq   uint64 // what the first sequence must reach, beside passing the logs'
}

// A Spare is a log that is no longer needed.
type Spare struct {
	Path   string
	Reason string
}

// Relocating is the ability of a database whose settings may name directories.
type Relocating interface {
	// Relocate says what a copy in out, an absolute path, needs so that it never
	// refers to the original: the outside files to bring along, mapped to their
	// names in the copy, and edits with paths in the original.
	Relocate(out string) (bring map[string]string, edits []Edit, err error)
}

// Rebuilding is the ability of a database to say what is left when repair refuses.
type Rebuilding interface {
	// Rebuild says how to save what can be saved in a copy at out, a free path.
	Rebuild(out string) []Step
}

// A Step is one piece of advice, and the commands that carry it out.
type Step struct {
	Message  string
	Commands [][]string
}
