package diagnose

import (
	"bytes"
	"context"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/scan"
)

const (
	maxRemains   = 100
	remainsReach = 256 << 10
)

// Remains are the operations that can still be read in a damaged span.
type Remains struct {
	Ops []format.Op // without their values
	// Unverified counts those at the start of Ops that come from the broken record
	// itself, so that no checksum vouches for them.
	Unverified int
	Deletes    int
	// Truncated says that intact records in the span may hold more than Ops.
	Truncated bool
}

// Unsearched stands in for the remains of a span that is not looked into.
func Unsearched(file *scan.File, s *scan.Span) Remains {
	return Remains{Truncated: mayHoldKeys(file, s)}
}

func mayHoldKeys(file *scan.File, s *scan.Span) bool {
	return file.Bytes != nil && s.Len > 0 && file.Codec.Traits().Replay != format.NoKeys
}

// ReadRemains looks into the first bytes of a damaged span. It finds nothing in a stream.
func ReadRemains(ctx context.Context, file *scan.File, s *scan.Span) Remains {
	if !mayHoldKeys(file, s) {
		return Remains{}
	}
	r := Remains{Truncated: s.Len > remainsReach}
	lost := make([]byte, min(s.Len, remainsReach))
	n, _ := file.Bytes.ReadAt(lost, s.Off) // a bad sector only shortens it
	lost = lost[:n]

	f := file.Codec.Parse(lost)
	if (f.Role == format.Full || f.Role == format.First) && f.Len > int(f.Head) && len(lost) > int(f.Head) {
		r.add(&format.Entry{Ops: brokenOps(file.Codec, f, lost)}, math.MaxInt)
		r.Unverified = len(r.Ops)
	}
	if len(lost) < 2*file.Codec.Traits().HeaderSize || s.Len <= int64(f.Len) && f.Fault == format.BadChecksum {
		return r
	}
	for inner := range salvageWithin(ctx, file, s.Off, s.Off+int64(len(lost)), scan.Options{MaxRecord: remainsReach, Jobs: 1}) {
		if inner.Kind == scan.Record && inner.Off > s.Off {
			r.add(inner.Entry, maxRemains)
		}
	}
	return r
}

// brokenOps reads what it can of the record whose first frame is f. Bytes that are
// missing are made up in two ways, and only what both readings agree on counts.
func brokenOps(codec format.Codec, f format.Frame, lost []byte) (ops []format.Op) {
	present, size := lost[f.Head:min(f.Len, len(lost))], min(f.Len-int(f.Head), remainsReach)
	if f.Role == format.First {
		size = remainsReach
	}
	var readings [2]format.Entry
	for i := range readings {
		body := slices.Concat(present, bytes.Repeat([]byte{0xfe + byte(i)}, max(size-len(present), 0)))
		readings[i].Limit = remainsReach
		_ = codec.Decode(format.Record{Body: body, Type: f.Type}, &readings[i]) // it leaves what it has read
	}
	for i, op := range readings[0].Ops[:min(len(readings[0].Ops), len(readings[1].Ops))] {
		other, same := readings[1].Ops[i].Key, 0
		for same < min(len(op.Key), len(other)) && op.Key[same] == other[same] {
			same++
		}
		op.Key = op.Key[:same]
		ops = append(ops, op)
	}
	return ops
}

// CountIntact counts the whole records inside a damaged span.
func CountIntact(ctx context.Context, file *scan.File, s *scan.Span, o scan.Options) int64 {
	var tally scan.Tally
	for inner := range salvageWithin(ctx, file, s.Off, s.End(), Counting(scan.Options{MaxRecord: o.MaxRecord, Jobs: o.Jobs})) {
		tally.Add(inner)
	}
	return tally.Records
}

// salvageWithin yields the spans between two offsets, as far as they can be read.
func salvageWithin(ctx context.Context, file *scan.File, from, to int64, o scan.Options) iter.Seq[*scan.Span] {
	o.OnDamage, o.From = scan.Salvage, from
	return func(yield func(*scan.Span) bool) {
		for s, err := range scan.Scan(ctx, io.NewSectionReader(file.Bytes, 0, to), file.Codec, o) {
			if err != nil || !yield(s) {
				return
			}
		}
	}
}

func (r *Remains) add(e *format.Entry, most int) {
	for _, op := range e.Ops {
		switch op.Kind {
		case format.Delete, format.SingleDelete, format.DeleteRange, format.DeleteSized:
			r.Deletes++
		default:
		}
		if op.Kind.HasKey() && len(r.Ops) >= most {
			r.Truncated = true
		} else if op.Kind.HasKey() {
			r.Ops = append(r.Ops, format.Op{Kind: op.Kind, Family: op.Family, Key: bytes.Clone(op.Key)})
		}
	}
}
