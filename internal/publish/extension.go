package publish

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/waltool/waltool/internal/wire"
)

// An Extension writes to the end of a log where it is, as its engine would, and
// remembers enough to take that back.
type Extension struct {
	output
	disk        Disk
	created     bool
	size        int64 // before
	overwritten []piece
}

// A piece is bytes that were overwritten. Zeros are held as their length.
type piece struct {
	off   int64
	size  int
	bytes []byte
}

// Extend opens a file for writing from an offset on.
func (d Disk) Extend(path string, from int64) (*Extension, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	file, err := d.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, blame(path, err)
	}
	e := &Extension{output: output{file: file, target: path, offset: from}, disk: d, size: info.Size()}
	e.before = e.remember
	return e, nil
}

// Create makes a new file to extend, with the mode and the owner of like, if that
// is not nil.
func (d Disk) Create(path string, like fs.FileInfo) (*Extension, error) {
	file, err := d.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, blame(path, err)
	}
	e := &Extension{output: output{file: file, target: path, sparse: true}, disk: d, created: true}
	if err := adopt(file, like); err != nil {
		return nil, errors.Join(blame(path, err), e.Undo())
	}
	return e, nil
}

func (e *Extension) remember(off int64, size int) error {
	if off >= e.size {
		return nil
	}
	old := make([]byte, min(int64(size), e.size-off))
	if _, err := e.file.ReadAt(old, off); err != nil {
		return err
	}
	p := piece{off, len(old), old}
	if wire.AllZero(old) {
		p.bytes = nil
	}
	e.overwritten = append(e.overwritten, p)
	return nil
}

// Cut ends the file at size, if it is longer. It must be the last change.
func (e *Extension) Cut(size int64) error {
	if err := e.Flush(); err != nil || size >= e.size {
		return err
	}
	for off := size; off < e.size; off += bufferSize {
		if err := e.remember(off, bufferSize); err != nil {
			return err
		}
	}
	return e.file.Truncate(size)
}

// Close ends the writing, durably if sync is set. Undo is still possible.
func (e *Extension) Close(sync bool) error {
	err := e.Flush()
	if err == nil && sync {
		err = e.file.Sync()
	}
	if err = errors.Join(err, e.close()); err == nil && sync && e.created {
		err = e.disk.SyncDir(filepath.Dir(e.target))
	}
	return blame(e.target, err)
}

// Undo leaves the file as it was, or removes it if it is new.
func (e *Extension) Undo() error {
	_ = e.close() // whatever it failed to write is to go anyway
	if e.created {
		return e.disk.Remove(e.target)
	}
	if e.offset <= e.size && len(e.overwritten) == 0 {
		return nil
	}
	file, err := e.disk.OpenFile(e.target, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	errs := []error{file.Truncate(e.size)}
	for _, p := range e.overwritten {
		if p.bytes == nil {
			p.bytes = make([]byte, p.size)
		}
		_, err := file.WriteAt(p.bytes, p.off)
		errs = append(errs, err)
	}
	return errors.Join(append(errs, file.Sync(), file.Close())...)
}
