package write

import (
	"bytes"
	"context"
	"fmt"
	"path/filepath"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

// A tail is how an existing log ends.
type tail struct {
	path      string
	end, size int64 // behind the last record, and of the file
	meta      []format.Record
	codec     format.Codec // nil if the file holds nothing that tells
	clean     bool         // the engine would accept another log behind it
}

// readTail reads a log to its end, and notes the sequences that it uses. whole
// is its database, or the log itself if it has none.
func (l *Log) readTail(ctx context.Context, log *source.Log, whole string) (*tail, error) {
	t := &tail{path: filepath.Clean(log.Path)}
	r := diagnose.Examine(ctx, log, scan.Options{MaxRecord: l.options.MaxRecord}, func(file *scan.File, _ *scan.Options) (diagnose.Visitor, error) {
		if !file.Blank {
			t.codec = file.Codec
		}
		return func(s *scan.Span) error {
			if s.Kind == scan.Record && s.Entry.HasSeq {
				l.numbers.observe(s.Entry)
			} else if s.Kind == scan.Meta {
				t.meta = append(t.meta, format.Record{Body: bytes.Clone(s.Record.Body), Type: s.Record.Type, Meta: true})
			}
			return nil
		}, nil
	})
	switch {
	case r.Err != nil:
		return nil, r.Err
	case r.Gzipped:
		return nil, fmt.Errorf("%s is packed with gzip; unpack it first", log.Path)
	case r.Faults > 0:
		return nil, fmt.Errorf("%s is damaged at offset %d (%s), and the engine might not see a record behind that; to see how to repair it, run %s",
			log.Path, r.Losses[0].Offset, r.Losses[0].Fault, words.Command("waltool", "verify", words.Operand(whole)))
	}
	t.end, t.size = r.DataEnd, r.Size
	t.clean = r.EndMarker || r.DataEnd == r.Size || r.Traits.Preallocated || r.Traits.PaddedBlocks
	return t, nil
}
