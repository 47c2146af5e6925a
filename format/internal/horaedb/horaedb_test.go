package horaedb

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/wire"
)

func logKey(region, table, sequence uint64) []byte {
	key := []byte{1}
	for _, n := range []uint64{region, table, sequence} {
		key = binary.BigEndian.AppendUint64(key, n)
	}
	return append(key, 0)
}

func TestDescribe(t *testing.T) {
	describes := func(kind string, sequence uint64, more ...format.Attr) []format.Attr {
		return append([]format.Attr{
			format.Text("entry", kind), format.Uint("region", 3), format.Uint("table", 7), format.Uint("sequence", sequence),
		}, more...)
	}
	maxKey := []byte{0, 0, 0, 0, 0, 0, 0, 0, 0, 7, 0}
	for name, c := range map[string]struct {
		op   format.Op
		want []format.Attr
	}{
		"write": {format.Op{Key: logKey(3, 7, 9), Value: []byte{0, 1}}, describes("log", 9, format.Text("envelope", "write"))},
		"text":  {format.Op{Key: logKey(3, 7, 9), Value: []byte("\x00text")}, describes("log", 9)},
		"trim":  {format.Op{Kind: format.DeleteRange, Key: logKey(3, 7, 0), Value: logKey(3, 7, 11)}, describes("trim", 10)},
		"max sequence": {
			format.Op{Key: maxKey, Value: []byte{0, 0, 0, 0, 0, 0, 0, 0, 15}},
			[]format.Attr{format.Text("entry", "max_sequence"), format.Uint("table", 7), format.Uint("sequence", 15)},
		},
		"short max sequence": {op: format.Op{Key: maxKey, Value: []byte{0}}},
		"no envelope":        {op: format.Op{Key: logKey(3, 7, 9), Value: []byte("text")}},
		"two tables":         {op: format.Op{Kind: format.DeleteRange, Key: logKey(3, 7, 0), Value: logKey(3, 8, 1)}},
		"delete":             {op: format.Op{Kind: format.Delete, Key: logKey(3, 7, 9)}},
		"other key":          {op: format.Op{Key: []byte("k"), Value: []byte{0}}},
	} {
		if got := Recognizes([]format.Op{c.op}); got != (c.want != nil) {
			t.Errorf("%s: Recognizes = %v", name, got)
		}
		if Describe(&c.op); !reflect.DeepEqual(c.op.Attrs, c.want) {
			t.Errorf("%s: got %v, want %v", name, c.op.Attrs, c.want)
		}
	}
	if Recognizes(nil) {
		t.Error("an empty batch is no evidence")
	}
}

func TestEnvelope(t *testing.T) {
	for value, want := range map[string]string{
		"": "", "\x00": "", "\x01\x01": "", "\x00\x04": "", "\x00\x12\x03ab": "", "\x00\x12\x01ab": "",
		"\x00\x01": "write", "\x00\x02\x08": "alter_schema", "\x00\x03\x08": "alter_options", "\x00\x12\x02ab": "manifest_update",
	} {
		if got := Envelope([]byte(value)); got != want {
			t.Errorf("Envelope(%q) = %q, want %q", value, got, want)
		}
	}
}

func TestAppendWriteNestsItsFields(t *testing.T) {
	value := AppendWrite(nil, 5, 1, []byte("hi"))
	message := wire.Cursor{Rest: value[2:]}
	schemaTag, schema := message.Byte(), wire.Cursor{Rest: message.Str()}
	rowTag, row := message.Byte(), message.Str()
	if Envelope(value) != "write" || schemaTag != 0x12 || rowTag != 0x1a || message.More() {
		t.Fatalf("malformed write: %x", value)
	}
	if want := []byte("\x09\x05\x08\x02\x02\x04hi"); !bytes.Equal(row, want) {
		t.Errorf("row %x, want %x", row, want)
	}
	for schema.More() {
		if schema.Byte()&7 == nested {
			schema.Str()
		} else {
			schema.Uvarint()
		}
	}
	if schema.Failed {
		t.Errorf("malformed schema: %x", value)
	}
}

func FuzzDescribe(f *testing.F) {
	f.Add(logKey(1, 2, 0), logKey(1, 2, 5))
	f.Add(logKey(1, 2, 3), AppendWrite(nil, 1, 2, nil))
	f.Add(make([]byte, maxKeySize), make([]byte, maxValueSize))
	f.Fuzz(func(t *testing.T, key, value []byte) {
		for _, kind := range []format.OpKind{format.Put, format.DeleteRange} {
			ops := []format.Op{{Kind: kind, Key: key, Value: value}}
			if Describe(&ops[0]); Recognizes(ops) != (len(ops[0].Attrs) > 0) {
				t.Errorf("Recognizes and Describe disagree on %v", ops[0])
			}
		}
	})
}
