// Package logdir holds what the formats share whose database is little more
// than a directory of logs: listing and naming the files, and the words of a
// forecast.
package logdir

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
)

const headSize = 128 << 10

// An Entry is a name in a directory, with symbolic links followed.
type Entry struct {
	Name, Path string
	IsDir      bool
	// IsFile says that this is a regular file, or a name that cannot be looked
	// at, which whoever reads it will report.
	IsFile bool
	Size   int64 // -1 if unknown
}

// Entries describes the entries of the directory dir, in their order.
func Entries(dir string, entries []fs.DirEntry) []Entry {
	described := make([]Entry, len(entries))
	for i, entry := range entries {
		e := Entry{Name: entry.Name(), Path: filepath.Join(dir, entry.Name()), IsFile: true, Size: -1}
		if info, err := os.Stat(e.Path); err == nil {
			e.IsDir, e.IsFile, e.Size = info.IsDir(), info.Mode().IsRegular(), info.Size()
		}
		described[i] = e
	}
	return described
}

// List describes the entries of the directory dir, sorted by name.
func List(dir string) ([]Entry, error) {
	entries, err := os.ReadDir(dir)
	return Entries(dir, entries), err
}

// Files returns the logs as a layout lists them.
func Files(logs []Entry) []dbdir.File {
	files := make([]dbdir.File, len(logs))
	for i, log := range logs {
		files[i].Path = log.Path
	}
	return files
}

// Peek returns as many of the n bytes at offset as can be read. It is for
// guesses: an error is left for whoever reads the whole file to report.
func Peek(path string, offset, n int64) []byte {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	b, _ := io.ReadAll(io.NewSectionReader(file, offset, n))
	return b
}

// Detect returns what f makes of the start of a log.
func Detect(f format.Format, log Entry) format.Match {
	return f.Detect(Peek(log.Path, 0, headSize), format.Hint{Name: log.Name, Thorough: true})
}

// Claim says whether logs make a database of the format f. The claim is loose
// unless a typical name and the content agree.
func Claim(f format.Format, logs []Entry, certain bool) (claimed, loose bool) {
	if certain {
		return len(logs) > 0, false
	}
	named, proven, empty := false, false, true
	for _, log := range logs {
		match := Detect(f, log)
		named = named || match.Affinity >= TypicalName
		proven = proven || match.Evidence > 0
		empty = empty && log.Size == 0
		if named && proven {
			break
		}
	}
	firm := named && (proven || empty)
	return named || proven, !firm
}

// Read visits the log at path as one of the format f.
func Read(read dbdir.ReadFunc, f format.Format, path string, visit func(dbdir.Event) bool) error {
	return read(dbdir.File{Path: path, Detect: func(head []byte, h format.Hint) format.Match {
		h.Payload, h.Certain = format.Auto, true
		return f.Detect(head, h)
	}}, visit)
}
