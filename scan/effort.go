package scan

import "github.com/waltool/waltool/format"

// effort keeps the work on damaged bytes linear in their number. Each checksum
// computed in vain runs up a debt, which moving through the file pays off. While
// the debt is at its ceiling, which takes bytes made to look like headers, long
// frames are passed over unchecked.
type effort struct {
	debt, ceiling int64
	paidTo        int64
}

const (
	// effortPerByte is twice what a search through random bytes needs.
	effortPerByte = 256
	// The frames that are checked whatever the debt: at the cursor, and in a search.
	walkReach   = 128 << 10
	searchReach = 512
)

func newEffort(maxRecord int) effort {
	return effort{ceiling: int64(max(maxRecord, DefaultMaxRecord)) + 64<<20}
}

// reach returns how many bytes may be checksummed at off, but at least least.
func (e *effort) reach(off int64, least int) int {
	if off > e.paidTo {
		e.debt, e.paidTo = max(e.debt-(off-e.paidTo)*effortPerByte, 0), off
	}
	return max(int(e.ceiling-e.debt), least)
}

func (e *effort) spend(bytes int) { e.debt = min(e.debt+int64(bytes), e.ceiling) }

func (e *effort) spendOn(f format.Frame) {
	if f.Fault == format.BadChecksum {
		e.spend(f.Len)
	}
}

func (e *effort) affords(bytes int) bool { return e.ceiling-e.debt >= int64(bytes) }
