// Package all lists the formats, for the packages scan, repair and write, which
// know none themselves. A program that needs only some can list those instead, and
// does not link the others.
package all

import (
	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/kevo"
	"github.com/waltool/waltool/format/lsm"
	"github.com/waltool/waltool/format/prometheus"
	"github.com/waltool/waltool/format/segment"
	"github.com/waltool/waltool/format/simpledb"
)

// Formats returns every format. Of two that fit a file equally, the earlier wins.
func Formats() []format.Format {
	return []format.Format{
		lsm.LevelDB(),
		lsm.RocksDB(),
		lsm.Pebble(),
		segment.Format(),
		kevo.Format(),
		simpledb.Format(),
		prometheus.Format(),
	}
}
