package repair

import (
	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/scan"
)

// held is the records of a run, waiting for their turn at the writer.
type held struct {
	splicer format.Splicing // the writer, if it has that ability
	records []heldRecord
	bodies  []byte
}

// A heldRecord is a frame that is borrowed from the scan, or else the next bytes of
// bodies, up to end.
type heldRecord struct {
	frame      []byte
	end        int32
	recordType uint8
}

func (h *held) Reset() { h.records, h.bodies = h.records[:0], h.bodies[:0] }

func (h *held) Add(s *scan.Span) {
	switch {
	case s.Kind != scan.Record:
	case s.Frame != nil && h.splicer != nil:
		h.records = append(h.records, heldRecord{frame: s.Frame})
	default:
		h.bodies = append(h.bodies, s.Record.Body...)
		h.records = append(h.records, heldRecord{end: int32(len(h.bodies)), recordType: s.Record.Type})
	}
}

func (h *held) copyTo(w format.Writer) (err error) {
	var start int32
	for i := 0; i < len(h.records) && err == nil; i++ {
		if r := &h.records[i]; r.frame != nil {
			err = h.splicer.Splice(r.frame)
		} else {
			err, start = w.Copy(format.Record{Body: h.bodies[start:r.end], Type: r.recordType}), r.end
		}
	}
	return err
}
