package stats

import (
	"strings"

	"github.com/waltool/waltool/scan"
)

// MapSigns are the signs of a map for padding, stale bytes, data and damage. A
// cell shows the last of these that it holds at all.
const MapSigns = ".~#X"

const smallestCell = 64

// A Map pictures a file in cells of equal size. A stream's size is known only at
// its end, so the cells double whenever there would be too many.
type Map struct {
	CellSize int64
	cells    []uint8 // indexes into MapSigns
	most     int
}

func newMap(most int) *Map { return &Map{CellSize: smallestCell, most: most} }

func (m *Map) add(s *scan.Span) {
	sign := uint8(2)
	switch s.Kind {
	case scan.Padding:
		sign = 0
	case scan.Stale:
		sign = 1
	case scan.Damage:
		sign = 3
	default:
	}
	last := max(s.End()-1, s.Off) // a corrected byte is an empty span
	for last/m.CellSize >= int64(m.most) {
		m.double()
	}
	for int64(len(m.cells)) <= last/m.CellSize {
		m.cells = append(m.cells, 0)
	}
	for i := s.Off / m.CellSize; i <= last/m.CellSize; i++ {
		m.cells[i] = max(m.cells[i], sign)
	}
}

func (m *Map) double() {
	halved := make([]uint8, (len(m.cells)+1)/2)
	for i, sign := range m.cells {
		halved[i/2] = max(halved[i/2], sign)
	}
	m.cells, m.CellSize = halved, 2*m.CellSize
}

func (m *Map) String() string {
	var signs strings.Builder
	for _, sign := range m.cells {
		signs.WriteByte(MapSigns[sign])
	}
	return signs.String()
}
