package publish

import (
	"cmp"
	"sync"

	"github.com/waltool/waltool/internal/wire"
)

const bufferSize = 1 << 20

// An output writes to a file from an offset on, in large pieces, while the caller
// fills the next.
type output struct {
	file    File
	target  string // the name that errors bear
	offset  int64  // of buffer[0]
	buffer  []byte
	spare   []byte
	pending chan error // the result of the write that is under way, or nil
	err     error
	// advising is held while the bytes from advised on are handed to the disk.
	advising sync.Mutex
	advised  int64
	// sparse says that the file has nothing behind offset, so zeros need no writing.
	sparse bool
	// before, if set, is told of each range that is about to be written.
	before func(off int64, size int) error
}

func (o *output) Write(p []byte) (int, error) {
	if len(o.buffer)+len(p) < bufferSize {
		o.buffer = append(o.buffer, p...)
		return len(p), o.err
	}
	for rest := p; len(rest) > 0 && o.err == nil; {
		n := min(len(rest), bufferSize-len(o.buffer))
		if o.buffer, rest = append(o.buffer, rest[:n]...), rest[n:]; len(o.buffer) == bufferSize {
			o.start()
		}
	}
	return len(p), o.err
}

// start begins to write the buffer.
func (o *output) start() {
	if o.wait() != nil || len(o.buffer) == 0 {
		return
	}
	full, off, pending := o.buffer, o.offset, make(chan error, 1)
	o.buffer, o.spare, o.offset, o.pending = o.spare[:0], full, off+int64(len(full)), pending
	if o.before != nil {
		if err := o.before(off, len(full)); err != nil {
			pending <- err
			return
		}
	}
	go func() {
		if o.sparse && len(full) == bufferSize && wire.AllZero(full) {
			pending <- o.file.Truncate(off + bufferSize)
			return
		}
		_, err := o.file.WriteAt(full, off)
		// Handing bytes to the disk takes time too, which the next write need not wait for.
		advise := len(full) == bufferSize && o.advising.TryLock()
		if pending <- err; advise {
			defer o.advising.Unlock()
			startWriteback(o.file, o.advised, off+bufferSize-o.advised)
			o.advised = off + bufferSize
		}
	}()
}

func (o *output) wait() error {
	if o.pending != nil {
		o.err, o.pending = cmp.Or(o.err, blame(o.target, <-o.pending)), nil
	}
	return o.err
}

// Flush hands all to the operating system.
func (o *output) Flush() error {
	o.start()
	return o.wait()
}

// Sync makes all durable.
func (o *output) Sync() error {
	if err := o.Flush(); err != nil {
		return err
	}
	return blame(o.target, o.file.Sync())
}

// Truncate sets the file's size. Writers use it for a tail of zeros.
func (o *output) Truncate(size int64) error {
	if err := o.Flush(); err != nil {
		return err
	}
	return blame(o.target, o.file.Truncate(size))
}

func (o *output) close() error {
	_ = o.wait() // the caller has seen the error, or gives the file up
	o.advising.Lock()
	defer o.advising.Unlock()
	if file := o.file; file != nil {
		o.file = nil
		return file.Close()
	}
	return nil
}
