package replay

import (
	"bytes"
	"maps"
	"slices"

	"github.com/waltool/waltool/format"
)

// A family holds the keys of one column family.
type family struct {
	keys map[string]*history
	// ranges are deletions that are yet to be applied. Applying each as it comes
	// would look at every key each time.
	ranges []deletedRange
	// due is how many writes may come before the ranges are applied.
	due int
}

// A history is what counts of the writes to one key.
type history struct {
	// rank decides between writes where their order does not. A deleted key with a
	// rank is remembered, since it still beats lower ones.
	rank   uint64
	base   *write // nil if it is deleted, or only has merges
	merges []write
}

type write struct {
	position uint64 // among all operations
	kind     format.OpKind
	value    []byte
}

type deletedRange struct {
	position   uint64
	start, end string
}

func (f *family) set(key []byte, rank uint64, w *write) {
	h := f.keys[string(key)]
	switch {
	case h != nil && h.rank > rank:
	case w == nil && rank == 0:
		delete(f.keys, string(key))
	case h == nil:
		f.keys[string(key)] = &history{rank: rank, base: w}
	default:
		*h = history{rank: rank, base: w}
	}
	f.tick()
}

func (f *family) merge(key []byte, w write) {
	h := f.keys[string(key)]
	if h == nil {
		h = &history{}
		f.keys[string(key)] = h
	}
	h.merges = append(h.merges, w)
	f.tick()
}

func (f *family) deleteRange(position uint64, start, end []byte) {
	if len(f.ranges) == 0 {
		const least = 1024
		f.due = max(len(f.keys), least)
	}
	if bytes.Compare(start, end) < 0 {
		f.ranges = append(f.ranges, deletedRange{position, string(start), string(end)})
	}
	f.tick()
}

// tick applies the ranges once as many writes have come as there were keys, which
// keeps memory near the live keys and the work near linear.
func (f *family) tick() {
	if f.due--; f.due <= 0 && len(f.ranges) > 0 {
		f.settle()
	}
}

// settle applies the ranges, and returns the keys that were there, in order.
func (f *family) settle() []string {
	keys := slices.Sorted(maps.Keys(f.keys))
	// The latest range that covers a key decides, so each key is visited once:
	// skip leads past those that are done.
	skip := make([]int, len(keys)+1)
	for i := range skip {
		skip[i] = i
	}
	nextOpen := func(i int) int {
		for skip[i] != i {
			skip[i] = skip[skip[i]]
			i = skip[i]
		}
		return i
	}
	for _, r := range slices.Backward(f.ranges) {
		i, _ := slices.BinarySearch(keys, r.start)
		for i = nextOpen(i); i < len(keys) && keys[i] < r.end; i = nextOpen(i) {
			f.forgetBefore(keys[i], r.position)
			skip[i] = i + 1
		}
	}
	f.ranges = nil
	return keys
}

func (f *family) forgetBefore(key string, position uint64) {
	h := f.keys[key]
	if h.base != nil && h.base.position < position {
		h.base = nil
	}
	h.merges = slices.DeleteFunc(h.merges, func(w write) bool { return w.position < position })
	if h.base == nil && len(h.merges) == 0 && h.rank == 0 {
		delete(f.keys, key)
	}
}
