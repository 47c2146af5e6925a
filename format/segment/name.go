package segment

import (
	"path/filepath"
	"strconv"
	"strings"

	"github.com/waltool/waltool/format/internal/logdir"
)

const (
	namePrefix    = "seg_"
	oldNamePrefix = "segment_"
	packedSuffix  = ".gz"
)

// A fileName is what the name of a segment says.
type fileName struct {
	id     uint64
	old    bool // segment_N.wal
	packed bool // somebody has gzipped it
}

func parseName(name string) (parsed fileName, ok bool) {
	name, parsed.packed = strings.CutSuffix(name, packedSuffix)
	digits, current := strings.CutPrefix(name, namePrefix)
	if !current {
		stem, suffixed := strings.CutSuffix(name, logdir.Suffix)
		if digits, parsed.old = strings.CutPrefix(stem, oldNamePrefix); !parsed.old || !suffixed {
			return fileName{}, false
		}
	}
	if parsed.id, ok = parseID(digits); !ok {
		return fileName{}, false
	}
	return parsed, true
}

// String returns the name that the engine gives the segment.
func (n fileName) String() string {
	id := strconv.FormatUint(n.id, 10)
	if n.old {
		return oldNamePrefix + id + logdir.Suffix
	}
	return namePrefix + id
}

func parseID(s string) (uint64, bool) {
	id, err := strconv.ParseUint(s, 10, 64)
	return id, err == nil
}

// regionOf returns the region that a directory's name stands for.
func regionOf(dir string) (uint64, bool) {
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute // "." has a name too
	}
	return parseID(filepath.Base(dir))
}
