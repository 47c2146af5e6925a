package repair

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/scan"
)

// checkLoss refuses a loss that would make the engine destroy more.
func (w *rewriting) checkLoss(s *scan.Span) error {
	if s.Damage.Corrected {
		return nil
	}
	approved := w.step.Reason != "" && s.Damage.Fault == format.Short
	if w.codec.Traits().Indivisible && !approved {
		return errIndivisible(w.step.Path)
	}
	if restoring, ok := w.codec.(ability.Restoring); ok && (w.OnDamage != scan.Stop || w.step.log.Control) {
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
