package repair

import (
	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/bulk"
	"github.com/waltool/waltool/scan"
)

// held is the records of a run, waiting for their turn at the writer.
type held struct {
	splicer bulk.Splicing // the writer, if it has that ability
	pieces  []piece
	bytes   []byte
}

// A piece is the next bytes, up to end: one record's body, or the frames of many.
type piece struct {
	end        int
	framed     bool
	recordType uint8
}

func (h *held) Reset() { h.pieces, h.bytes = h.pieces[:0], h.bytes[:0] }

func (h *held) Add(s *scan.Span) {
	if s.Kind != scan.Record {
		return
	}
	if s.Frame == nil || h.splicer == nil {
		h.bytes = append(h.bytes, s.Record.Body...)
		h.pieces = append(h.pieces, piece{end: len(h.bytes), recordType: s.Record.Type})
		return
	}
	if n := len(h.pieces); n == 0 || !h.pieces[n-1].framed {
		h.pieces = append(h.pieces, piece{framed: true})
	}
	h.bytes = append(h.bytes, s.Frame...)
	h.pieces[len(h.pieces)-1].end = len(h.bytes)
}

func (h *held) copyTo(w format.Writer) (err error) {
	for i, start := 0, 0; i < len(h.pieces) && err == nil; i++ {
		p := h.pieces[i]
		if p.framed {
			err = h.splicer.Splice(h.bytes[start:p.end])
		} else {
			err = w.Copy(format.Record{Body: h.bytes[start:p.end], Type: p.recordType})
		}
		start = p.end
	}
	return err
}
