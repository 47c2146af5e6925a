// Package ability names what only some codecs can do. Callers ask a codec for each
// with a type assertion.
package ability

import (
	"io"

	"github.com/waltool/waltool/format"
)

// An Annotator adds to entries what only earlier records of their stream tell,
// such as the labels of a sample's series.
type Annotator interface {
	// Annotate is called with each fully decoded entry, in replay order.
	Annotate(e *format.Entry)
	// Warnings describes what the entries so far refer to and the stream lacks.
	Warnings() []string
}

// Annotating is the ability of a codec whose records refer to earlier ones.
type Annotating interface {
	NewAnnotator() Annotator
}

// Labelling is the ability of a codec to name the bytes of its headers.
type Labelling interface {
	// HeaderFields lists the fields of a data frame's header in order.
	HeaderFields() []Field
}

// A Field is one part of a frame's header.
type Field struct {
	Name string
	Size int
}

// Recycling is the ability of a codec whose files may hold older logs.
type Recycling interface {
	// Stale returns a codec that reads the records of those older logs.
	Stale() format.Codec
}

// Restoring is the ability of a codec whose meta records say how to read others.
type Restoring interface {
	// CanRestore is given the first bytes of a damaged place. It returns why the
	// writer cannot make up for their loss, or nil.
	CanRestore(lost []byte) error
}

// Generating is the ability of a codec without keys to make up fixtures.
type Generating interface {
	// Generate fills e with the n-th record, from 0, of a log that the engine
	// accepts, about as large as value. e comes with the attribute "timestamp",
	// which is the same for all n.
	Generate(e *format.Entry, n uint64, value []byte)
}

// Probing is the ability of a codec to judge a frame that is too long to hold on the
// word of its header.
type Probing interface {
	// Probe returns what Parse would, given the bytes of which Parse has said that
	// they are one frame.
	Probe(frame *io.SectionReader) (format.Frame, error)
}
