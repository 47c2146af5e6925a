package scan

import (
	"errors"
	"io"
	"slices"
	"sort"
)

// sectorSize is the unit in which a failed read is tried again.
const sectorSize = 4096

type badSector struct {
	off, end int64
	err      error
}

// readSectors reads each sector of b by itself, to lose only those that are bad.
func (w *window) readSectors(b []byte, off int64) (int, error) {
	for at := 0; at < len(b); {
		start := off + int64(at)
		sector := b[at:min(at+sectorSize-int(start%sectorSize), len(b))]
		n, err := w.ReadAt(sector, start)
		if n < len(sector) && errors.Is(err, io.EOF) {
			return at + n, errors.New("the file shrank while it was read")
		}
		if at += len(sector); n < len(sector) {
			w.markBad(badSector{start, off + int64(at), err})
			for i := range sector {
				sector[i] = 0xff // zeros would pass for padding
			}
		}
	}
	return len(b), nil
}

// firstBad returns the index of the first bad sector that ends behind off.
func (w *window) firstBad(off int64) int {
	return sort.Search(len(w.bad), func(i int) bool { return w.bad[i].end > off })
}

// markBad notes a sector, which may have been read before.
func (w *window) markBad(s badSector) {
	if i := w.firstBad(s.end - 1); i < len(w.bad) && w.bad[i].off < s.end {
		w.bad[i].off = min(w.bad[i].off, s.off)
	} else {
		w.bad = slices.Insert(w.bad, i, s)
	}
}

// unreadable returns the first bad sector between two offsets, or nil.
func (w *window) unreadable(from, to int64) *badSector {
	if i := w.firstBad(from); i < len(w.bad) && w.bad[i].off < to {
		return &w.bad[i]
	}
	return nil
}
