package scan

import (
	"bytes"
	"context"
	"io"
	"math"

	"github.com/waltool/waltool/format"
)

// A walker goes through a file in order. It alone moves the cursor, and only by
// emitting a span, so no byte is left out or counted twice.
type walker struct {
	*reader
	crew    *crew
	options Options
	yield   func(*Span) bool
	cursor  int64
	seen    Tally
	damaged bool
	effort  effort

	other Span // any span but a record
	flaw  Flaw
}

// walk emits the spans from the offset from on.
func walk(ctx context.Context, src io.Reader, c format.Codec, o Options, from int64, yield func(*Span) bool) error {
	ctx, cancel := context.WithCancel(ctx)
	in := newInput(ctx, src)
	win := &window{input: in, base: from, floor: from, until: from, leads: true, progress: o.Progress, counted: from}
	crew := newCrew(in, c, o, from)
	defer win.close()
	defer crew.workers.Wait()
	defer cancel()
	w := &walker{reader: newReader(c, win, o), crew: crew, options: o, yield: yield, cursor: from, effort: newEffort(o.MaxRecord)}
	if o.OnDamage != Stop {
		return w.walk()
	}
	stop := &stopper{yield: yield}
	w.yield = stop.filter
	if err := w.walk(); err != nil {
		return err
	}
	return stop.flush()
}

func (w *walker) walk() (err error) {
	if w.cursor == 0 && w.traits.FileHeader != "" && len(w.win.at(0, 1)) > 0 {
		err = w.fileHeader()
	}
	for err == nil {
		w.win.seek(w.cursor)
		w.astray = w.astray && !w.startsBlock(w.cursor)
		switch r := w.crew.runAt(w.cursor); {
		case r != nil && r.astrayBefore == w.astray && (w.damaged || !r.shifted && !w.shifted):
			err = w.emitRun(r)
		case len(w.win.at(w.cursor, 1)) == 0:
			return w.win.err
		default:
			err = w.step()
		}
	}
	return err
}

func (w *walker) fileHeader() error {
	header := w.traits.FileHeader
	if bytes.HasPrefix(w.win.at(0, len(header)), []byte(header)) {
		return w.emitPadding(FileHeader, int64(len(header)))
	}
	return w.cross(miss{fault: format.BadHeader, frame: format.Frame{Len: len(header), Fault: format.BadHeader}})
}

// step emits the span at the cursor, and perhaps a few more.
func (w *walker) step() error {
	off := w.cursor
	astray, shifted := w.astray, w.shifted
	w.hold, w.reach = w.holdFor(w.options.Correct), w.effort.reach(off, walkReach)
	if w.read(off) {
		return w.emitRecord()
	}
	if w.options.Correct && w.hold != holdAll {
		// A correction changes bytes in the window, so now it must hold them all.
		if w.hold = holdAll; w.win.floor > off {
			w.astray, w.shifted = astray, shifted
			if w.reread(off) {
				return w.emitRecord()
			}
		}
	}
	m := w.miss
	if m.at == off && m.frame.Fault != format.NoFault {
		if n := w.trailer(off); n > 0 {
			return w.emitPadding(Trailer, off+int64(n))
		}
	}
	if m.fault == format.Short && m.err != nil && w.win.size < 0 {
		w.win.at(m.at, w.limit) // a stream may yet end, and then the length is damage
	}
	if m.fault != format.BadPayload && m.err != nil && w.win.mayHold(m.at, m.frame.Len) {
		return m.err
	}
	w.effort.spendOn(m.frame)
	if w.options.Correct {
		if wrong, ok := w.correct(off, m); ok {
			return w.emitCorrected(wrong)
		}
	}
	return w.cross(m)
}

const holdAll = math.MaxInt64

// holdFor returns how much of a record to hold, given whether it may be read again.
func (w *walker) holdFor(again bool) int64 {
	switch {
	case w.options.Fragments:
		return holdAll
	case again:
		return w.win.holdable()
	}
	return 0
}

// reread is read for an offset that the window may have dropped.
func (w *walker) reread(off int64) bool {
	w.win.at(off, 1)
	return w.read(off)
}

// emit yields s as the span from the cursor to end.
func (w *walker) emit(s *Span, end int64) error {
	s.Off, s.Len, w.cursor = w.cursor, end-w.cursor, end
	w.seen.Add(s)
	if !w.yield(s) {
		return errStopped
	}
	return nil
}

func (w *walker) emitRun(r *run) error {
	w.astray, w.shifted = r.astrayAfter, w.shifted || r.shifted
	w.other = Span{Kind: Run, Run: &r.tally, Digest: r.digest}
	return w.emit(&w.other, r.end)
}

// emitRecord emits the record that was just read.
func (w *walker) emitRecord() error {
	if w.shifted && !w.damaged {
		// Whole records were taken out or put in. The engine will trip over that.
		message := "the blocks are shifted from here on: bytes were lost or inserted earlier"
		if err := w.emitDamage(Flaw{Fault: format.BadLength, At: w.cursor, Message: message}, w.cursor, &w.entry); err != nil {
			return err
		}
	}
	if w.options.Fragments {
		w.listFragments()
	}
	return w.emit(&w.span, w.span.End())
}

func (w *walker) listFragments() {
	s := &w.span
	s.Fragments = s.Fragments[:0]
	starts := w.parts
	if len(starts) == 0 || starts[0] != s.Off {
		starts = []int64{s.Off}
	}
	for _, off := range starts {
		f, b := w.frame(off)
		s.Fragments = append(s.Fragments, Fragment{off, f.Len, f.Role, b[:min(f.Len, w.traits.HeaderSize)]})
	}
}

func (w *walker) emitPadding(kind PaddingKind, end int64) error {
	w.other = Span{Kind: Padding, Padding: kind}
	return w.emit(&w.other, end)
}

// emitDamage emits damage up to end. next is the record behind it, or nil.
func (w *walker) emitDamage(f Flaw, end int64, next *format.Entry) error {
	f.SeqBefore, f.HasSeqBefore = w.seen.last.lastUsed(), w.seen.HasSeq
	if next != nil && next.HasSeq {
		f.SeqAfter, f.HasSeqAfter = next.Seq, true
	}
	w.flaw, w.damaged = f, true
	w.other = Span{Kind: Damage, Damage: &w.flaw}
	return w.emit(&w.other, end)
}
