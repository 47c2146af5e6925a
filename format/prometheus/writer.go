package prometheus

import (
	"errors"
	"fmt"
	"io"

	"github.com/waltool/waltool/format"
)

// Options say how a segment is written. The zero value starts a new one without
// compression or a size limit.
type Options struct {
	// Compression is used for each record that it shrinks.
	Compression Compression
	// Raw admits another application's records, which the server cannot decode.
	Raw bool
	// Offset, if above 0, resumes a segment that has this many bytes.
	Offset int64
	// Limit, if above 0, is the size beyond which Append returns
	// [format.ErrFull]. An empty segment takes a record of any size.
	Limit int64
}

// probeLimit bounds what is unpacked only to learn what a record is.
const probeLimit = 64 << 20

var errNoPayload = errors.New("a Prometheus log holds no keys or operations, only records given as a payload")

type writer struct {
	out     io.Writer
	options Options
	offset  int64
	failure error // sticky, since part of a record may have been written

	probe          format.Entry
	packed, frames []byte
}

// NewWriter returns a writer of one segment. Its Append takes entries of the
// form [format.AsPayload], and its Close pads the last page as the server does.
func NewWriter(w io.Writer, o Options) format.Writer {
	return &writer{
		out: w, options: o, offset: max(o.Offset, 0), failure: o.Compression.check(),
		probe: format.Entry{Brief: true, Limit: probeLimit},
	}
}

// Append implements [format.Writer].
func (w *writer) Append(e *format.Entry) error {
	if e.Form != format.AsPayload || e.Meta || len(e.Ops) > 0 {
		return errNoPayload
	}
	err := codec{raw: w.options.Raw}.Decode(format.Record{Body: e.Payload}, &w.probe)
	if err != nil && !errors.Is(err, format.ErrSkippable) {
		return fmt.Errorf("not a Prometheus record: %w", err)
	}
	w.packed = w.options.Compression.pack(w.packed, e.Payload)
	if len(w.packed) > 0 && len(w.packed) < len(e.Payload) {
		w.layOut(w.packed, w.options.Compression)
	} else {
		w.layOut(e.Payload, None)
	}
	if limit := w.options.Limit; limit > 0 && w.offset > 0 && w.offset+int64(len(w.frames)) > limit {
		return format.ErrFull
	}
	return w.write(w.frames)
}

// Copy implements [format.Writer].
func (w *writer) Copy(r format.Record) error {
	if len(r.Body) == 0 {
		return errEmpty
	}
	if err := Compression(r.Type).check(); err != nil {
		return err
	}
	w.layOut(r.Body, Compression(r.Type))
	return w.write(w.frames)
}

// Offset implements [format.Writer].
func (w *writer) Offset() int64 { return w.offset }

// Close implements [format.Writer].
func (w *writer) Close() error { return w.write(make([]byte, w.room()%pageSize)) }

// room returns how many bytes the current page still takes.
func (w *writer) room() int { return pageSize - int(w.offset%pageSize) }

// layOut fills w.frames with the bytes that store body at the current offset.
func (w *writer) layOut(body []byte, c Compression) {
	w.frames = w.frames[:0]
	room := w.room()
	if room < headerSize {
		w.frames = append(w.frames, make([]byte, room)...)
		room = pageSize
	}
	for starts := true; len(body) > 0; starts, room = false, pageSize {
		n := min(len(body), room-headerSize)
		w.frames = appendFragment(w.frames, position(starts, n == len(body))|byte(c), body[:n])
		body = body[n:]
	}
}

func position(starts, ends bool) byte {
	switch {
	case starts && ends:
		return fullFragment
	case starts:
		return firstFragment
	case ends:
		return lastFragment
	default:
		return middleFragment
	}
}

func (w *writer) write(b []byte) error {
	if w.failure == nil && len(b) > 0 {
		var n int
		n, w.failure = w.out.Write(b)
		w.offset += int64(n)
	}
	return w.failure
}
