package repair

import (
	"context"
	"fmt"
	"io"
	"path/filepath"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

// A rewriting copies the records of one log to a writer.
type rewriting struct {
	*job
	ctx    context.Context // it lives for one scan
	step   *step
	out    io.Writer
	file   *scan.File
	codec  format.Codec
	writer format.Writer
	// dropped is the records of a log that is emptied.
	dropped    scan.Span
	droppedSum scan.Tally
}

// rewrite writes what is kept of a log to out, and returns what it read.
func (j *job) rewrite(ctx context.Context, s *step, out io.Writer) (format.Codec, *diagnose.Report, error) {
	w := &rewriting{job: j, ctx: ctx, step: s, out: out}
	r := diagnose.Examine(ctx, s.log, j.scanOptionsFor(s.log), w.prepare)
	if r.Err != nil {
		return nil, nil, r.Err
	}
	s.Format, s.Records, s.Corrected, s.LostBytes = r.Traits.Format, r.Records, r.Corrected, r.LostBytes
	if s.empty {
		s.Records, s.Corrected, s.LostBytes = 0, 0, w.dropped.Len
	}
	if r.Unsupported != nil {
		j.warn(r.Unsupported.Error() + "; such records are copied unchanged")
	}
	if err := w.writer.Close(); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", s.Path, err)
	}
	return w.codec, r, nil
}

func (w *rewriting) prepare(file *scan.File, o *scan.Options) (diagnose.Visitor, error) {
	switch {
	case file.Gzipped:
		return nil, fmt.Errorf("%s is packed with gzip; unpack it first", w.step.Path)
	case file.Guessed:
		return nil, fmt.Errorf("%s holds no whole record, so %w", w.step.Path, ErrGuessed)
	}
	w.file, w.codec = file, file.Codec
	extent := w.step.log.Extent
	if file.Codec.Traits().Preallocated {
		extent.Size = max(extent.Size, file.Bytes.Size())
	}
	w.writer = file.Codec.NewWriter(w.out, format.WriterOptions{Extent: extent, Upgrade: w.Upgrade})
	*o = diagnose.Counting(*o)
	if w.step.empty {
		return w.drop, nil
	}
	o.NewDigest = func() scan.Digest { return newHeld(w.writer) }
	return w.keep, nil
}

func (w *rewriting) keep(s *scan.Span) error {
	switch s.Kind {
	case scan.Run:
		return s.Digest.(copier).copyTo(w.writer)
	case scan.Record, scan.Meta:
		return w.writer.Copy(s.Record)
	case scan.Damage:
		if err := w.checkLoss(s); err != nil {
			return err
		}
		return w.lose(s)
	default:
		return nil
	}
}

// drop makes one loss of all that a log holds.
func (w *rewriting) drop(s *scan.Span) error {
	if s.Kind != scan.Padding && s.Kind != scan.Stale {
		if w.dropped.Len == 0 {
			w.dropped.Off = s.Off
		}
		w.dropped.Len = s.End() - w.dropped.Off
		w.droppedSum.Add(s)
	}
	if s.End() < w.file.Bytes.Size() || s.Len == 0 {
		return nil
	}
	w.dropped.Kind, w.dropped.Damage = scan.Damage, &scan.Flaw{
		Fault: format.Orphan, At: w.dropped.Off, Dropped: w.droppedSum.Records,
		Message: "this log follows the damage at which the repair stops, and held " + words.Count(w.droppedSum.Records, "record"),
	}
	return w.lose(&w.dropped)
}

// nameOf returns a file's name within what is repaired.
func (j *job) nameOf(path string) string {
	if j.target.IsDir {
		if name, inside := j.target.Database.Name(path); inside {
			return name
		}
	}
	return filepath.Base(path)
}
