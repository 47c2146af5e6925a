package publish

import (
	"os"
	"path/filepath"
)

// Resolved returns the absolute path without symbolic links. The end of the path
// need not exist.
func Resolved(path string) string {
	if real, err := filepath.EvalSymlinks(path); err == nil {
		path = real
	} else if parent := filepath.Dir(filepath.Clean(path)); parent != filepath.Clean(path) && parent != "." {
		return filepath.Join(Resolved(parent), filepath.Base(path))
	}
	if filepath.IsAbs(path) {
		return path
	}
	here, _ := os.Getwd() // without it the path stays relative, which is the best there is
	if real, err := filepath.EvalSymlinks(here); err == nil {
		here = real
	}
	return filepath.Join(here, path)
}

// Within returns the name of path inside dir, "." for dir itself, and whether it
// lies there at all, however both are spelt.
func Within(dir, path string) (string, bool) {
	name, err := filepath.Rel(Resolved(dir), Resolved(path))
	return name, err == nil && filepath.IsLocal(name)
}

// SameFile reports whether two paths lead to one file.
func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
