// Package publish makes every change to a user's disk. A new file is written
// under a name that no engine heeds, synced, and only then given its real name,
// so a crash leaves either what was there or the whole result.
package publish

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
)

// An FS is the operations that change a disk. Tests wrap the real one to fail
// each in turn.
type FS interface {
	OpenFile(path string, flag int, mode fs.FileMode) (File, error)
	Mkdir(path string, mode fs.FileMode) error
	Link(from, to string) error
	Rename(from, to string) error
	Remove(path string) error
	RemoveAll(path string) error
}

// A File is what this package needs of an *os.File.
type File interface {
	io.WriterAt
	io.ReaderAt
	Truncate(size int64) error
	Chmod(mode fs.FileMode) error
	Chown(uid, gid int) error
	Sync() error
	Close() error
}

// A Disk publishes files.
type Disk struct{ FS }

// Real returns the machine's own disk.
func Real() Disk { return Disk{osFS{}} }

type osFS struct{}

func (osFS) OpenFile(path string, flag int, mode fs.FileMode) (File, error) {
	return os.OpenFile(path, flag, mode)
}
func (osFS) Mkdir(path string, mode fs.FileMode) error { return os.Mkdir(path, mode) }
func (osFS) Link(from, to string) error                { return os.Link(from, to) }
func (osFS) Rename(from, to string) error              { return os.Rename(from, to) }
func (osFS) Remove(path string) error                  { return os.Remove(path) }
func (osFS) RemoveAll(path string) error               { return os.RemoveAll(path) }

// SyncDir makes the names in a directory durable.
func (d Disk) SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it has no such call
	}
	dir, err := d.OpenFile(path, os.O_RDONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// Exists reports whether anything has that name, a broken link included.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// adopt gives a file the mode and the owner of another, so that the engine's
// user can open what root has repaired. Only root may give files away, and anyone
// else's repair is then theirs, as their copy would be.
func adopt(f File, like fs.FileInfo) error {
	if like == nil {
		return nil
	}
	if uid, gid, ok := owner(like); ok {
		if err := f.Chown(uid, gid); err != nil && !refused(err) {
			return err
		}
	}
	if err := f.Chmod(like.Mode() & (fs.ModePerm | fs.ModeSetgid | fs.ModeSticky)); err != nil && !refused(err) {
		return err
	}
	return nil
}

func refused(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported)
}
