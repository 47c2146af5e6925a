package publish

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/windows"

	"github.com/waltool/waltool/internal/paths"
)

func owner(fs.FileInfo) (uid, gid int, ok bool) { return 0, 0, false }

// SameVolume reports whether a rename can move a file from one path to the other.
func SameVolume(a, b string) bool {
	return strings.EqualFold(filepath.VolumeName(paths.Resolved(a)), filepath.VolumeName(paths.Resolved(b)))
}

// lockFile opens the file without sharing it, which fails while an engine has it open.
func lockFile(path string, exclusive bool) (*os.File, error) {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return nil, err
	}
	disposition := uint32(windows.OPEN_EXISTING)
	if exclusive {
		disposition = windows.OPEN_ALWAYS
	}
	handle, err := windows.CreateFile(name, windows.GENERIC_READ, 0, nil, disposition, windows.FILE_ATTRIBUTE_NORMAL, 0)
	if errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
		return nil, ErrInUse
	}
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return os.NewFile(uintptr(handle), path), nil
}
