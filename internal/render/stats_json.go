package render

import "github.com/waltool/waltool/internal/stats"

func (p *Page) statsJSON(s *stats.Stats) {
	for _, f := range s.Files {
		p.FileLine(f.Report).Text("map", f.Map.String()).Int("cell_size", f.Map.CellSize).End()
		_ = p.Spill() // the error is sticky
	}
	o := p.Line("stats").Int("records", s.Records.Count).Int("record_bytes", s.Records.Bytes).
		Int("meta_bytes", s.Meta).Int("padding_bytes", s.Padding).Int("stale_bytes", s.Stale).Int("lost_bytes", s.Damage).
		Int("stored_bytes", s.Stored).Int("payload_bytes", s.Payload)
	o.Hex = p.Hex
	o.Array("sequences", len(s.Streams), func(i int, o Object) {
		q := s.Streams[i]
		o.Text("file", q.LastFile).Attrs(q.Attrs).Uint("first_seq", q.Lowest).Uint("last_seq", q.Highest).Int("gap_count", q.GapCount)
		o.Array("gaps", len(q.Gaps), func(i int, o Object) { o.Uint("first_seq", q.Gaps[i].First).Uint("last_seq", q.Gaps[i].Last) })
	})
	for _, b := range breakdowns(s) {
		o.Array(b.field, len(b.groups), func(i int, o Object) {
			o.Attrs(b.groups[i].id).Int("count", b.groups[i].Count).Int("bytes", b.groups[i].Bytes)
		})
	}
	metrics, classes := metricNames(s), sizeClasses(s)
	o.Array("by_metric", len(metrics), func(i int, o Object) {
		m := s.Metrics[metrics[i]]
		o.Text("metric", metrics[i]).Int("series", m.Series).Int("samples", m.Samples).Int("others", m.Others)
	})
	o.Array("sizes", len(classes), func(i int, o Object) { o.Int("below", 1<<classes[i]).Int("count", s.Sizes[classes[i]]) })
	o.Array("largest", len(s.Largest), func(i int, o Object) {
		large := s.Largest[i]
		if o.Text("file", large.Path).Int("offset", large.Offset).Int("size", large.Size); large.Key != nil {
			o.Bytes("key", large.Key)
		}
	})
	o.End()
}
