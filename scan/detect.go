package scan

import (
	"bytes"
	"cmp"
	"io"
	"unicode/utf8"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/wire"
)

// How much of a file detection sees: at first, and if that settles nothing.
const (
	quickHead    = 128 << 10
	thoroughHead = 4 << 20
)

// A Detector judges the first bytes of a file. A [format.Format] is one.
type Detector interface {
	Detect(head []byte, h format.Hint) format.Match
}

// A NotLogError says that no format recognises a file.
type NotLogError struct {
	Looks string // what the file appears to be: "a text file"
}

func (e *NotLogError) Error() string {
	return "this is not a write-ahead log: it appears to be " + e.Looks
}

// bestMatch returns the strongest claim on head; the earliest of equals.
func bestMatch[D Detector](detectors []D, head []byte, h format.Hint) (best format.Match) {
	for _, d := range detectors {
		m := d.Detect(head, h)
		if best.Codec == nil || cmp.Or(cmp.Compare(m.Evidence, best.Evidence), cmp.Compare(m.Affinity, best.Affinity)) > 0 {
			best = m
		}
	}
	return best
}

// detectFurtherIn goes on through a file whose head tells nothing, since a log read
// in a wrong form would be repaired to nothing. blank stays true if all is zeros.
func detectFurtherIn[D Detector](file *io.SectionReader, detectors []D, h format.Hint, m format.Match, blank bool) (format.Match, bool) {
	const lost = 32 << 10 // zeros that stand for all before, and keep the blocks in place
	var piece []byte
	for off := int64(thoroughHead - lost); off+lost < file.Size(); off += thoroughHead - 2*lost {
		piece = append(piece[:0], make([]byte, lost+min(thoroughHead-lost, file.Size()-off))...)
		if readAround(file, piece[lost:], off); wire.AllZero(piece) {
			continue
		}
		if further := bestMatch(detectors, piece, h); further.Evidence > 0 {
			return further, false
		}
		blank = false
	}
	return m, blank
}

// readAround reads all that it can. Bad sectors are the scan's to report.
func readAround(file io.ReaderAt, b []byte, off int64) {
	if n, _ := file.ReadAt(b, off); n < len(b) {
		for at := 0; at < len(b); at += sectorSize {
			_, _ = file.ReadAt(b[at:min(at+sectorSize, len(b))], off+int64(at))
		}
	}
}

// couldBeLog reports whether a file without one sound frame is a log all the
// same: an unused one, or one with the name and the first header of its format.
func couldBeLog(m format.Match, head []byte) bool {
	if wire.AllZero(head) {
		return true
	}
	if m.Affinity == 0 || isText(head) {
		return false
	}
	if header := m.Codec.Traits().FileHeader; header != "" {
		return bytes.HasPrefix([]byte(header), head)
	}
	f := m.Codec.Parse(head)
	starts := f.Role == format.Full || f.Role == format.First || f.Role == format.Meta
	return f.Fault == format.Short && (starts || len(head) < f.Len && len(head) < m.Codec.Traits().HeaderSize) ||
		f.Fault == format.BadChecksum && starts && wire.AllZero(head[f.Len:])
}

// looks says what a file that is no log appears to be, from both its ends.
func looks(head, tail []byte) string {
	for _, magic := range []string{
		"\x57\xfb\x80\x8b\x24\x75\x47\xdb", // LevelDB
		"\xf7\xcf\xf4\x85\xb7\x41\xe2\x88", // RocksDB
		"\xf0\x9f\xaa\xb3\xf0\x9f\xaa\xb3", // Pebble
	} {
		if bytes.HasSuffix(tail, []byte(magic)) {
			return "a table file (SST)"
		}
	}
	for _, kind := range []struct{ magic, name string }{
		{"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"},
		{"\xfd7zXZ\x00", "compressed with xz; unpack it first"},
		{"PK\x03\x04", "a zip archive; unpack it first"},
		{"SQLite format 3", "an SQLite database"},
		{"\x37\x7f\x06", "an SQLite log, which is not supported"},
	} {
		if bytes.HasPrefix(head, []byte(kind.magic)) {
			return kind.name
		}
	}
	if isText(head) {
		return "a text file"
	}
	return "binary data of another kind, or noise"
}

func isTar(head []byte) bool {
	const magicAt = 257
	return bytes.HasPrefix(head[min(len(head), magicAt):], []byte("ustar"))
}

func isText(head []byte) bool {
	const sample = 4096
	for rest := head[:min(len(head), sample)]; len(rest) > 0 && utf8.FullRune(rest); {
		r, size := utf8.DecodeRune(rest)
		if r == utf8.RuneError && size == 1 || r < ' ' && r != '\n' && r != '\r' && r != '\t' {
			return false
		}
		rest = rest[size:]
	}
	return true
}
