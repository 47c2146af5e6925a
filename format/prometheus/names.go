package prometheus

import (
	"fmt"
	"strconv"
	"strings"
)

const (
	walName          = "wal"
	wblName          = "wbl"
	lockName         = "lock"
	headChunksName   = "chunks_head"
	checkpointPrefix = "checkpoint."
)

func segmentName(number int64) string { return fmt.Sprintf("%08d", number) }

// segmentNumber accepts every integer, as the server does when it lists
// segments. It then opens only the name that segmentName gives.
func segmentNumber(name string) (int64, bool) {
	number, err := strconv.ParseInt(name, 10, 64)
	return number, err == nil
}

func isSegmentName(name string) bool {
	number, ok := segmentNumber(name)
	return ok && number >= 0 && len(name) == 8 && name == segmentName(number)
}

// checkpointNumber returns the last segment that a finished checkpoint covers.
func checkpointNumber(name string) (int64, bool) {
	digits, found := strings.CutPrefix(name, checkpointPrefix)
	number, ok := segmentNumber(digits)
	return number, found && ok && number >= 0 && number < maxNumber
}

// maxNumber keeps sums of segment numbers from overflowing.
const maxNumber = 1 << 62
