package diagnose

import (
	"bytes"
	"context"
	"io"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/scan"
)

const (
	maxRemains   = 100
	remainsReach = 256 << 10
)

// Remains are the operations that can still be read in a damaged span.
type Remains struct {
	Ops []format.Op // the first hundred, without their values
	// Doubtful counts those at the start of Ops that come from the broken record
	// itself, so that no checksum vouches for them.
	Doubtful int
	Deletes  int
}

// ReadRemains looks into the first bytes of a damaged span. It finds nothing in a stream.
func ReadRemains(ctx context.Context, file *scan.File, s *scan.Span) Remains {
	var r Remains
	if file.Bytes == nil || s.Len == 0 || file.Codec.Traits().Replay == format.NoKeys {
		return r
	}
	lost := make([]byte, min(s.Len, remainsReach))
	n, _ := file.Bytes.ReadAt(lost, s.Off) // a bad sector only shortens it
	lost = lost[:n]

	f := file.Codec.Parse(lost)
	if (f.Role == format.Full || f.Role == format.First) && f.Len > int(f.Head) && len(lost) > int(f.Head) {
		e := format.Entry{Limit: remainsReach}
		_ = file.Codec.Decode(format.Record{Body: lost[f.Head:min(f.Len, len(lost))], Type: f.Type}, &e)
		r.add(&e)
		r.Doubtful = len(r.Ops)
	}
	if len(lost) < 2*file.Codec.Traits().HeaderSize || s.Len <= int64(f.Len) && f.Fault == format.Checksum {
		return r
	}
	upToEnd := io.NewSectionReader(file.Bytes, 0, s.Off+int64(len(lost)))
	o := scan.Options{OnDamage: scan.Salvage, From: s.Off, Jobs: 1, MaxRecord: remainsReach}
	for inner, err := range scan.Scan(ctx, upToEnd, file.Codec, o) {
		if err == nil && inner.Kind == scan.Record && inner.Off > s.Off {
			r.add(inner.Entry)
		}
	}
	return r
}

func (r *Remains) add(e *format.Entry) {
	for _, op := range e.Ops {
		switch op.Kind {
		case format.Delete, format.SingleDelete, format.DeleteRange, format.DeleteSized:
			r.Deletes++
		default:
		}
		if op.Kind.HasKey() && len(r.Ops) < maxRemains {
			r.Ops = append(r.Ops, format.Op{Kind: op.Kind, Family: op.Family, Key: bytes.Clone(op.Key)})
		}
	}
}
