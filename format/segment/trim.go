package segment

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/horaedb"
	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// contents is what trimming must know of a segment.
type contents struct {
	highest map[uint64]uint64 // each table's highest sequence
	// unknowable marks damage, which may hide any table, and metadata, of which
	// the tables' flushed sequences say nothing.
	unknowable bool
}

// Trim lists the sound segments whose records are all flushed. Beside a region's
// newest segment it keeps the newest that holds a record: the engine counts on
// from there, and would skip new writes at replay if it began again at 1.
func (db *database) Trim(flushed map[uint64]uint64) ([]dbdir.Spare, error) {
	if len(flushed) == 0 {
		return nil, errors.New("segments do not say what HoraeDB has flushed: give each table's sequence with --flushed TABLE=SEQ")
	}
	var spares []dbdir.Spare
	homes := map[uint64]*region{}
	for _, r := range db.regions {
		if r.metadata {
			continue
		}
		all, err := db.survey(r)
		if err != nil {
			return nil, err
		}
		if err := settle(homes, r, all, flushed); err != nil {
			return nil, err
		}
		for i, c := range all[:firstKept(all)] {
			if reason := c.whySpare(flushed); reason != "" {
				spares = append(spares, dbdir.Spare{Path: r.segments[i].Path, Reason: reason})
			}
		}
	}
	return spares, nil
}

func (db *database) survey(r *region) ([]contents, error) {
	all := make([]contents, len(r.segments))
	for i, s := range r.segments {
		c := &all[i]
		c.highest = map[uint64]uint64{}
		err := logdir.Read(db.read, Format(), s.Path, func(event dbdir.Event) bool {
			if e := event.Entry; e == nil || horaedb.Envelope(e.Payload) == horaedb.ManifestUpdate {
				c.unknowable = true
			} else {
				table, _ := format.Find(e.Attrs, "table")
				c.highest[table.Num] = max(c.highest[table.Num], e.Seq)
			}
			return true
		})
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// settle records r as the home of its flushed tables. Each region counts for
// itself, so one number cannot speak for a table that has two.
func settle(homes map[uint64]*region, r *region, all []contents, flushed map[uint64]uint64) error {
	for _, c := range all {
		for _, table := range slices.Sorted(maps.Keys(c.highest)) {
			if _, named := flushed[table]; !named {
				continue
			}
			if home := homes[table]; home != nil && home != r {
				return fmt.Errorf("table %d has records in %s and in %s, whose sequences are unrelated: trim one region at a time",
					table, home.path, r.path)
			}
			homes[table] = r
		}
	}
	return nil
}

// firstKept returns the index of the newest segment that holds a record, or else
// of the newest.
func firstKept(all []contents) int {
	for i, c := range slices.Backward(all) {
		if len(c.highest) > 0 {
			return i
		}
	}
	return len(all) - 1
}

// whySpare returns why the segment can go, or "" if it must stay.
func (c contents) whySpare(flushed map[uint64]uint64) string {
	if c.unknowable {
		return ""
	}
	if len(c.highest) == 0 {
		return "it holds no record"
	}
	var last uint64
	for table, highest := range c.highest {
		if through, named := flushed[table]; !named || highest > through {
			return ""
		}
		last = max(last, highest)
	}
	return fmt.Sprintf("all is flushed: %s, up to sequence %d", words.Count(int64(len(c.highest)), "table"), last)
}
