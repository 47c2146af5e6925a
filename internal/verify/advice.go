package verify

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waltool/waltool/internal/dbdir"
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
	damaged := func(report *diagnose.Report) bool { return report.Faults > 0 && (!r.IsDir || !report.Log.Obsolete) }
	hasDamage := slices.ContainsFunc(r.reports, damaged)
	if r.summary.Status == diagnose.Unsupported && !hasDamage {
		return
	}
	p.Gap()
	switch {
	case r.Database != nil && r.Database.Layout().Backup:
		p.Paragraph("", "", r.Path+" belongs to a backup, whose checksums a repair would spoil. Take a new backup, or restore another.")
		return
	case !hasDamage && !slices.ContainsFunc(r.findings, func(f dbdir.Finding) bool { return f.Error && !f.Incomplete }):
		v.adviseWithoutDamage(r)
		return
	case slices.ContainsFunc(r.findings, unmendable):
		v.lastResort(r)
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
		p.Paragraph("", "", outlook(r.choices)+"To write a repaired copy:")
		p.Command(command...)
		return
	}
	p.Paragraph("", "", "Only stop leaves no hole in the history. The others keep later records, which may depend on lost ones. To write a repaired copy, run one of:")
	for _, c := range r.choices {
		p.Command(withChoice(command, c)...)
	}
}

// adviseWithoutDamage is for the bad verdicts about which repair would do nothing.
func (v *Verifier) adviseWithoutDamage(r *result) {
	if !r.IsDir {
		v.Page.Paragraph("", "", "--whole checks a database; name its directory, and not one file.")
		return
	}
	if slices.ContainsFunc(r.findings, func(f dbdir.Finding) bool { return f.Error }) {
		v.Page.Paragraph("", "", r.Path+" is not a whole database, and no repair can add what it lacks. Copy the database again.")
		return
	}
	step := dbdir.Step{Message: "Only obsolete logs are damaged. The engine does not replay them, so there is nothing to repair."}
	if spares, _ := r.Database.Trim(nil); len(spares) > 0 { // where trim would refuse, it is no advice
		step.Message += " To list those that can go:"
		step.Commands = [][]string{{"waltool", "trim", words.Operand(r.Path)}}
	}
	v.suggest(r.Path, step)
}

// lastResort says what is left where repair refuses.
func (v *Verifier) lastResort(r *result) {
	p := v.Page
	p.Paragraph("", "", "waltool cannot repair "+r.Path+". Keep every file, and do what the errors above say.")
	rebuilding, ok := r.Database.Database.(dbdir.Rebuilding)
	if !ok || !slices.ContainsFunc(r.findings, func(f dbdir.Finding) bool { return f.Rebuild }) {
		return
	}
	for _, step := range rebuilding.Rebuild(OutName(r.Target)) {
		v.suggest(r.Path, step)
	}
}

// suggest writes a piece of advice. In JSON its commands are one line for a shell.
func (v *Verifier) suggest(path string, step dbdir.Step) {
	v.Page.Paragraph("", "", step.Message)
	var lines []string
	for _, command := range step.Commands {
		v.Page.Command(command...)
		lines = append(lines, words.Command(command...))
	}
	if v.Page.JSON {
		v.Page.Line("advice").Text("file", path).Text("message", step.Message).Text("command", strings.Join(lines, " && ")).End()
	}
}

// noChoice reports whether every way of repairing gives the same, as after a tear.
func noChoice(choices []diagnose.Choice) bool {
	return len(choices) > 0 && !slices.ContainsFunc(choices, func(c diagnose.Choice) bool {
		return c.Records != choices[0].Records || c.LostBytes != choices[0].LostBytes
	})
}

// outlook is the sentence that stands in for a table of equal rows.
func outlook(choices []diagnose.Choice) string {
	if !noChoice(choices) {
		return ""
	}
	return fmt.Sprintf("Any repair keeps %s and loses %s. ", words.Count(choices[0].Records, "record"), words.Count(choices[0].LostBytes, "byte"))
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
	if !noChoice(r.choices) {
		v.Page.Table([]string{"--on-damage", ">RECORDS KEPT", ">INTACT ONES LOST", ">BYTES LOST"}, rows)
	}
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
