package manifest

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/wire"
)

// Append adds an edit of these items to dst, each in the oldest form that holds
// all of its attributes. It writes what [Decode] reads, except range keys and the
// extras of a table. The x_seq and x_kind of an internal key default to 0.
func Append(dst []byte, items ...format.Item) ([]byte, error) {
	for _, item := range items {
		encoded, ok := encode(item)
		if !ok {
			return nil, fmt.Errorf("cannot write a MANIFEST field %q with these attributes", item.Name)
		}
		dst = append(dst, encoded...)
	}
	return dst, nil
}

func encode(item format.Item) ([]byte, bool) {
	for _, f := range fields {
		if f.name != item.Name {
			continue
		}
		w := writer{out: binary.AppendUvarint(nil, f.tag), unused: slices.Clone(item.Attrs)}
		for _, p := range f.parts {
			w.writePart(p)
		}
		if !w.failed && len(w.unused) == 0 {
			return w.out, true
		}
	}
	return nil, false
}

// A writer uses up the attributes of one item.
type writer struct {
	out    []byte
	unused []format.Attr
	failed bool
}

func (w *writer) optional(name string) (format.Attr, bool) {
	attr, ok := format.Find(w.unused, name)
	w.unused = slices.DeleteFunc(w.unused, func(a format.Attr) bool { return a.Name == name })
	return attr, ok
}

func (w *writer) required(name string, kinds ...format.AttrKind) format.Attr {
	attr, ok := w.optional(name)
	w.failed = w.failed || !ok || !slices.Contains(kinds, attr.Kind)
	return attr
}

func (w *writer) number(name string) []byte {
	return binary.AppendUvarint(nil, w.required(name, format.KindUint).Num)
}

func (w *writer) bytes(name string) []byte {
	attr := w.required(name, format.KindText, format.KindBytes)
	return append([]byte(attr.Text), attr.Bytes...)
}

func (w *writer) writePart(p part) {
	switch p.encoding {
	case asNumber:
		w.out = append(w.out, w.number(p.name)...)
	case asWrappedNumber:
		w.out = wire.AppendStr(w.out, w.number(p.name))
	case asText, asBytes:
		w.out = wire.AppendStr(w.out, w.bytes(p.name))
	case asInternalKey:
		seq, _ := w.optional(p.name + "_seq")
		kind, _ := w.optional(p.name + "_kind")
		w.failed = w.failed || seq.Num>>56 != 0 || kind.Num>>8 != 0
		w.out = wire.AppendStr(w.out, binary.LittleEndian.AppendUint64(w.bytes(p.name), seq.Num<<8|kind.Num))
	case asWrappedTrackedWAL:
		inner := w.number(p.name)
		if size, ok := w.optional("synced_size"); ok {
			inner = binary.AppendUvarint(append(inner, syncedSizeTag), size.Num)
		}
		w.out = wire.AppendStr(w.out, append(inner, endOfWAL))
	case asBlobExtras:
		w.out = append(w.out, 0)
	default:
		w.failed = true
	}
}
