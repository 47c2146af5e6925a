package publish

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// ErrInUse says that an engine has the database open.
var ErrInUse = errors.New("the database is open; stop its program and try again")

// Lock takes an engine's lock as the engine would, and returns its release. path
// is empty where the engine has none. logs are its files: an engine without a lock
// is still found, on Linux, if it holds one of them open for writing.
func Lock(path string, logs []string) (release func(), err error) {
	if err := checkWriters(logs); err != nil {
		return nil, err
	}
	if path == "" {
		return func() {}, nil
	}
	created := !Exists(path)
	file, err := lockFile(path, true)
	if errors.Is(err, ErrInUse) {
		return nil, fmt.Errorf("%s is locked: %w", path, err)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot lock the database: %w", err)
	}
	if dir, err := os.Stat(filepath.Dir(path)); err == nil && created {
		_ = adopt(file, FileIn(dir)) // a crash must not leave a lock that the engine cannot open
	}
	return func() {
		// Removed while held, so that nobody locks a file that is about to go.
		removed := created && os.Remove(path) == nil
		_ = file.Close() // nothing was written
		if created && !removed {
			_ = os.Remove(path)
		}
	}, nil
}

// CheckClosed is Lock for a reader: it creates nothing and holds nothing.
func CheckClosed(path string, logs []string) error {
	if path != "" {
		file, err := lockFile(path, false)
		if errors.Is(err, ErrInUse) {
			return fmt.Errorf("%s is locked: %w", path, err)
		}
		if err == nil {
			_ = file.Close() // nothing was written
		}
	}
	return checkWriters(logs)
}

func checkWriters(logs []string) error {
	if path, pid := findWriter(logs); path != "" {
		return fmt.Errorf("process %d is writing to %s: %w", pid, path, ErrInUse)
	}
	return nil
}
