package prometheus

import (
	"fmt"
	"slices"
	"unique"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
)

// An annotator gives items the labels of their series. It must see wal/ before
// wbl/, which holds no series records of its own.
type annotator struct {
	series map[uint64]seriesLabels
	// The samples that came before any record of their series, and those series.
	orphans int64
	missing map[uint64]struct{}
}

type seriesLabels struct {
	metric unique.Handle[string] // many series share one
	labels string
}

// NewAnnotator implements [format.Annotating].
func (codec) NewAnnotator() format.Annotator {
	return &annotator{series: map[uint64]seriesLabels{}, missing: map[uint64]struct{}{}}
}

// Annotate implements [format.Annotator].
func (a *annotator) Annotate(e *format.Entry) {
	for i := range e.Items {
		item := &e.Items[i]
		ref, refers := format.Find(item.Attrs, refAttr)
		switch {
		case item.Name == seriesName:
			a.learn(ref.Num, item)
		case refers:
			a.label(ref.Num, item)
		}
	}
}

func (a *annotator) learn(ref uint64, item *format.Item) {
	metric, _ := format.Find(item.Attrs, metricAttr)
	labels, _ := format.Find(item.Attrs, labelsAttr)
	a.series[ref] = seriesLabels{metric: unique.Make(metric.Text), labels: labels.Text}
}

func (a *annotator) label(ref uint64, item *format.Item) {
	if s, ok := a.series[ref]; ok {
		// Behind the ref, where a series item has them too.
		item.Attrs = slices.Insert(item.Attrs, 1, format.Text(metricAttr, s.metric.Value()), format.Text(labelsAttr, s.labels))
	} else if item.Name == sampleName || item.Name == histogramName {
		a.orphans++
		a.missing[ref] = struct{}{}
	}
}

// Warnings implements [format.Annotator].
func (a *annotator) Warnings() []string {
	if a.orphans == 0 {
		return nil
	}
	return []string{fmt.Sprintf(
		"no series record precedes %s of %d series; the server drops such samples, unless that record is in a file that was not read",
		logdir.Count(a.orphans, "sample"), len(a.missing))}
}
