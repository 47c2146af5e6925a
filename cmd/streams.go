package cmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
)

// A checkedWriter remembers its first error, so that no lost output goes unreported.
type checkedWriter struct {
	out    io.Writer
	before func()
	err    error
	told   bool
}

func (w *checkedWriter) Write(b []byte) (int, error) {
	if w.err != nil {
		return 0, w.err
	}
	if w.before != nil {
		w.before()
	}
	n, err := w.out.Write(b)
	if err != nil {
		w.err = fmt.Errorf("cannot write the output: %w", cmp.Or(errors.Unwrap(err), err))
	}
	return n, w.err
}

// reported tells whether err is this writer's, and has been seen before.
func (w *checkedWriter) reported(err error) bool {
	if w.err == nil || !errors.Is(err, w.err) {
		return false
	}
	told := w.told
	w.told = true
	return told
}

// interruptible is a reader that gives up when its context ends, which a blocked
// read of standard input would not.
type interruptible struct {
	ctx  context.Context // Read cannot take one
	src  io.Reader
	pipe *io.PipeReader
}

func (r *interruptible) Read(b []byte) (int, error) {
	if r.pipe == nil {
		var w *io.PipeWriter
		r.pipe, w = io.Pipe()
		context.AfterFunc(r.ctx, func() { w.CloseWithError(r.ctx.Err()) })
		go func() {
			_, err := io.CopyBuffer(w, struct{ io.Reader }{r.src}, make([]byte, 256<<10))
			w.CloseWithError(err)
		}()
	}
	return r.pipe.Read(b)
}
