package horaedb

import (
	"encoding/binary"

	"github.com/waltool/waltool/internal/wire"
)

// version is the only version of keys and envelopes.
const version = 0

// The kinds of table data.
const (
	writeKind        = 1
	alterSchemaKind  = 2
	alterOptionsKind = 3
)

// ManifestUpdate is what [Envelope] calls a change to the tables' metadata.
const ManifestUpdate = "manifest_update"

// HasEnvelope reports whether value starts as HoraeDB demands. Any other value
// aborts its replay.
func HasEnvelope(value []byte) bool { return len(value) > 0 && value[0] == version }

// Envelope names what value holds: write, alter_schema, alter_options or
// manifest_update. It returns "" if it cannot tell, and does not allocate.
func Envelope(value []byte) string {
	if !HasEnvelope(value) || len(value) < 2 {
		return ""
	}
	switch value[1] {
	case writeKind:
		return "write"
	case alterSchemaKind:
		return "alter_schema"
	case alterOptionsKind:
		return "alter_options"
	}
	update := wire.Cursor{Rest: value[2:]}
	update.Str()
	if startsUpdate(value[1]) && !update.Failed && !update.More() {
		return ManifestUpdate
	}
	return ""
}

// MayStartEnvelope reports whether b, however short, can be the start of a value
// that [Envelope] has a name for.
func MayStartEnvelope(b []byte) bool {
	if len(b) < 2 {
		return len(b) == 0 || HasEnvelope(b)
	}
	return HasEnvelope(b) && (b[1] >= writeKind && b[1] <= alterOptionsKind || startsUpdate(b[1]))
}

// startsUpdate reports whether tag is that of a nested message, which is all
// that an update consists of. No such tag is as small as a kind.
func startsUpdate(tag byte) bool {
	field := tag >> 3
	return tag&7 == nested && field >= 1 && field <= 15
}

// nested is protobuf's wire type for bytes and messages.
const nested = 2

// writeSchema is the schema field of the writes that AppendWrite makes.
const writeSchema = "\x12\x2c" +
	"\x0a\x0a\x0a\x04tsid\x10\x05\x20\x01" + // column 1: uint64
	"\x0a\x07\x0a\x01t\x10\x01\x20\x02" + // column 2: timestamp
	"\x0a\x0d\x0a\x05value\x10\x03\x18\x01\x20\x03" + // column 3: varbinary, nullable
	"\x10\x01" + // schema version 1
	"\x18\x02" + // column 2 is the time
	"\x22\x02\x01\x02" // columns 1 and 2 are the key

const rowField = 3

// The flags that precede the cells of a row.
const (
	bytesCell    = 2
	signedCell   = 8
	unsignedCell = 9
)

// AppendWrite appends an envelope that writes one row to a table with the
// columns tsid (uint64), t (timestamp) and value (varbinary).
func AppendWrite(dst []byte, tsid uint64, millis int64, value []byte) []byte {
	var room [3 * (1 + binary.MaxVarintLen64)]byte
	cells := binary.AppendUvarint(append(room[:0], unsignedCell), tsid)
	cells = binary.AppendVarint(append(cells, signedCell), millis)
	cells = binary.AppendVarint(append(cells, bytesCell), int64(len(value)))

	dst = append(append(dst, version, writeKind), writeSchema...)
	dst = binary.AppendUvarint(append(dst, rowField<<3|nested), uint64(len(cells)+len(value)))
	return append(append(dst, cells...), value...)
}
