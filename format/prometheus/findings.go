package prometheus

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
)

// maxFillers bounds the empty segments that repair makes for one directory. A
// wider gap is more likely a stray file whose name is a number.
const maxFillers = 10_000

// findings collects what is wrong with the names in some directories.
type findings struct {
	list    []dbdir.Finding
	refusal *dbdir.Finding // the first that keeps the server from starting
}

func (f *findings) note(path, code, message string) {
	f.list = append(f.list, dbdir.Finding{Path: path, Code: code, Message: message})
}

func (f *findings) fatal(finding dbdir.Finding) {
	finding.Error = true
	f.list = append(f.list, finding)
	if f.refusal == nil {
		f.refusal = &finding
	}
}

func (f *findings) inspect(dir *directory) {
	if dir.unreadable != nil {
		f.fatal(logdir.Unlisted(dir.path, dir.unreadable))
	}
	if checkpoint := dir.checkpoint(); checkpoint != nil {
		f.inspect(checkpoint)
	}
	f.inspectObstacles(dir)
	f.inspectNames(dir)
	f.inspectNumbers(dir)
	for _, path := range dir.unfinished {
		f.note(path, "checkpoint-unfinished",
			"the server stopped while it wrote this checkpoint; it ignores it and replays the segments instead")
	}
	for _, path := range dir.leftovers {
		f.note(path, "repair-unfinished",
			"the server stopped while it cut this segment at some damage; this is the uncut file, which it ignores")
	}
}

func (f *findings) inspectObstacles(dir *directory) {
	for _, path := range dir.obstacles {
		if strings.HasPrefix(filepath.Base(path), checkpointPrefix) {
			f.fatal(dbdir.Finding{
				Path: path, Code: "stray-name",
				Message: "this is named like a checkpoint but is no directory, so the server does not start",
				Fix:     []dbdir.Edit{{Path: path, Action: dbdir.SetAside}},
			})
		} else {
			f.fatal(dbdir.Finding{
				Path: path, Code: "stray-name",
				Message: "the server takes every name that is a number for a segment, and this is none; move it out of the directory",
			})
		}
	}
}

// inspectNames finds the segments that the server lists but cannot open, or
// lists twice.
func (f *findings) inspectNames(dir *directory) {
	for _, s := range dir.segments {
		want := segmentName(s.number)
		if filepath.Base(s.path) == want {
			continue
		}
		switch {
		case exists(filepath.Join(dir.path, want)):
			f.fatal(dbdir.Finding{
				Path: s.path, Code: "log-duplicate",
				Message: fmt.Sprintf("this has the same number as %s, so the server does not start; move one of them out of the directory", want),
			})
		case s.number >= dir.start():
			f.fatal(dbdir.Finding{
				Path: s.path, Code: "log-misnamed",
				Message: "the server opens only names of eight digits, and does not start; rename this to " + want,
			})
		}
	}
}

// inspectNumbers finds the gaps, which the server minds even among the segments
// that it does not read.
func (f *findings) inspectNumbers(dir *directory) {
	next, budget := dir.start(), int64(maxFillers)
	if len(dir.segments) > 0 {
		next = min(next, dir.segments[0].number)
	}
	for _, s := range dir.segments {
		if s.number > next {
			f.fatal(missing(dir, next, s.number-1, "the server does not start", &budget))
		}
		next = s.number + 1
	}
	if dir.checkpoint() != nil && next <= dir.start() {
		f.list = append(f.list, missing(dir, next, dir.start(),
			"nothing follows the checkpoint, and the server may give new segments numbers that it never replays", &budget))
	}
}

// missing describes a gap, and takes the files that fill it from budget.
func missing(dir *directory, first, last int64, consequence string, budget *int64) dbdir.Finding {
	finding := dbdir.Finding{Path: filepath.Join(dir.path, segmentName(first)), Code: "log-missing", Error: true}
	what := fmt.Sprintf("segments %s to %s are missing", segmentName(first), segmentName(last))
	if first == last {
		what = fmt.Sprintf("segment %s is missing", segmentName(first))
	}
	if first == 0 && dir.checkpoint() == nil {
		what += " and no checkpoint stands in"
	}
	remedy := "that is too many to fill with empty files: bring them or their checkpoint back, or move away the file behind the gap if it is no segment"
	if count := last - first + 1; count <= *budget {
		*budget -= count
		remedy = "repair fills the gap with empty files, which brings no records back"
		for n := first; n <= last; n++ {
			finding.Fix = append(finding.Fix, dbdir.Edit{Path: filepath.Join(dir.path, segmentName(n)), Action: dbdir.Replace})
		}
	}
	finding.Message = fmt.Sprintf("%s, so %s; %s", what, consequence, remedy)
	return finding
}
