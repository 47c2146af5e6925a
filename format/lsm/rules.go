package lsm

import (
	"encoding/binary"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/blocklog"
)

// A reaction is what an engine does about an incident.
type reaction uint8

const (
	carryOn reaction = iota
	endFile          // take it for the end of this file, and go on to the next
	halt             // also drop later logs, unless one continues the sequence
	refuse
	hang
)

// rules are one way of reading a file.
type rules func(incident) reaction

// A stop is the incident at which a reader gave up a file, if its reaction is not
// carryOn.
type stop struct {
	incident
	reaction reaction
}

// read counts the records that the rules let through.
func (r rules) read(w *walk) (records int64, s stop) {
	for in := range w.incidents() {
		switch in.kind {
		case wholeRecord:
			records++
		case unreadable:
			return records, stop{in, refuse}
		default:
			if reaction := r(in); reaction != carryOn {
				return records, stop{in, reaction}
			}
		}
	}
	return records, stop{}
}

// A mode is a setting of the engine. Its rules may depend on the file, and on
// what comes after it.
type mode struct {
	name   string
	strict bool
	rules  func(w *walk, next *log) rules
}

func always(r rules) func(*walk, *log) rules { return func(*walk, *log) rules { return r } }

// RocksDB's names for its modes.
const (
	absoluteConsistency = "kAbsoluteConsistency"
	tolerateTail        = "kTolerateCorruptedTailRecords"
	pointInTime         = "kPointInTimeRecovery"
	skipAny             = "kSkipAnyCorruptedRecords"
)

// modes returns the mode that the engine will use, then its strictest if that is
// another.
func (db *database) modes() []mode {
	lenient := mode{name: "default", rules: always(func(incident) reaction { return carryOn })}
	switch {
	case db.engine == pebble:
		return []mode{{name: "default", strict: true, rules: db.pebbleRules}}
	case db.goPort:
		return []mode{lenient, {name: "StrictAll", strict: true, rules: always(strictGoLevelDB)}}
	case db.engine == levelDB:
		return []mode{lenient, {name: "paranoid_checks", strict: true, rules: always(paranoidLevelDB)}}
	}
	usual := pointInTime
	switch stated := db.options["wal_recovery_mode"]; stated {
	case absoluteConsistency, tolerateTail, skipAny:
		usual = stated
	}
	paranoid := db.options["paranoid_checks"] != "false"
	modes := []mode{db.rocksDBMode(usual, paranoid)}
	if usual != absoluteConsistency || !paranoid {
		modes = append(modes, db.rocksDBMode(absoluteConsistency, true))
	}
	return modes
}

func paranoidLevelDB(in incident) reaction {
	switch {
	case in.kind == tornHeader || in.kind == tornBody:
		return endFile
	case in.kind == zeroHeader && !in.inRecord:
		return carryOn
	}
	return refuse
}

func strictGoLevelDB(in incident) reaction {
	if in.kind == orphan || in.kind == tornHeader && !in.inRecord {
		return carryOn
	}
	return refuse
}

// rocksDBMode needs paranoid_checks too, without which no error is heeded.
func (db *database) rocksDBMode(name string, paranoid bool) mode {
	m := mode{name: name, strict: name == absoluteConsistency}
	onError := refuse
	switch {
	case !paranoid:
		m.name, onError = name+" without paranoid_checks", carryOn
	case name == skipAny:
		onError = carryOn
	case name == pointInTime:
		onError = halt
	}
	// 11.8 distrusts what follows an old record, and may loop; 7.8 does neither.
	// Where between them that changed is an estimate.
	recent := !db.isRocksDBBefore(9)
	m.rules = func(w *walk, _ *log) rules {
		recycled := w.codec.Traits().Recycled
		return func(in incident) reaction {
			torn := in.kind == tornHeader || in.kind == tornBody
			// The number in a header is compared before its checksum.
			old := in.kind == oldFrame || in.kind == endMarker || in.kind == badFrame && (in.foreign || in.recyclable && !recycled)
			switch {
			case in.kind == malformed:
				return refuse
			case in.recyclable && !recycled && recent && in.at > 0:
				return hang
			case in.kind == zeroHeader && !in.inRecord, name == skipAny:
				return carryOn
			case name == tolerateTail && (torn || old || recycled && (in.kind == badFrame || in.kind == badLength)):
				return endFile
			case old && !in.inRecord && name == pointInTime && recent:
				return halt
			case old && (!in.inRecord || !paranoid):
				return endFile
			}
			return onError
		}
	}
	return m
}

func (db *database) pebbleRules(w *walk, next *log) rules {
	v2 := db.isPebbleV2()
	return func(in incident) reaction {
		switch {
		case in.kind == orphan:
			return carryOn
		case in.kind == malformed || in.kind == unfinished:
			return refuse
		case !in.inRecord && (in.kind == endMarker || !v2 && in.foreign):
			return endFile
		case next != nil && next.Overlaps:
			return endFile
		case next != nil || v2 && !w.rejects && w.syncedBeyond(in):
			return refuse
		}
		return endFile
	}
}

// syncedBeyond looks, as Pebble does, for a later block that promises that the
// place of the incident had been synced.
func (w *walk) syncedBeyond(in incident) bool {
	const syncOffsetAt = 11
	place := in.at
	if in.frame.Live {
		place += int64(in.frame.Head)
	}
	for _, block := range w.blocks(in.at + blocklog.BlockSize) {
		for {
			f := w.codec.Parse(block)
			if f.Fault != format.NoFault || !f.Live {
				break
			}
			if f.Head == syncHeader && binary.LittleEndian.Uint64(block[syncOffsetAt:]) > uint64(place) {
				return true
			}
			block = block[f.Len:]
		}
	}
	return false
}
