package format

import "math"

// An Attr is a typed fact that only some formats have. Its name is its field in
// JSON. Filters and statistics know the names "table", "region" and "metric".
type Attr struct {
	Name  string
	Kind  AttrKind
	Num   uint64 // the bits of a number or a time
	Text  string
	Bytes []byte
}

// An AttrKind says which field of an Attr holds its value, and how.
type AttrKind uint8

// The kinds. Times are numbers in JSON and dates in text.
const (
	KindUint AttrKind = iota
	KindInt
	KindFloat
	KindText // the program's own words, or bytes of the log made readable
	KindBytes
	KindSeconds // since 1970, like the next two
	KindMillis  // signed
	KindMicros
)

// Uint returns an unsigned attribute.
func Uint(name string, v uint64) Attr { return Attr{Name: name, Kind: KindUint, Num: v} }

// Int returns a signed attribute.
func Int(name string, v int64) Attr { return Attr{Name: name, Kind: KindInt, Num: uint64(v)} }

// Float returns a floating-point attribute.
func Float(name string, v float64) Attr {
	return Attr{Name: name, Kind: KindFloat, Num: math.Float64bits(v)}
}

// Text returns an attribute that is never shown as hex.
func Text(name, v string) Attr { return Attr{Name: name, Kind: KindText, Text: v} }

// Bytes returns an attribute that borrows v.
func Bytes(name string, v []byte) Attr { return Attr{Name: name, Kind: KindBytes, Bytes: v} }

// Find returns the first attribute of that name. Attributes read from JSON are
// of KindUint, KindInt, KindFloat or KindBytes, whatever they were before.
func Find(attrs []Attr, name string) (Attr, bool) {
	for i := range attrs {
		if attrs[i].Name == name {
			return attrs[i], true
		}
	}
	return Attr{}, false
}

// String returns the value of an attribute of KindText or KindBytes.
func (a Attr) String() string { return a.Text + string(a.Bytes) }
