package lsm

import (
	"fmt"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/blocklog"
	"github.com/waltool/waltool/format/manifest"
	"github.com/waltool/waltool/internal/dbdir"
)

// A history is one MANIFEST as read: the state after every edit that could be
// recovered, and what is wrong with the file.
type history struct {
	state
	name       string // empty if there is no MANIFEST
	err        error  // why it could not be read
	unknownTag bool

	// first is the first damage, at which the engine stops, having seen intact.
	first  *wound
	intact *state
	// lost is the first damage that cost an edit.
	lost      *wound
	corrected bool

	group    [][]format.Item // an atomic group, which counts once it is whole
	lastEdit []format.Item
}

// A wound is a damaged place, with the edits beside it put in words.
type wound struct {
	dbdir.Event
	before, after string
}

func newHistory(name string) *history {
	return &history{state: newState(parseName(name).number), name: name}
}

func (db *database) manifestFile(name string) dbdir.File {
	return dbdir.File{Path: db.path(name), Detect: db.engine.detector(blocklog.Neighbours{Payload: format.Manifest})}
}

func (db *database) readManifest(name string) *history {
	h := newHistory(name)
	h.err = db.dir.Read(db.manifestFile(name), func(ev dbdir.Event) bool {
		if ev.Entry == nil {
			h.addDamage(ev)
		} else if !ev.Entry.Meta && ev.Entry.Items != nil {
			h.unknownTag = h.unknownTag || ev.Unsupported
			h.addEdit(slices.Collect(ev.Entry.Items))
		}
		return true
	})
	return h
}

func (h *history) addDamage(ev dbdir.Event) {
	w := &wound{Event: ev}
	if h.first == nil {
		h.first, h.intact = w, h.clone()
	}
	if ev.Corrected {
		h.corrected = true
	} else if h.lost == nil {
		h.lost = w
		if h.lastEdit != nil {
			w.before = describeEdit(h.lastEdit)
		}
	}
}

func (h *history) addEdit(borrowed []format.Item) {
	// Only numbers and texts are used later, and these do not borrow.
	edit := make([]format.Item, len(borrowed))
	var stillToCome uint64
	for i, item := range borrowed {
		edit[i] = format.Item{Name: item.Name, Attrs: slices.Clone(item.Attrs)}
		if item.Name == manifest.AtomicGroup {
			stillToCome = number(item, "value")
		}
	}
	if h.lastEdit = edit; h.lost != nil && h.lost.after == "" {
		h.lost.after = describeEdit(edit)
	}
	if h.group = append(h.group, edit); stillToCome == 0 {
		for _, member := range h.group {
			h.apply(member)
		}
		h.group = h.group[:0]
	}
}

// isTorn reports whether nothing is lost but an unfinished last edit.
func (h *history) isTorn() bool { return h.lost != nil && h.lost.Fault == format.Short }

// isKnown reports whether the state is all that the engine had made durable, as
// far as the file itself can tell.
func (h *history) isKnown(e engine) bool {
	return h.err == nil && !h.unknownTag && h.isComplete(e) && (h.lost == nil || h.isTorn())
}

func describeEdit(edit []format.Item) string {
	const shown = 8
	var fields []string
	for _, item := range edit[:min(len(edit), shown)] {
		field := strings.ReplaceAll(item.Name, "_", " ")
		attr, ok := format.Find(item.Attrs, "number")
		if !ok {
			attr, ok = format.Find(item.Attrs, "value")
		}
		switch {
		case ok && attr.Kind == format.KindUint:
			field += fmt.Sprintf(" %d", attr.Num)
		case ok && attr.Kind == format.KindText:
			field += fmt.Sprintf(" %q", attr.Text)
		}
		fields = append(fields, field)
	}
	if len(edit) > shown {
		fields = append(fields, fmt.Sprintf("%d more", len(edit)-shown))
	}
	return "[" + strings.Join(fields, ", ") + "]"
}

// surroundings shows the edits on both sides of the damage.
func (w *wound) surroundings() string {
	before, after := "No edit precedes it", "none follows"
	if w.before != "" {
		before = "The edit before it is " + w.before
	}
	if w.after != "" {
		after = "the one after it is " + w.after
	}
	return before + ", and " + after + "."
}
