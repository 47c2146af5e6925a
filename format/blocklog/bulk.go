package blocklog

import (
	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/batch"
	"github.com/waltool/waltool/internal/bulk"
)

func (c *codec) Skim(b []byte, ledger *bulk.Ledger, next uint64) bulk.Count {
	count := bulk.Count{Next: next}
	if !c.justBatches || c.anyLog {
		return count
	}
	b = b[:min(len(b), BlockSize)]
	for full := fullType(c.header); count.Size+syncHeader <= len(b); {
		head := (*[syncHeader]byte)(b[count.Size:])[:]
		size, stored := c.claims(head, c.header)
		if head[typeAt] != full || count.Size+size > len(b) || full != plainFull && !c.bearsNumber(head) {
			break
		}
		body := b[count.Size+c.header : count.Size+size]
		seq, uses, measured := batch.Measure(body, c.batch)
		if measured != len(body) || !count.Admits(seq, uses) {
			break
		}
		ledger.Add(head, typeAt, size, stored)
		count = count.With(size, seq, uses)
	}
	return count
}

func (c *codec) Foresee(head []byte, e *format.Entry) (size int) {
	if c.justBatches {
		e.Reset(format.AsOps, nil)
		e.Seq, e.Uses, size = batch.Measure(head, c.batch)
		e.HasSeq = true
	}
	return size
}

func (w *writer) Splice(frames []byte) error {
	// Another core has written them. Fetching all at once beats going from header to header.
	w.spliced = append(w.spliced[:0], frames...)
	for frames = w.spliced; len(frames) > 0; {
		// A sync offset depends on the place, and Copy minds the rest.
		room := w.room()
		if w.header == syncHeader || !w.hasData || len(w.undeclared) > 0 || w.extent.Exact {
			room = 0
		}
		if len(frames) <= room {
			return w.write(frames)
		}
		fitting, next := 0, 0
		for ; fitting+next <= room; next, _ = w.claims(frames[fitting:], w.header) {
			fitting += next
		}
		if err := w.write(frames[:fitting]); err != nil {
			return err
		}
		if err := w.Copy(format.Record{Body: frames[fitting+w.header : fitting+next]}); err != nil {
			return err
		}
		frames = frames[fitting+next:]
	}
	return nil
}
