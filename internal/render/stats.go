package render

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/stats"
	"github.com/waltool/waltool/internal/words"
)

// mostRows bounds a table in text. JSON has every row.
const mostRows = 20

// MapCells returns how many cells the map of each of n files may have.
func (p *Page) MapCells(n int) int {
	const inJSON, rows = 256, 4
	switch {
	case p.JSON:
		return inJSON
	case n == 1:
		return rows * p.mapWidth()
	}
	return p.mapWidth()
}

func (p *Page) mapWidth() int { return max(cmp.Or(p.Width, 80)-4, 16) }

// A group is one row of a table of amounts.
type group struct {
	name string
	stats.Amount
	id []format.Attr // what JSON calls it elsewhere
}

// A breakdown is a table of amounts.
type breakdown struct {
	field, heading, unit string
	groups               []group
}

func groupsOf[K cmp.Ordered](amounts map[K]stats.Amount, describe func(K) (string, []format.Attr)) (groups []group) {
	for _, key := range slices.Sorted(maps.Keys(amounts)) {
		name, id := describe(key)
		groups = append(groups, group{name, amounts[key], id})
	}
	return groups
}

func breakdowns(s *stats.Stats) []breakdown {
	var ops []group
	for _, kind := range format.OpKinds() {
		if s.Ops[kind].Count > 0 {
			ops = append(ops, group{kind.String(), s.Ops[kind], []format.Attr{format.Text("op", kind.String())}})
		}
	}
	families := maps.Clone(s.Families)
	if len(families) > 0 {
		families[0] = s.Default
	}
	return []breakdown{
		{"by_op", "OPERATION", "COUNT", ops},
		{"by_kind", "KIND", "RECORDS", groupsOf(s.Kinds, func(kind string) (string, []format.Attr) {
			return kind, []format.Attr{format.Text("kind", kind)}
		})},
		{"by_cf", "COLUMN FAMILY", "OPERATIONS", groupsOf(families, func(id uint32) (string, []format.Attr) {
			attrs := []format.Attr{format.Uint("cf", uint64(id))}
			if id == 0 {
				return "default", attrs
			}
			if name := s.FamilyNames[id].Name; name != "" {
				attrs = append(attrs, format.Text("cf_name", name))
			}
			return FamilyName(s.FamilyNames, id), attrs
		})},
		{"by_table", "TABLE", "COUNT", groupsOf(s.Tables, func(id uint64) (string, []format.Attr) {
			return fmt.Sprint(id), []format.Attr{format.Uint("table", id)}
		})},
	}
}

// metricNames puts the metrics with the most samples first.
func metricNames(s *stats.Stats) []string {
	return slices.SortedFunc(maps.Keys(s.Metrics), func(a, b string) int {
		return cmp.Or(cmp.Compare(s.Metrics[b].Samples, s.Metrics[a].Samples), strings.Compare(a, b))
	})
}

// sizeClasses returns the bit lengths from that of the smallest record to that of the largest.
func sizeClasses(s *stats.Stats) (classes []int) {
	for class, count := range s.Sizes {
		for count > 0 && len(classes) > 0 && classes[len(classes)-1] < class-1 {
			classes = append(classes, classes[len(classes)-1]+1)
		}
		if count > 0 {
			classes = append(classes, class)
		}
	}
	return classes
}

// Stats writes the figures.
func (p *Page) Stats(s *stats.Stats) {
	if p.JSON {
		p.statsJSON(s)
		return
	}
	for _, f := range s.Files {
		p.fileMap(f)
	}
	p.Print(p.Palette.Faint.Paint("  # data   . padding   ~ stale   X damage"))
	p.bytesTable(s)
	p.sequences(s)
	for _, b := range breakdowns(s) {
		slices.SortStableFunc(b.groups, func(a, b group) int { return cmp.Compare(b.Bytes, a.Bytes) })
		p.shortTable([]string{b.heading, ">" + b.unit, ">BYTES"}, len(b.groups), func(i int) []string {
			return []string{words.Safe(b.groups[i].name), words.Number(b.groups[i].Count), words.Size(b.groups[i].Bytes)}
		})
	}
	metrics := metricNames(s)
	p.shortTable([]string{"METRIC", ">SERIES", ">SAMPLES", ">OTHER"}, len(metrics), func(i int) []string {
		m := s.Metrics[metrics[i]]
		return []string{words.Safe(metrics[i]), words.Number(m.Series), words.Number(m.Samples), words.Number(m.Others)}
	})
	p.histogram(s)
	p.largest(s)
}

func (p *Page) shortTable(headings []string, n int, row func(int) []string) {
	var rows [][]string
	for i := range min(n, mostRows) {
		rows = append(rows, row(i))
	}
	if n > mostRows {
		rows = append(rows, append([]string{fmt.Sprintf("(%d more in --json)", n-mostRows)}, make([]string, len(headings)-1)...))
	}
	p.Table(headings, rows)
}

func (p *Page) fileMap(f stats.File) {
	if f.Traits.Format == "" {
		return
	}
	p.Paragraph(p.Palette.Strong.Paint(words.Safe(f.Path))+": ", "  ", fmt.Sprintf("%s, %s, %s, %s; a cell is %s",
		Describe(f.Traits), words.Size(f.Size), words.Count(f.Records, "record"), f.Status(), words.Size(f.Map.CellSize)))
	tints := [...]Tint{p.Palette.Faint, p.Palette.Warn, p.Palette.Good, p.Palette.Bad}
	for row := range slices.Chunk([]byte(f.Map.String()), p.mapWidth()) {
		line := "  "
		for rest := string(row); rest != ""; {
			same := len(rest) - len(strings.TrimLeft(rest, rest[:1]))
			line, rest = line+tints[strings.IndexByte(stats.MapSigns, rest[0])].Paint(rest[:same]), rest[same:]
		}
		p.Print(line)
	}
}

func (p *Page) bytesTable(s *stats.Stats) {
	parts := []struct {
		name  string
		bytes int64
	}{{words.Count(s.Records.Count, "record"), s.Records.Bytes}, {"meta records", s.Meta}, {"padding", s.Padding}, {"stale", s.Stale}, {"damage", s.Damage}}
	total := s.Records.Bytes + s.Meta + s.Padding + s.Stale + s.Damage
	var rows [][]string
	for i, part := range parts {
		if i == 0 || part.bytes > 0 {
			rows = append(rows, []string{part.name, words.Number(part.bytes), fmt.Sprintf("%.1f%%", 100*float64(part.bytes)/float64(max(total, 1)))})
		}
	}
	p.Table([]string{"CONTENT", ">BYTES", ">SHARE"}, rows)
	if s.Payload != s.Stored && s.Stored > 0 {
		p.Print(fmt.Sprintf("compression: %s stored as %s (%.1fx)", words.Size(s.Payload), words.Size(s.Stored), float64(s.Payload)/float64(s.Stored)))
	}
}

func (p *Page) sequences(s *stats.Stats) {
	const shownGaps = 5
	for _, q := range s.Streams[:min(len(s.Streams), mostRows)] {
		line := "sequences"
		if len(s.Streams) > 1 && q.Name != "" {
			line += " of " + q.Name
		}
		line += fmt.Sprintf(": %d to %d, with %s", q.Lowest, q.Highest, words.Count(q.GapCount, "gap"))
		for i, gap := range q.Gaps[:min(len(q.Gaps), shownGaps)] {
			if line += []string{": ", ", "}[min(i, 1)] + fmt.Sprint(gap.First); gap.Last > gap.First {
				line += fmt.Sprintf("-%d", gap.Last)
			}
		}
		if q.GapCount > shownGaps {
			line += ", ..."
		}
		p.Paragraph("", "  ", line)
	}
}

func (p *Page) histogram(s *stats.Stats) {
	const barWidth = 40
	most := slices.Max(s.Sizes[:])
	var rows [][]string
	for _, class := range sizeClasses(s) {
		bar := strings.Repeat("#", int((s.Sizes[class]*barWidth+most-1)/most))
		rows = append(rows, []string{"< " + words.Size(1<<class), words.Number(s.Sizes[class]), p.Palette.Good.Paint(bar)})
	}
	p.Table([]string{">RECORD SIZE", ">RECORDS", ""}, rows)
}

func (p *Page) largest(s *stats.Stats) {
	var rows [][]string
	for _, large := range s.Largest {
		where := words.Safe(large.Path)
		if large.Key != nil {
			where += "  " + Quote(large.Key, p.Style)
		}
		rows = append(rows, []string{words.Size(large.Size), fmt.Sprint(large.Offset), where})
	}
	p.Table([]string{">LARGEST", ">OFFSET", "FILE"}, rows)
}
