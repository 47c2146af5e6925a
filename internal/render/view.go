package render

import (
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/scan"
)

// A View renders the spans of one file. It is immutable, so workers share it.
type View interface {
	Span(b *Buffer, s *scan.Span)
}

// A Style is how the user wants records to look.
type Style struct {
	Palette   Palette
	JSON      bool
	Hex       bool
	NoValues  bool
	Full      bool // never shorten a value in text
	Fragments bool // the physical view
	Columns   int  // of the terminal, to which values are fitted; 0 for none
	Stale     bool // the records are an older log's
}

// A Subject is what a view knows about its file.
type Subject struct {
	Path     string
	Codec    format.Codec
	Families map[uint32]dbdir.Family
	Attrs    []format.Attr // true of all its records
}

// NewView returns the view of a file's records in text or in JSON.
func NewView(style Style, subject Subject) View {
	if style.JSON {
		return newJSONView(style, subject)
	}
	return newTextView(style, subject)
}

// headerFields cuts a header into its named fields.
func headerFields(codec format.Codec, header []byte) []format.Attr {
	fields := []ability.Field{{Name: "header", Size: codec.Traits().HeaderSize}}
	if labelling, ok := codec.(ability.Labelling); ok {
		fields = labelling.HeaderFields()
	}
	var attrs []format.Attr
	for _, field := range fields {
		if size := min(field.Size, len(header)); size > 0 {
			attrs, header = append(attrs, format.Bytes(field.Name, header[:size])), header[size:]
		}
	}
	return attrs
}

// shownAttrs leaves out the attribute that is a record's value, if asked to.
func (s *Style) shownAttrs(attrs []format.Attr) []format.Attr {
	if !s.NoValues {
		return attrs
	}
	return slices.DeleteFunc(slices.Clone(attrs), func(a format.Attr) bool { return a.Name == "value" })
}
