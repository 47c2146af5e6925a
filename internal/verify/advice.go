package verify

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/publish"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
)

// advise ends the report of a damaged path with the commands that repair it.
func (v *Verifier) advise(r *result) {
	p := v.Page
	if r.summary.Verdict == diagnose.Clean || r.summary.Status == diagnose.Unreadable {
		return
	}
	damaged := func(report *diagnose.Report) bool { return report.Faults > 0 && !report.Log.Obsolete }
	if r.summary.Status == diagnose.Unsupported && !slices.ContainsFunc(r.reports, damaged) {
		return
	}
	p.Gap()
	switch {
	case slices.ContainsFunc(r.findings, unmendable):
		p.Paragraph("", "", "waltool cannot repair "+r.Path+" as it is; the errors above say what to do.")
		return
	case !r.IsDir && (r.Logs[0].Size() < 0 || r.reports[0].Gzipped):
		p.Paragraph("", "", "To repair this log, save it unpacked to a file and run waltool verify on that.")
		return
	case !r.IsDir && r.Logs[0].Control:
		p.Print("A MANIFEST is repaired with its database. To see how:")
		p.Command("waltool", "verify", words.Operand(r.Database.Path))
		return
	}
	command := slices.Concat([]string{"waltool", "repair", words.Operand(r.Path), "-o", words.Operand(OutName(r.Target))}, v.Flags)
	if !r.IsDir && r.reports[0].Guessed {
		command = append(command, "--format", r.reports[0].Traits.Format)
	}
	if r.IsDir && slices.ContainsFunc(r.reports, func(c *diagnose.Report) bool { return c.Log.Control && c.Faults > 0 && !c.Torn }) {
		command = append(command, "--correct")
	}
	v.choices(r, command)
	alike := func(c diagnose.Choice) bool { return c.Records == r.choices[0].Records }
	if !slices.ContainsFunc(r.choices, func(c diagnose.Choice) bool { return !alike(c) }) {
		p.Print("To write a repaired copy:")
		p.Command(command...)
		return
	}
	p.Paragraph("", "", "Only stop leaves no hole in the history. The others keep later records, which may depend on lost ones. To write a repaired copy, run one of:")
	for _, c := range r.choices {
		p.Command(withChoice(command, c)...)
	}
}

func withChoice(command []string, c diagnose.Choice) []string {
	command = append(slices.Clone(command), "--on-damage", c.Policy.String())
	if c.Correct && !slices.Contains(command, "--correct") {
		command = append(command, "--correct")
	}
	return command
}

func (v *Verifier) choices(r *result, command []string) {
	var rows [][]string
	for _, c := range r.choices {
		name := c.Policy.String()
		if c.Correct {
			name += " --correct"
		}
		rows = append(rows, []string{name, words.Number(c.Records), words.Number(c.LostIntact), words.Number(c.LostBytes)})
		if v.Page.JSON {
			v.Page.Line("choice").Text("file", r.Path).Text("on_damage", c.Policy.String()).Bool("correct", c.Correct).Int("records", c.Records).
				Int("lost_intact", c.LostIntact).Int("lost_bytes", c.LostBytes).Text("command", words.Command(withChoice(command, c)...)).End()
		}
	}
	v.Page.Table([]string{"--on-damage", ">RECORDS KEPT", ">INTACT ONES LOST", ">BYTES LOST"}, rows)
}

// OutName suggests a free name for a repaired copy, which the engine ignores.
func OutName(t *source.Target) string {
	path := filepath.Clean(t.Path)
	if base := filepath.Base(path); base == "." || base == ".." {
		path = paths.Resolved(path)
	}
	const tries = 100
	for n := range tries {
		word := "repaired"
		if n > 0 {
			word += fmt.Sprint(n + 1)
		}
		name := path + "." + word
		if t.Database != nil && t.Database.CheckAside(name, t.IsDir) != nil {
			name = filepath.Join(filepath.Dir(path), word+"-"+filepath.Base(path))
		}
		if !publish.Exists(name) {
			return name
		}
	}
	return "OUT"
}
