package publish

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
)

// Save publishes what src holds as a new file. A file of that name and the same
// content, as an interrupted run leaves, counts as saved.
func (d Disk) Save(ctx context.Context, target string, src *io.SectionReader, like fs.FileInfo) error {
	if Exists(target) {
		return sameContent(target, src)
	}
	return d.Write(ctx, target, src, like, false)
}

// Write publishes what src holds, with the mode and the owner of like, if that is
// not nil. Only with replace may it take the place of a file.
func (d Disk) Write(ctx context.Context, target string, src io.Reader, like fs.FileInfo, replace bool) error {
	draft, err := d.Draft(target, like)
	if err != nil {
		return err
	}
	defer draft.Discard()
	for buffer := make([]byte, 64<<10); ctx.Err() == nil; {
		n, readErr := src.Read(buffer)
		if _, err := draft.Write(buffer[:n]); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return draft.Publish(replace)
		} else if readErr != nil {
			return readErr
		}
	}
	return ctx.Err()
}

func sameContent(path string, src *io.SectionReader) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	there, here := sha256.New(), sha256.New()
	_, errThere := io.Copy(there, file)
	_, errHere := io.Copy(here, io.NewSectionReader(src, 0, src.Size()))
	if errThere != nil || errHere != nil || !bytes.Equal(there.Sum(nil), here.Sum(nil)) {
		return fmt.Errorf("%s exists and holds something else; choose another directory", path)
	}
	return nil
}

// SameContent reports whether two files can be read and hold the same bytes.
func SameContent(a, b string) bool {
	file, err := os.Open(b)
	if err != nil {
		return false
	}
	defer file.Close()
	return sameContent(a, io.NewSectionReader(file, 0, math.MaxInt64)) == nil
}

// Copy saves a file under a new name, with its mode and owner.
func (d Disk) Copy(ctx context.Context, from, to string) error {
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return d.Save(ctx, to, io.NewSectionReader(file, 0, info.Size()), info)
}

// Preserve keeps a file that is about to be replaced or removed under a new name
// too. A link needs no room on a disk that is full, and keeps even the sectors
// that cannot be read; only where there can be none is the file copied.
func (d Disk) Preserve(ctx context.Context, from, to string) error {
	if err := d.MakeDir(filepath.Dir(to), nil); err != nil {
		return err
	}
	if real, err := filepath.EvalSymlinks(from); err == nil && d.Link(real, to) == nil {
		return blame(to, d.SyncDir(filepath.Dir(to)))
	}
	return d.Copy(ctx, from, to)
}

// Move gives a new name, durably, to what cannot be linked or copied, such as a
// directory. It replaces nothing.
func (d Disk) Move(from, to string) error {
	if Exists(to) {
		return blame(to, fs.ErrExist)
	}
	if err := d.Rename(from, to); err != nil {
		return blame(to, err)
	}
	return blame(to, errors.Join(d.SyncDir(filepath.Dir(to)), d.SyncDir(filepath.Dir(from))))
}

// Delete removes a file durably.
func (d Disk) Delete(path string) error {
	if err := d.Remove(path); err != nil {
		return err
	}
	return d.SyncDir(filepath.Dir(path))
}
