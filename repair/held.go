package repair

import (
	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/bulk"
	"github.com/waltool/waltool/scan"
)

// held is the records of a run, waiting for their turn at the writer.
type held struct {
	pieces []piece
	bytes  []byte
}

// A piece is the next bytes, up to end: one record's body, or the frames of many.
type piece struct {
	end        int
	framed     bool
	recordType uint8
}

func (h *held) Reset() { h.pieces, h.bytes = h.pieces[:0], h.bytes[:0] }

func (h *held) Add(s *scan.Span) {
	if s.Kind == scan.Record {
		h.bytes = append(h.bytes, s.Record.Body...)
		h.pieces = append(h.pieces, piece{end: len(h.bytes), recordType: s.Record.Type})
	}
}

// heldFrames is held for a writer that can splice.
type heldFrames struct{ held }

func (h *heldFrames) AddFrames(frames []byte) {
	h.bytes = append(h.bytes, frames...)
	h.pieces = append(h.pieces, piece{end: len(h.bytes), framed: true})
}

// A copier is either kind of digest.
type copier interface{ copyTo(w format.Writer) error }

func newHeld(w format.Writer) scan.Digest {
	if _, splices := w.(bulk.Splicing); splices {
		return &heldFrames{}
	}
	return &held{}
}

func (h *held) copyTo(w format.Writer) (err error) {
	for i, start := 0, 0; i < len(h.pieces) && err == nil; i++ {
		p := h.pieces[i]
		if p.framed {
			err = w.(bulk.Splicing).Splice(h.bytes[start:p.end])
		} else {
			err = w.Copy(format.Record{Body: h.bytes[start:p.end], Type: p.recordType})
		}
		start = p.end
	}
	return err
}
