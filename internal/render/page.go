package render

import (
	"path/filepath"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/renderer"
	"github.com/olekukonko/tablewriter/tw"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// A Page is a report that is being written. Its prose and tables are left out of
// JSON, so a caller can write both forms without asking which is wanted.
type Page struct {
	Buffer
	Style
	// Width is the terminal's, or 0: then lines are not wrapped, and stay whole for grep.
	Width int

	started, blank bool
}

// Print writes a line as it is.
func (p *Page) Print(line string) {
	if !p.JSON {
		p.text(line + "\n")
		p.started, p.blank = true, line == ""
	}
}

// Gap separates what came from what comes with one blank line.
func (p *Page) Gap() {
	if p.started && !p.blank {
		p.Print("")
	}
}

// Embed adds what another page has written.
func (p *Page) Embed(other []byte) {
	if len(other) > 0 {
		_, _ = p.Write(other) // the error is sticky
		p.started, p.blank = true, false
	}
}

// Paragraph writes text, wrapped to the terminal. first starts its first line,
// and rest the others.
func (p *Page) Paragraph(first, rest, text string) {
	const widest = 100
	width := min(p.Width, widest)
	line, used, empty := first, max(len(rest), visibleWidth(first)), true
	for word := range strings.SplitSeq(words.Safe(text), " ") {
		size := utf8.RuneCountInString(word)
		if width > 0 && !empty && used+1+size > width {
			p.Print(line)
			line, used, empty = rest, len(rest), true
		}
		if !empty {
			line, used = line+" ", used+1
		}
		line, used, empty = line+word, used+size, false
	}
	p.Print(line)
}

// visibleWidth counts the characters of s that are no colour codes.
func visibleWidth(s string) int {
	width := 0
	for i, piece := range strings.Split(s, "\x1b[") {
		if i > 0 {
			_, piece, _ = strings.Cut(piece, "m")
		}
		width += utf8.RuneCountInString(piece)
	}
	return width
}

// Note writes something that is worth knowing.
func (p *Page) Note(text string) { p.Paragraph(p.Palette.Faint.Paint("note:")+" ", "  ", text) }

// Warning writes something that the user must weigh.
func (p *Page) Warning(text string) {
	if p.Paragraph(p.Palette.Warn.Paint("warning:")+" ", "  ", text); p.JSON {
		p.Line("warning").Text("message", text).End()
	}
}

// Finding writes a fact about a directory.
func (p *Page) Finding(f dbdir.Finding) {
	severity, tint := "note", p.Palette.Faint
	if f.Error {
		severity, tint = "error", p.Palette.Bad
	}
	if p.Paragraph(tint.Paint(severity+":")+" ", "  ", FindingText(f)); p.JSON {
		p.Line("finding").Text("file", f.Path).Text("code", f.Code).Text("severity", severity).Text("message", f.Message).End()
	}
}

// FindingText puts the path before a finding's message, in place of the file's
// name if the message starts with that.
func FindingText(f dbdir.Finding) string {
	if rest, ok := strings.CutPrefix(f.Message, strconv.Quote(filepath.Base(f.Path))+" "); ok {
		return f.Path + " " + rest
	}
	return f.Path + ": " + f.Message
}

// Command writes a command for the user to run, never wrapped.
func (p *Page) Command(command ...string) {
	p.Print("  " + p.Palette.Strong.Paint(words.Command(command...)))
}

// Table writes rows under their headings. A heading that starts with > is that of
// a column of numbers. Cells must be safe already.
func (p *Page) Table(headings []string, rows [][]string) {
	if p.JSON || len(rows) == 0 {
		return
	}
	alignment, cells := make(tw.Alignment, len(headings)), make([]string, len(headings))
	for i, heading := range headings {
		name, numeric := strings.CutPrefix(heading, ">")
		if cells[i], alignment[i] = p.Palette.Faint.Paint(name), tw.AlignLeft; numeric {
			alignment[i] = tw.AlignRight
		}
	}
	var drawn strings.Builder
	table := tablewriter.NewTable(&drawn,
		tablewriter.WithRenderer(renderer.NewBlueprint(tw.Rendition{
			Borders:  tw.BorderNone,
			Settings: tw.Settings{Separators: tw.SeparatorsNone, Lines: tw.LinesNone},
		})),
		tablewriter.WithAlignment(alignment),
		tablewriter.WithRowAutoWrap(tw.WrapNone),
		tablewriter.WithPadding(tw.Padding{Right: "  ", Overwrite: true}),
	)
	// These fail only on a writer's error or on cells that are no strings.
	_ = table.Bulk(append([][]string{cells}, rows...))
	_ = table.Render()
	p.Gap()
	for line := range strings.Lines(drawn.String()) {
		p.Print(strings.TrimRight(line, " \n"))
	}
	p.Print("")
}
