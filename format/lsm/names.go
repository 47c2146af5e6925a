package lsm

import (
	"cmp"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
)

const (
	currentName    = "CURRENT"
	lockName       = "LOCK"
	manifestPrefix = "MANIFEST-"
	markerPrefix   = "marker."
)

type fileKind uint8

const (
	otherFile fileKind = iota
	logFile
	tableFile
	blobFile
	manifestFile
	optionsFile
	markerFile
	currentFile
	identityFile
	auxiliaryFile // the engine's, but no sign of a database: a lock, a diary, a temporary file
)

// A fileName is what an engine reads from the name of a file.
type fileName struct {
	name   string
	kind   fileKind
	number uint64
	// continues marks a later part of a Pebble failover log, and part counts them.
	continues bool
	part      uint64
	// shared is the path of a backup's file that lies outside its directory.
	shared string
}

func parseNumber(digits string) (uint64, bool) {
	n, err := strconv.ParseUint(digits, 10, 64)
	return n, err == nil
}

func parseName(name string) fileName {
	n := fileName{name: name}
	numbered := func(kind fileKind, digits string) {
		if number, ok := parseNumber(digits); ok {
			n.kind, n.number = kind, number
		}
	}
	stem, extension, _ := strings.Cut(name, ".")
	switch {
	case name == currentName:
		n.kind = currentFile
	case name == "IDENTITY":
		n.kind = identityFile
	case name == lockName, name == "LOG", strings.HasPrefix(name, "LOG.old"), name == "CURRENT.bak",
		strings.HasSuffix(name, ".dbtmp"):
		n.kind = auxiliaryFile
	case stem == currentName: // goleveldb's CURRENT.7 overrides CURRENT
		numbered(auxiliaryFile, extension)
	case strings.HasPrefix(name, markerPrefix):
		n.kind = markerFile
	case strings.HasPrefix(name, manifestPrefix):
		numbered(manifestFile, name[len(manifestPrefix):])
	case strings.HasPrefix(name, "OPTIONS-"):
		numbered(optionsFile, name[len("OPTIONS-"):])
	case extension == "sst", extension == "ldb":
		numbered(tableFile, stem)
	case extension == "blob":
		numbered(blobFile, stem)
	case extension == "tmp":
		numbered(auxiliaryFile, stem)
	case extension == "log":
		digits, part, dashed := strings.Cut(stem, "-")
		if n.part, n.continues = parseNumber(part); n.continues == dashed {
			numbered(logFile, digits)
		}
	}
	return n
}

func logName(number uint64) string { return fmt.Sprintf("%06d.log", number) }

func (n fileName) compare(other fileName) int {
	return cmp.Or(cmp.Compare(n.number, other.number), cmp.Compare(n.part, other.part))
}

// A listing holds the files of one directory by kind, each kind in rising order.
type listing map[fileKind][]fileName

func list(entries []fs.DirEntry) listing {
	files := listing{}
	for _, entry := range entries {
		if n := parseName(entry.Name()); n.kind != otherFile && !entry.IsDir() {
			files[n.kind] = append(files[n.kind], n)
		}
	}
	for _, names := range files {
		slices.SortStableFunc(names, fileName.compare)
	}
	return files
}

func (l listing) has(kind fileKind) bool { return len(l[kind]) > 0 }

func (l listing) newest(kind fileKind) (fileName, bool) {
	if !l.has(kind) {
		return fileName{}, false
	}
	return l[kind][len(l[kind])-1], true
}

func (l listing) find(kind fileKind, number uint64) (fileName, bool) {
	i, ok := slices.BinarySearchFunc(l[kind], fileName{number: number}, fileName.compare)
	if !ok {
		return fileName{}, false
	}
	return l[kind][i], true
}

func (l listing) holds(name string) bool {
	return slices.ContainsFunc(l[parseName(name).kind], func(n fileName) bool { return n.name == name })
}

// isDatabase asks for a MANIFEST or for two other signs, since any directory may
// hold a file named CURRENT, or numbered logs.
func (l listing) isDatabase() bool {
	signs := 0
	for _, kind := range []fileKind{logFile, tableFile, optionsFile, markerFile, currentFile, identityFile} {
		if l.has(kind) {
			signs++
		}
	}
	return l.has(manifestFile) || signs >= 2
}
