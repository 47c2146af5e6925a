package lsm

import (
	"encoding/binary"
	"errors"
	"io"
	"iter"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/blocklog"
	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/compress"
	"github.com/waltool/waltool/internal/dbdir"
)

// The headers, by size, between which an engine's reader tells.
const (
	plainHeader      = 7
	recyclableHeader = 11
	syncHeader       = 19
)

// An incident is something that an engine's reader comes upon.
type incident struct {
	kind     incidentKind
	at       int64
	inRecord bool // it comes between the fragments of a record
	frame    format.Frame
	// recyclable says that the type byte is one of a recycled log.
	recyclable bool
	// foreign says that the header bears another log's number.
	foreign bool
}

type incidentKind uint8

const (
	wholeRecord incidentKind = iota
	endMarker
	tornHeader // the file ends inside a header, or between fragments
	tornBody   // a length reaches beyond the end of the file's short last block
	badLength
	badFrame // a wrong checksum or type
	zeroHeader
	oldFrame // sound, but of another log
	orphan
	unfinished // a record starts before the last one has ended
	malformed  // a whole record that is no batch
	unreadable
)

// A walk reads a file the way that all the engines do: from frame to frame, and
// after a bad one from the next block. An engine's reaction depends on each thing
// that it meets, whereas a Loss sums up a stretch by its first.
type walk struct {
	path   string
	codec  format.Codec
	from   int64
	losses []dbdir.Loss
	// rejects says that the engine accepts no frame of this file.
	rejects bool

	recordAt int64 // where the open record starts, or -1
}

// newWalk starts at from, which must lie between records.
func (db *database) newWalk(f dbdir.File, from int64, losses []dbdir.Loss) *walk {
	const headSize = 8 * blocklog.BlockSize
	head, _ := readHead(f.Path, headSize) // the walk itself meets the same error
	codec := f.Detect(head, format.Hint{Name: filepath.Base(f.Path), Thorough: true}).Codec
	return &walk{path: f.Path, codec: codec, from: from, losses: losses, rejects: hasVariant(codec.Traits(), blocklog.Unmasked)}
}

func hasVariant(t format.Traits, variant string) bool {
	return slices.Contains(strings.Split(t.Variant, ","), variant)
}

// blocks yields each block from the one that holds offset from, with its offset.
// The last is short, perhaps empty; it is nil after a read error.
func (w *walk) blocks(from int64) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		start := from - from%blocklog.BlockSize
		file, err := openRegular(w.path)
		if err != nil {
			yield(start, nil)
			return
		}
		defer func() { _ = file.Close() }() // it was only read
		for buffer := make([]byte, blocklog.BlockSize); ; start += blocklog.BlockSize {
			n, err := file.ReadAt(buffer, start)
			block := buffer[:n]
			if err != nil && !errors.Is(err, io.EOF) {
				block = nil
			}
			if !yield(start, block) || len(block) < blocklog.BlockSize {
				return
			}
		}
	}
}

func (w *walk) incidents() iter.Seq[incident] {
	return func(yield func(incident) bool) {
		w.recordAt = -1
		for start, block := range w.blocks(w.from) {
			if block == nil {
				yield(incident{kind: unreadable, at: start})
				return
			}
			if !w.walkBlock(start, block, yield) {
				return
			}
		}
	}
}

func (w *walk) walkBlock(start int64, block []byte, yield func(incident) bool) bool {
	traits := w.codec.Traits()
	isLast, compressed := len(block) < blocklog.BlockSize, hasVariant(traits, blocklog.Zstd)
	at := min(int(max(w.from-start, 0)), len(block))
	for len(block)-at >= traits.HeaderSize {
		rest := block[at:]
		f := w.codec.Parse(rest)
		in := incident{at: start + int64(at), inRecord: w.recordAt >= 0, frame: f}
		in.foreign = f.Head > plainHeader && !f.Live
		if f.Fault != format.NoFault || w.rejects {
			in.kind, in.recyclable = faultKind(f, rest, isLast), w.hasRecyclableType(rest)
			w.recordAt = -1
			return yield(in)
		}
		if compressed && !in.inRecord && (f.Role == format.Middle || f.Role == format.Last) && !compress.IsZstd(rest[f.Head:f.Len]) {
			return true // RocksDB fails to decompress it, and leaves the block without a word
		}
		if !w.take(in, yield) {
			return false
		}
		at += f.Len
	}
	if !isLast || at == len(block) && w.recordAt < 0 {
		return true
	}
	in := incident{kind: tornHeader, at: start + int64(at), inRecord: w.recordAt >= 0, frame: w.codec.Parse(block[at:])}
	switch {
	case in.frame.Role == format.End: // it is shorter than the longest header
		in.kind = endMarker
	case in.frame.Fault == format.Zeros:
		in.kind = zeroHeader
	}
	return yield(in)
}

func faultKind(f format.Frame, rest []byte, isLast bool) incidentKind {
	const lengthAt = 4
	if f.Fault == format.BadType { // the parser distrusts the length then, but no engine does
		f.Len = plainHeader + int(binary.LittleEndian.Uint16(rest[lengthAt:]))
	}
	overshoots := f.Len == 0 || f.Len > len(rest)
	switch {
	case f.Fault == format.Zeros:
		return zeroHeader
	case overshoots && isLast:
		return tornBody
	case overshoots:
		return badLength
	}
	return badFrame
}

// hasRecyclableType asks the codec that knows the types of every kind of log.
func (w *walk) hasRecyclableType(b []byte) bool {
	recycling, ok := w.codec.(ability.Recycling)
	return ok && recycling.Stale().Parse(b).Head == recyclableHeader
}

// take follows a sound frame.
func (w *walk) take(in incident, yield func(incident) bool) bool {
	report := func(kind incidentKind) bool {
		in.kind = kind
		return yield(in)
	}
	switch role := in.frame.Role; {
	case role == format.End:
		return report(endMarker)
	case role == format.Old:
		w.recordAt = -1
		return report(oldFrame)
	case role == format.Meta:
		return true
	case role == format.Full || role == format.First:
		if in.inRecord && !report(unfinished) {
			return false
		}
		w.recordAt = in.at
	case !in.inRecord:
		return report(orphan)
	}
	if in.frame.Role == format.First || in.frame.Role == format.Middle {
		return true
	}
	in.at, in.inRecord, w.recordAt = w.recordAt, false, -1
	if slices.ContainsFunc(w.losses, func(l dbdir.Loss) bool {
		return l.Fault == format.BadPayload && l.Offset <= in.at && in.at < l.Offset+l.Length
	}) {
		return report(malformed)
	}
	return report(wholeRecord)
}
