package verify

import (
	"context"
	"fmt"
	"slices"

	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

// A LossLister reports damaged spans, with the keys that can still be read.
type LossLister struct {
	Page *render.Page
	// Suggests adds the commands that show more keys. The file must stay as it is.
	Suggests bool
	Flags    []string // that those must repeat
	Deletes  int
	listed   int
}

// List reports one span.
func (l *LossLister) List(ctx context.Context, path string, file *scan.File, s *scan.Span) {
	// Looking for keys reads a place again, which a million faults cannot afford.
	const searched = 100
	remains := diagnose.Unsearched(file, s)
	if l.listed++; l.listed <= searched {
		remains = diagnose.ReadRemains(ctx, file, s)
	}
	l.Deletes += remains.Deletes
	var more render.MoreKeys
	if l.Suggests {
		more.Intact = slices.Concat([]string{"waltool", "dump", words.Operand(path), "--on-damage", "salvage", "--offset", fmt.Sprintf("%d:%d", s.Off, s.End())}, l.Flags)
		more.Unverified = slices.Concat([]string{"waltool", "verify", words.Operand(path), "--json"}, l.Flags)
	}
	l.Page.Loss(path, s, remains, more)
}

// A heldWriter keeps output back from a page until release, or until it is much.
type heldWriter struct {
	page     *render.Page
	held     []byte
	released bool
}

func (w *heldWriter) Write(b []byte) (int, error) {
	const most = 1 << 20
	if w.held = append(w.held, b...); w.released || len(w.held) > most {
		w.release()
	}
	return len(b), w.page.Spill()
}

func (w *heldWriter) release() {
	w.page.Embed(w.held)
	w.held, w.released = w.held[:0], true
}
