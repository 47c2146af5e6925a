package source

import (
	"io"
	"runtime"
	"sync"
)

const (
	// smallLog is the size up to which one scan does not keep all cores busy.
	smallLog = 1 << 20
	// heldOutput is how much a log may write before it must wait for its turn.
	heldOutput = 1 << 20
	mostAtOnce = 8
)

// Each runs work on every log and returns the results in order. Small logs are
// read side by side, up to jobs at a time, and yet what they write reaches out in
// order. The error is the first from out.
func Each[R comparable](logs []*Log, jobs int, out io.Writer, work func(*Log, io.Writer) R) ([]R, error) {
	if jobs <= 0 {
		jobs = runtime.GOMAXPROCS(0)
	}
	results, errs := make([]R, len(logs)), make([]error, len(logs))
	slots := make(chan struct{}, min(2*min(jobs, mostAtOnce)-1, mostAtOnce))
	previous := make(chan struct{})
	close(previous)
	var running sync.WaitGroup
	for i, log := range logs {
		slots <- struct{}{}
		w, done := &turnWriter{out: out, turn: previous}, make(chan struct{})
		previous = done
		running.Go(func() {
			if size := log.Size(); size < 0 || size > smallLog {
				w.await()
			}
			results[i] = work(log, w)
			w.await()
			errs[i] = w.err
			close(done)
			<-slots
		})
	}
	running.Wait()
	for _, err := range errs {
		if err != nil {
			return results, err
		}
	}
	return results, nil
}

// A turnWriter holds its output until the log before it is done.
type turnWriter struct {
	out  io.Writer
	turn <-chan struct{} // nil once it has come
	held []byte
	err  error
}

func (w *turnWriter) Write(b []byte) (int, error) {
	if w.turn != nil && len(w.held)+len(b) <= heldOutput {
		w.held = append(w.held, b...)
		return len(b), nil
	}
	if w.await(); w.err == nil {
		_, w.err = w.out.Write(b)
	}
	return len(b), w.err
}

func (w *turnWriter) await() {
	if w.turn == nil {
		return
	}
	<-w.turn
	if w.turn = nil; len(w.held) > 0 {
		_, w.err = w.out.Write(w.held)
	}
}
