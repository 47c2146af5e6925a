package cmd

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/publish"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/repair"
	"github.com/waltool/waltool/scan"
)

func (o *repairOptions) report(page *render.Page, target *source.Target, report *repair.Report) {
	page.Gap()
	var rows [][]string
	for _, c := range report.Changes {
		action := c.Action.String()
		reason := render.FindingText(dbdir.Finding{Path: c.Path, Message: c.Reason})
		if c.Relocated {
			page.Note(reason)
		} else if c.Reason != "" {
			o.found = diagnose.Damaged
			page.Paragraph(page.Palette.Good.Paint("repaired:")+" ", "  ", reason)
		}
		rows = append(rows, []string{words.Safe(c.Path), action, words.Number(c.Records), words.Number(c.Corrected), words.Number(c.LostBytes)})
		if page.JSON {
			line := page.Line("change").Text("file", c.Path).Text("action", action).Int("records", c.Records).
				Int("corrections", c.Corrected).Int("lost_bytes", c.LostBytes)
			if c.Reason != "" {
				line.Text("message", c.Reason)
			}
			if c.Backup != "" {
				line.Text("backup", c.Backup)
			}
			line.End()
		}
	}
	page.Table([]string{"FILE", "ACTION", ">RECORDS KEPT", ">CORRECTED", ">BYTES LOST"}, rows)
	for _, warning := range report.Warnings {
		page.Warning(warning)
	}
	if report.LostIntact > 0 {
		page.Warning(fmt.Sprintf("--on-damage %s has left out %s; --on-damage salvage would keep those", o.scan.OnDamage, words.Count(report.LostIntact, "intact record")))
	}
	if report.LostBytes > 0 && o.scan.OnDamage != scan.Stop {
		page.Note("the engine will not notice the loss, and any later records may depend on the lost ones")
	}
	page.Gap()
	o.closing(page, target, report)
	if page.JSON {
		page.SummaryLine(o.found, report.Records, report.LostBytes).Int("lost_intact", report.LostIntact).
			Text("output", cmp.Or(o.repair.Out, target.Path)).End()
	}
}

func (o *repairOptions) closing(page *render.Page, target *source.Target, report *repair.Report) {
	kept := fmt.Sprintf("%s kept, %s lost", words.Count(report.Records, "record"), words.Count(report.LostBytes, "byte"))
	switch {
	case o.repair.Out != "":
		page.Paragraph("", "", fmt.Sprintf("Wrote %s, and verified it: %s. %s is unchanged.", o.repair.Out, kept, target.Path))
		o.swap(page, target, report)
	case len(report.Changes) == 0:
		page.Paragraph("", "", target.Path+" is sound, and was left untouched.")
	default:
		page.Paragraph("", "", fmt.Sprintf("Repaired %s, and verified it: %s.", target.Path, kept))
		page.Print("To undo this, before the engine has run:")
		for _, c := range report.Changes {
			switch {
			case c.Backup == "":
				page.Command("rm", words.Operand(c.Path))
			case c.Action == repair.SetAside: // it may be a directory
				page.Command("mv", words.Operand(c.Backup), words.Operand(c.Path))
			default:
				page.Command("cp", "-p", words.Operand(c.Backup), words.Operand(c.Path))
			}
		}
	}
	if o.repair.LostAndFound != "" && report.LostBytes > 0 {
		page.Paragraph("", "", "The dropped bytes are in "+o.repair.LostAndFound+".")
	}
}

// swap says how to put a repaired copy to use.
func (o *repairOptions) swap(page *render.Page, target *source.Target, report *repair.Report) {
	if target.Database != nil && target.Database.Layout().Backup {
		return // its files must match the checksums of its store
	}
	if slices.ContainsFunc(report.Changes, func(c repair.Change) bool { return c.Relocated }) {
		page.Paragraph("", "", "To use the copy, point the engine at "+o.repair.Out+", and at the logs in there. Do not rename it: its settings may name it.")
		return
	}
	path := filepath.Clean(target.Path)
	if info, err := os.Lstat(path); err == nil && info.Mode()&os.ModeSymlink != 0 || path == "." || filepath.Base(path) == ".." {
		path = paths.Resolved(path)
	}
	if !publish.SameVolume(path, o.repair.Out) || !publish.SameVolume(path, filepath.Dir(path)) {
		page.Paragraph("", "", "The copy is on another volume, or the original is a volume's root, so no rename can swap them. "+
			"Point the engine at the copy, or make sure that there is room before you copy it back.")
		return
	}
	// No engine heeds a name with this prefix and this extension.
	original := publish.FreeName(filepath.Join(filepath.Dir(path), "original-"+filepath.Base(path)), ".bak")
	page.Print("To use the copy, while the engine is stopped:")
	// After a first move that fails, the second would put the copy inside the original.
	page.Print("  " + page.Palette.Strong.Paint(words.Command("mv", words.Operand(path), words.Operand(original))+" &&"))
	page.Command("mv", words.Operand(filepath.Clean(o.repair.Out)), words.Operand(path))
}
