package diagnose

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

// DeletesWarning says what follows when deletes are among the lost operations.
func DeletesWarning(deletes int) string {
	return fmt.Sprintf("the loss includes at least %s: those keys will show their earlier values again", words.Count(int64(deletes), "delete"))
}

// Consequences tells which of the records that o keeps depend on lost ones. It
// reads the logs again only where their records can depend on one another.
func Consequences(ctx context.Context, reports []*Report, o scan.Options) []string {
	depends := func(r *Report) bool { return r.Annotates || r.Tally.Markers > 0 }
	unseekable := func(r *Report) bool { return r.Log.Size() < 0 }
	if !slices.ContainsFunc(reports, (*Report).Loses) || !slices.ContainsFunc(reports, depends) || slices.ContainsFunc(reports, unseekable) {
		return nil
	}
	o.Brief, o.Fold, o.Progress, o.MaxOps = false, false, nil, MaxOps
	var sequel Sequel
	t := transactions{undecided: map[string]bool{}}
	for _, r := range reports {
		if !sequel.leavesOut(r.Log, o) {
			sequel.Examine(ctx, r.Log, o, func(*scan.File, *scan.Options) (Visitor, error) { return t.visitor(r.Log), nil })
		}
	}
	for _, xid := range slices.Sorted(maps.Keys(t.undecided)) {
		if t.undecided[xid] {
			t.warn(fmt.Sprintf("the transaction %q is prepared before the damage and never decided; "+
				"if its commit was lost, the engine brings it back as undecided", xid))
		}
	}
	if t.more > 0 {
		t.warnings = append(t.warnings, "the same holds for "+words.Count(t.more, "more transaction"))
	}
	return append(t.warnings, sequel.Warnings(reports[0].Log.Layout)...)
}

// transactions pairs prepares with their commits and rollbacks.
type transactions struct {
	undecided map[string]bool // true once damage has followed the prepare
	fresh     []string        // prepared since the last damage
	damaged   bool
	warnings  []string
	more      int64
}

func (t *transactions) warn(warning string) {
	const most = 20
	if len(t.warnings) < most {
		t.warnings = append(t.warnings, warning)
	} else {
		t.more++
	}
}

func (t *transactions) visitor(log *source.Log) Visitor {
	return func(s *scan.Span) error {
		if s.Kind == scan.Damage && !s.Damage.Corrected {
			for _, xid := range t.fresh {
				if _, open := t.undecided[xid]; open {
					t.undecided[xid] = true
				}
			}
			t.damaged, t.fresh = true, t.fresh[:0]
		}
		if s.Kind == scan.Record {
			for op := range s.Entry.AllOps() {
				t.add(log, s.Off, op)
			}
		}
		return nil
	}
}

func (t *transactions) add(log *source.Log, off int64, op *format.Op) {
	switch op.Kind {
	case format.EndPrepare:
		xid := string(op.Value)
		t.undecided[xid], t.fresh = false, append(t.fresh, xid)
	case format.Commit, format.CommitWithTimestamp, format.Rollback:
		if _, open := t.undecided[string(op.Value)]; !open && t.damaged && op.Kind != format.Rollback {
			t.warn(fmt.Sprintf("the commit of %q at offset %d of %s is without its prepare; "+
				"the engine will ignore it, and the transaction is lost", op.Value, off, log.Path))
		}
		delete(t.undecided, string(op.Value))
		if n := len(t.fresh); n > 0 && t.fresh[n-1] == string(op.Value) {
			t.fresh = t.fresh[:n-1]
		}
	default:
	}
}
