// Package replay works out the keys and values that logs yield, by their engine's rules.
package replay

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
)

// Latest is the sequence up to which everything is replayed.
const Latest = math.MaxUint64

// A State is the result of replaying.
type State struct {
	// HighestSeq is the highest sequence that was replayed, if HasSeq.
	HighestSeq uint64
	HasSeq     bool
	// HasKeys says that some log is a key-value log.
	HasKeys  bool
	Families map[uint32]dbdir.Family

	until    uint64
	rule     format.Replay
	position uint64
	families map[uint32]*family
	tables   map[TableID]*Table
	prepared map[string][]format.Op
	ignored  map[string]int64 // operations without an effect here, by the reason
}

// Replay reads logs, one after another, up to and including the sequence until.
func Replay(ctx context.Context, logs []*source.Log, o scan.Options, until uint64) (*State, []*diagnose.Report) {
	s := &State{
		until: until, Families: map[uint32]dbdir.Family{}, families: map[uint32]*family{},
		tables: map[TableID]*Table{}, prepared: map[string][]format.Op{}, ignored: map[string]int64{},
	}
	o.MaxOps = diagnose.MaxOps
	var refused *dbdir.Layout
	reports, _ := diagnose.ExamineAll(ctx, logs, o, true, io.Discard, func(log *source.Log, _ io.Writer) diagnose.Reading {
		if log.Layout != nil && log.Layout == refused {
			return diagnose.Reading{} // once is enough
		}
		return diagnose.Reading{Prepare: func(file *scan.File, _ *scan.Options) (diagnose.Visitor, error) {
			if err := s.begin(log, file); err != nil {
				refused = log.Layout
				return nil, source.Blame(log.Path, err)
			}
			return func(span *scan.Span) error { s.visit(log, span); return nil }, nil
		}}
	})
	return s, reports
}

func (s *State) begin(log *source.Log, file *scan.File) error {
	t := file.Codec.Traits()
	switch {
	case file.Blank:
		return nil
	case t.Replay == format.NoKeys && t.Order == format.Unnumbered:
		return errors.New("this is no key-value log, so there is nothing to replay; dump prints its records, and stats sums them up")
	case t.Order == format.Unnumbered && s.until != Latest:
		return fmt.Errorf("%s has no sequence numbers, so --until-seq cannot apply", t.Format)
	}
	s.rule, s.HasKeys = t.Replay, s.HasKeys || t.Replay != format.NoKeys
	if log.Layout != nil {
		for id, f := range log.Layout.Families {
			f.TimestampSize = cmp.Or(f.TimestampSize, s.Families[id].TimestampSize)
			s.Families[id] = f
		}
	}
	return nil
}

func (s *State) visit(log *source.Log, span *scan.Span) {
	e := span.Entry
	switch {
	case span.Kind == scan.Meta:
		s.noteTimestamps(e)
	case span.Kind != scan.Record || span.Unsupported != nil || e.HasSeq && e.Seq > s.until:
	case s.rule == format.NoKeys:
		var place []format.Attr
		if log.Stream != nil {
			place = log.Stream.Attrs
		}
		s.noteSeq(e.Seq)
		s.noteTable(e.Attrs, place, e.Seq)
	default:
		s.applyRecord(e)
	}
}

func (s *State) noteSeq(seq uint64) { s.HighestSeq, s.HasSeq = max(s.HighestSeq, seq), true }

func (s *State) noteTimestamps(e *format.Entry) {
	for item := range e.AllItems() {
		id, hasID := format.Find(item.Attrs, "id")
		if size, ok := format.Find(item.Attrs, "size"); ok && hasID {
			f := s.Families[uint32(id.Num)]
			f.TimestampSize = int(size.Num)
			s.Families[uint32(id.Num)] = f
		}
	}
}

// applyRecord applies a record's operations. Those of a transaction wait for its commit.
func (s *State) applyRecord(e *format.Entry) {
	seq := e.Seq
	var held []format.Op
	preparing := false
	next := func(op *format.Op) {
		if e.HasSeq && seq <= s.until {
			s.noteSeq(seq)
		}
		if seq <= s.until {
			s.apply(op, seq)
		}
		if e.HasSeq {
			seq++
		}
	}
	for op := range e.AllOps() {
		switch {
		case op.Kind == format.BeginPrepare:
			preparing = true
		case op.Kind == format.EndPrepare:
			s.prepared[string(op.Value)], held, preparing = held, nil, false
		case op.Kind == format.Commit || op.Kind == format.CommitWithTimestamp || op.Kind == format.Rollback:
			ops := s.prepared[string(op.Value)]
			for j := 0; j < len(ops) && op.Kind != format.Rollback; j++ {
				s.stamp(&ops[j], op.Key)
				next(&ops[j])
			}
			delete(s.prepared, string(op.Value))
		case !op.Kind.Counted():
		case preparing:
			held = append(held, format.Op{Kind: op.Kind, Family: op.Family, Key: bytes.Clone(op.Key), Value: bytes.Clone(op.Value)})
		default:
			next(op)
		}
	}
}

// stamp gives a prepared key the timestamp of its commit.
func (s *State) stamp(op *format.Op, timestamp []byte) {
	if size := s.Families[op.Family].TimestampSize; size == len(timestamp) && size <= len(op.Key) {
		copy(op.Key[len(op.Key)-size:], timestamp)
	}
}

func (s *State) apply(op *format.Op, seq uint64) {
	s.noteTableOf(op)
	if s.Families[op.Family].Dropped {
		s.ignored["are for dropped column families"]++
		return
	}
	f := s.families[op.Family]
	if f == nil {
		f = &family{keys: map[string]*history{}}
		s.families[op.Family] = f
	}
	s.position++
	key, rank := s.splitKey(op.Family, op.Key)
	if s.rule == format.HighestSequence {
		rank = seq
	}
	switch op.Kind {
	case format.Put, format.TimedPut, format.PutEntity, format.BlobIndex:
		f.set(key, rank, &write{s.position, op.Kind, bytes.Clone(op.Value)})
	case format.Delete, format.SingleDelete, format.DeleteSized:
		f.set(key, rank, nil)
	case format.DeleteRange, format.Excise:
		end, _ := s.splitKey(op.Family, op.Value)
		f.deleteRange(s.position, key, end)
	case format.Merge:
		if s.rule == format.HighestSequence {
			s.ignored["are merges, which this engine reads and then ignores"]++
		} else {
			f.merge(key, write{s.position, op.Kind, bytes.Clone(op.Value)})
		}
	case format.IngestSST, format.IngestSSTWithBlobs:
		s.ignored["ingest table files, whose keys are not shown"]++
	default:
		s.ignored["are range keys, which are not shown"]++
	}
}

// splitKey takes a user timestamp off a key. The newest wins, and the usual eight
// bytes are a number; of any other size, the later write does.
func (s *State) splitKey(familyID uint32, key []byte) (userKey []byte, rank uint64) {
	size := s.Families[familyID].TimestampSize
	if size == 0 || size > len(key) {
		return key, 0
	}
	if cut := len(key) - size; size == 8 {
		return key[:cut], binary.LittleEndian.Uint64(key[cut:])
	}
	return key[:len(key)-size], 0
}
