package manifest

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/wire"
)

// Decode reads one edit into e, with an item for each field. On an error e holds
// the fields before the faulty one. An unknown tag that cannot be skipped gives
// an error that wraps [format.ErrUnsupported].
func Decode(payload []byte, d Dialect, e *format.Entry) error {
	items, err := decode(payload, cmp.Or(d, RocksDB))
	// LevelDB's tags are a subset of either reading.
	if err != nil && d == Any {
		asPebble, errPebble := decode(payload, Pebble)
		// Where both stop at one field, the reading that knows its tag is right.
		if errPebble == nil || len(asPebble) > len(items) || len(asPebble) == len(items) && errors.Is(err, format.ErrUnsupported) {
			items, err = asPebble, errPebble
		}
	}
	e.Reset(format.AsPayload, payload)
	e.Attrs, e.Items = append(e.Attrs, format.Text("kind", "edit")), slices.Values(items)
	return err
}

func decode(payload []byte, d Dialect) (items []format.Item, err error) {
	r := reader{Cursor: wire.Cursor{Rest: payload}, dialect: d}
	for r.More() {
		if err := r.readField(); err != nil {
			return items, err
		}
		items = append(items, *r.item)
	}
	return items, nil
}

// A reader adds what it reads to the attributes of its current item.
type reader struct {
	wire.Cursor
	dialect Dialect
	item    *format.Item
}

func (r *reader) add(attrs ...format.Attr) { r.item.Attrs = append(r.item.Attrs, attrs...) }

func (r *reader) readField() error {
	tag := r.Uvarint()
	switch f := r.dialect.field(tag); {
	case r.Failed:
		return errors.New("the edit ends inside a tag")
	case f != nil:
		r.item = &format.Item{Name: f.name}
		for _, p := range f.parts {
			if err := r.readPart(p); err != nil {
				return err
			}
		}
	case r.dialect == RocksDB && tag&skippableTag != 0:
		r.item = &format.Item{Name: "skippable"}
		r.add(format.Uint("tag", tag), format.Bytes("value", r.Str()))
	default:
		return fmt.Errorf("%w MANIFEST tag %d", format.ErrUnsupported, tag)
	}
	if r.Failed {
		return fmt.Errorf("the edit's field %s is cut short or malformed", r.item.Name)
	}
	r.item.Attrs = lastOfEach(r.item.Attrs)
	return nil
}

// lastOfEach gives an attribute that a field repeats its last value, as the engines do.
func lastOfEach(attrs []format.Attr) []format.Attr {
	kept, place := attrs[:0], map[string]int{}
	for _, attr := range attrs {
		if i, repeated := place[attr.Name]; repeated {
			kept[i] = attr
		} else {
			place[attr.Name], kept = len(kept), append(kept, attr)
		}
	}
	return kept
}

func (r *reader) readPart(p part) error {
	switch p.encoding {
	case asNumber:
		r.add(format.Uint(p.name, r.Uvarint()))
	case asText:
		r.add(format.Text(p.name, strings.ToValidUTF8(string(r.Str()), "\uFFFD")))
	case asBytes:
		r.add(format.Bytes(p.name, r.Str()))
	case asInternalKey:
		r.readKey(p.name)
	case asBounds:
		r.readBounds()
	case asTableExtras:
		return r.readExtras(1, r.dialect.extra)
	case asBlobExtras:
		return r.readExtras(0, func(uint64) (part, bool) { return part{}, false })
	case asTrackedWAL:
		return r.readTrackedWAL(p.name)
	case asWrappedTrackedWAL:
		return r.unwrap(part{p.name, asTrackedWAL})
	case asWrappedNumber:
		return r.unwrap(part{p.name, asNumber})
	case asWrappedUint64:
		inner := wire.Cursor{Rest: r.Str()}
		if r.add(format.Uint(p.name, inner.Uint64(binary.LittleEndian))); inner.Failed {
			r.Fail()
		}
	case asBlobReferences:
		r.readBlobReferences(p.name, 2)
	case asSizedBlobReferences:
		r.readBlobReferences(p.name, 3)
	}
	return nil
}

// unwrap reads a part that is stored inside a string.
func (r *reader) unwrap(p part) error {
	inner := reader{Cursor: wire.Cursor{Rest: r.Str()}, dialect: r.dialect, item: r.item}
	err := inner.readPart(p)
	if inner.Failed {
		r.Fail()
	}
	return err
}

func (r *reader) readKey(name string) {
	key := r.Str()
	n := len(key) - keyTrailerSize
	if n < 0 {
		r.Fail()
		return
	}
	trailer := binary.LittleEndian.Uint64(key[n:])
	r.add(format.Bytes(name, key[:n:n]), format.Uint(name+"_seq", trailer>>8), format.Uint(name+"_kind", trailer&0xff))
}

func (r *reader) readBounds() {
	const hasPointKeys = 1
	if r.Byte()&hasPointKeys != 0 {
		r.readKey("smallest")
		r.readKey("largest")
	}
	r.readKey("smallest_range")
	r.readKey("largest_range")
}

func (r *reader) readExtras(end uint64, known func(tag uint64) (part, bool)) error {
	for tag := r.Uvarint(); tag != end && !r.Failed; tag = r.Uvarint() {
		p, ok := known(tag)
		if !ok {
			if tag&essentialExtra != 0 {
				return r.unknownInner(tag)
			}
			p = part{"extra_" + strconv.FormatUint(tag, 10), asBytes}
		}
		if err := r.readPart(p); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readTrackedWAL(name string) error {
	r.add(format.Uint(name, r.Uvarint()))
	for tag := r.Uvarint(); tag != endOfWAL && !r.Failed; tag = r.Uvarint() {
		if tag != syncedSizeTag {
			return r.unknownInner(tag)
		}
		r.add(format.Uint("synced_size", r.Uvarint()))
	}
	return nil
}

// readBlobReferences lists the ids of the blob files that a table refers to. An
// id is the first of the width numbers of a reference.
func (r *reader) readBlobReferences(name string, width int) {
	r.add(format.Uint("blob_depth", r.Uvarint()))
	var ids []string
	for n := r.Uvarint(); n > 0 && !r.Failed; n-- {
		ids = append(ids, strconv.FormatUint(r.Uvarint(), 10))
		for range width - 1 {
			r.Uvarint()
		}
	}
	r.add(format.Text(name, strings.Join(ids, ",")))
}

func (r *reader) unknownInner(tag uint64) error {
	return fmt.Errorf("%w tag %d in the MANIFEST field %s", format.ErrUnsupported, tag, r.item.Name)
}
