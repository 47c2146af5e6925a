package segment

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// A region is one directory of segments, with one sequence.
type region struct {
	path     string
	id       uint64
	hasID    bool // a copy of a region may have any name
	metadata bool // it is of the root "manifest"

	segments []segmentFile // in replay order
	ignored  []segmentFile // those of old names, where there are newer ones
	findings []dbdir.Finding
	// obstacle is what the engine does about the first name that stops it.
	obstacle string
}

type segmentFile struct {
	logdir.Entry
	fileName
}

func newRegion(path string, entries []logdir.Entry) *region {
	r := &region{path: path}
	r.id, r.hasID = regionOf(path)
	present := make(map[string]bool, len(entries))
	for _, e := range entries {
		present[e.Name] = e.IsFile
	}
	for _, e := range entries {
		name, ok := parseName(e.Name)
		spareCopy := name.packed && present[strings.TrimSuffix(e.Name, packedSuffix)]
		switch {
		case ok && e.IsFile && !spareCopy && name.old:
			r.ignored = append(r.ignored, segmentFile{e, name})
		case ok && e.IsFile && !spareCopy:
			r.segments = append(r.segments, segmentFile{e, name})
		case strings.HasPrefix(e.Name, namePrefix):
			r.stop("refuses to open, because of the name " + e.Path)
			r.findings = append(r.findings, logdir.Stray(e.Path,
				"HoraeDB takes all that starts with seg_ for a segment, and fails to open because this is none"))
		}
	}
	if len(r.segments) == 0 {
		r.segments, r.ignored = r.ignored, nil
	}
	byID := func(a, b segmentFile) int { return cmp.Compare(a.id, b.id) }
	slices.SortStableFunc(r.segments, byID)
	slices.SortStableFunc(r.ignored, byID)
	r.checkSegments()
	return r
}

func (r *region) stop(obstacle string) { r.obstacle = cmp.Or(r.obstacle, obstacle) }

func (r *region) checkSegments() {
	// A region that is gzipped throughout was packed to be sent or kept.
	inUse := slices.ContainsFunc(r.segments, func(s segmentFile) bool { return !s.packed })
	for _, s := range r.segments {
		switch {
		case s.packed:
			if !s.old {
				r.stop("refuses to open until " + s.Path + " is unpacked")
			}
			r.findings = append(r.findings, dbdir.Finding{
				Path: s.Path, Code: "segment-gzipped", Error: inUse && !s.old,
				Message: "HoraeDB cannot use a gzipped segment: unpack it with gunzip before the engine starts",
			})
		case s.Size == 0:
			if !s.old {
				r.stop("panics, because " + s.Path + " has no bytes")
			}
			r.findings = append(r.findings, dbdir.Finding{
				Path: s.Path, Code: "segment-empty", Error: true,
				Message: "this segment lacks even its header, as after a crash or a full disk while it was made; HoraeDB panics on it",
				Fix:     []dbdir.Edit{{Path: s.Path, Action: dbdir.Replace, Content: []byte(fileHeader)}},
			})
		}
	}
	if len(r.ignored) > 0 {
		r.findings = append(r.findings, dbdir.Finding{
			Path: r.ignored[0].Path, Code: "segment-old-name",
			Message: fmt.Sprintf("HoraeDB ignores %s here from before version 2.1, and any writes in there that were never flushed",
				words.Count(int64(len(r.ignored)), "segment")),
		})
	}
}

func (r *region) stream() dbdir.Stream {
	s := dbdir.Stream{Files: logdir.Files(entriesOf(r.segments))}
	if r.hasID {
		s.Name, s.Attrs = fmt.Sprintf("region %d", r.id), []format.Attr{format.Uint("region", r.id)}
	}
	if r.metadata {
		s.Name = metadataRoot + " " + s.Name
	}
	return s
}

func entriesOf(segments []segmentFile) []logdir.Entry {
	entries := make([]logdir.Entry, len(segments))
	for i, s := range segments {
		entries[i] = s.Entry
	}
	return entries
}
