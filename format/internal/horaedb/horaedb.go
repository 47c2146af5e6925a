// Package horaedb interprets what HoraeDB logs: the envelope around each value,
// and the keys under which its RocksDB backend stores them.
//
// On RocksDB there are two kinds of entry. Numbers are big-endian and take eight
// bytes:
//
//	               key                                 value
//	log            01 | region | table | sequence | 00 an envelope
//	max sequence   00 | 00 | table | 00                00 | sequence
//
// A table is trimmed by one batch: a range delete over its log keys, and a put
// of its max-sequence entry.
//
// An envelope, there and in segments, is one of:
//
//	table data     00 | kind | protobuf message
//	metadata       00 | protobuf message
package horaedb

import (
	"encoding/binary"

	"github.com/waltool/waltool/format"
)

const (
	logKeySize   = 26
	maxKeySize   = 11
	maxValueSize = 9

	metaNamespace = 0
	logNamespace  = 1
)

// The values of the attribute "entry".
const (
	logEntry  = "log"
	maxEntry  = "max_sequence"
	trimEntry = "trim"
)

// An entry is what one operation means to HoraeDB. Its kind is empty if nothing.
type entry struct {
	kind                    string
	region, table, sequence uint64
}

// Recognizes reports whether there are operations, and all of them belong to
// HoraeDB's log on RocksDB.
func Recognizes(ops []format.Op) bool {
	for i := range ops {
		if interpret(&ops[i]).kind == "" {
			return false
		}
	}
	return len(ops) > 0
}

// Describe appends to op the attributes "entry" (log, max_sequence or trim),
// "region", "table", "sequence" and "envelope", as far as it has them. A trim's
// sequence is the last that it removes. Other operations stay as they are.
func Describe(op *format.Op) {
	e := interpret(op)
	if e.kind == "" {
		return
	}
	op.Attrs = append(op.Attrs, format.Text("entry", e.kind))
	if e.kind != maxEntry {
		op.Attrs = append(op.Attrs, format.Uint("region", e.region))
	}
	op.Attrs = append(op.Attrs, format.Uint("table", e.table), format.Uint("sequence", e.sequence))
	if e.kind != logEntry {
		return
	}
	if envelope := Envelope(op.Value); envelope != "" {
		op.Attrs = append(op.Attrs, format.Text("envelope", envelope))
	}
}

func interpret(op *format.Op) entry {
	switch {
	case op.Kind == format.DeleteRange:
		return parseTrim(op.Key, op.Value)
	case op.Kind != format.Put:
		return entry{}
	case len(op.Key) == maxKeySize:
		return parseMaxSequence(op.Key, op.Value)
	case HasEnvelope(op.Value):
		return parseLogKey(op.Key)
	}
	return entry{}
}

func parseLogKey(key []byte) entry {
	if len(key) != logKeySize || key[0] != logNamespace || key[logKeySize-1] != version {
		return entry{}
	}
	return entry{
		kind:     logEntry,
		region:   binary.BigEndian.Uint64(key[1:]),
		table:    binary.BigEndian.Uint64(key[9:]),
		sequence: binary.BigEndian.Uint64(key[17:]),
	}
}

func parseMaxSequence(key, value []byte) entry {
	if key[0] != metaNamespace || key[1] != 0 || key[maxKeySize-1] != version ||
		len(value) != maxValueSize || value[0] != version {
		return entry{}
	}
	return entry{
		kind:     maxEntry,
		table:    binary.BigEndian.Uint64(key[2:]),
		sequence: binary.BigEndian.Uint64(value[1:]),
	}
}

func parseTrim(startKey, endKey []byte) entry {
	start, end := parseLogKey(startKey), parseLogKey(endKey)
	if start.kind == "" || start.region != end.region || start.table != end.table || end.sequence <= start.sequence {
		return entry{}
	}
	end.kind = trimEntry
	end.sequence-- // the range leaves out its end
	return end
}
