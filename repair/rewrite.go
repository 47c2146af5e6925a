package repair

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

func errIndivisible(path string) error {
	return fmt.Errorf("%s: repair will not drop an edit from a MANIFEST, since the engine would then delete the tables that it names; "+
		"try --correct, or repair the database's directory, where a torn tail can be checked against the files", path)
}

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
		return nil, fmt.Errorf("%s holds no whole record, so its format is only a guess; if you know it, say so with --format", w.step.Path)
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
	splicer, _ := w.writer.(format.Splicing)
	o.NewDigest = func() scan.Digest { return &held{splicer: splicer} }
	return w.keep, nil
}

func (w *rewriting) keep(s *scan.Span) error {
	switch s.Kind {
	case scan.Run:
		return s.Digest.(*held).copyTo(w.writer)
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

// checkLoss refuses a loss that would make the engine destroy more.
func (w *rewriting) checkLoss(s *scan.Span) error {
	if s.Damage.Corrected {
		return nil
	}
	approved := w.step.Reason != "" && s.Damage.Fault == format.Short
	if w.codec.Traits().Indivisible && !approved {
		return errIndivisible(w.step.Path)
	}
	if restoring, ok := w.codec.(format.Restoring); ok && (w.OnDamage != scan.Stop || w.step.log.Control) {
		start := make([]byte, w.codec.Traits().HeaderSize)
		n, _ := w.file.Bytes.ReadAt(start, s.Off)
		if err := restoring.CanRestore(start[:n]); err != nil {
			return fmt.Errorf("%s: offset %d: %w", w.step.Path, s.Off, err)
		}
	}
	return nil
}

// lose reports a damaged span, and saves its bytes if asked to.
func (w *rewriting) lose(s *scan.Span) error {
	if w.OnLoss != nil {
		w.OnLoss(w.step.Path, w.file, s)
	}
	// Salvage leaves no intact record behind, and without blocks neither does skip.
	if w.OnDamage == scan.Stop || w.OnDamage == scan.Skip && w.codec.Traits().BlockSize > 0 {
		w.report.LostIntact += diagnose.CountIntact(w.ctx, w.file, s, w.scanOptions())
	}
	if w.LostAndFound == "" || w.DryRun || s.Len == 0 {
		return nil
	}
	like, err := os.Stat(w.step.Path)
	if err != nil {
		return err
	}
	path := filepath.Join(w.LostAndFound, fmt.Sprintf("%s.%d-%d.lost", w.nameOf(w.step.Path), s.Off, s.End()))
	if err := w.disk.MakeDir(filepath.Dir(path), nil); err != nil {
		return err
	}
	return w.disk.Save(w.ctx, path, io.NewSectionReader(readableOnly{w.file.Bytes}, s.Off, s.Len), like)
}

// readableOnly reads as zeros the sectors that fail, whose loss is reported already.
type readableOnly struct{ file io.ReaderAt }

func (r readableOnly) ReadAt(b []byte, off int64) (int, error) {
	const sector = 512
	for at := 0; at < len(b); {
		n, _ := r.file.ReadAt(b[at:], off+int64(at))
		at += n
		bad := min(sector-int((off+int64(at))%sector), len(b)-at)
		clear(b[at : at+bad])
		at += bad
	}
	return len(b), nil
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
