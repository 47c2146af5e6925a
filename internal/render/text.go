package render

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/fatih/color"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/words"
)

// A Tint is the escape sequences around coloured text. The zero Tint is plain.
type Tint struct{ on, off string }

// Paint returns s in this colour.
func (t Tint) Paint(s string) string { return t.on + s + t.off }

// A Palette gives each meaning its colour. The zero Palette has none.
type Palette struct{ Faint, Strong, Good, Warn, Bad, Key Tint }

// Colors returns the palette for a terminal.
func Colors() Palette {
	// The sequences are taken once, since color allocates on each call.
	tint := func(attributes ...color.Attribute) Tint {
		c := color.New(attributes...)
		c.EnableColor()
		on, off, _ := strings.Cut(c.Sprint("|"), "|")
		return Tint{on, off}
	}
	return Palette{
		Faint: tint(color.Faint), Strong: tint(color.Bold), Good: tint(color.FgGreen),
		Warn: tint(color.FgYellow), Bad: tint(color.FgRed, color.Bold), Key: tint(color.FgCyan),
	}
}

func (b *Buffer) tinted(t Tint, s string) {
	b.B = append(append(append(b.B, t.on...), s...), t.off...)
}

const spaces = "                                "

// rightAligned writes n at the end of a column.
func (b *Buffer) rightAligned(n uint64, width int) {
	var digits [20]byte
	number := strconv.AppendUint(digits[:0], n, 10)
	b.B = append(append(b.B, spaces[:max(width-len(number), 1)]...), number...)
}

// How much of a byte string text shows, unless all is asked for.
const (
	shortKey   = 128
	shortValue = 48
)

// quoted writes a byte string of a log so that it stays text: in quotes with
// escapes, or in hex where it is mostly binary.
func (b *Buffer) quoted(p []byte, style *Style, short int) {
	shown := p
	if !style.Full && len(p) > short {
		cut := short
		for cut > short-utf8.UTFMax && !utf8.RuneStart(p[cut]) {
			cut--
		}
		shown = p[:cut]
	}
	if style.Hex || mostlyBinary(shown) {
		if !style.Full && len(shown) > short/2 {
			shown = p[:short/2]
		}
		b.text("0x")
		b.hex(shown, lowerCase)
	} else {
		b.char('"')
		b.escaped(shown, escapeText)
		b.char('"')
	}
	if len(shown) < len(p) {
		b.text("... (")
		b.number(uint64(len(p)))
		b.text(" bytes)")
	}
}

// mostlyBinary reports whether escapes would take more room than hex, and hide no word.
func mostlyBinary(p []byte) bool {
	const word = 8
	if len(p) < word || plainPrefix(p[:word]) == word {
		return false
	}
	sample, binary, streak := p[:min(len(p), shortKey)], 0, 0
	for _, c := range sample {
		if streak++; c < ' ' || c > '~' {
			binary, streak = binary+1, 0
		} else if streak == word {
			return false
		}
	}
	return binary*3 > len(sample) && (!utf8.Valid(p) || p[0] < ' ')
}

func escapeText(b *Buffer, p []byte) int {
	if short := shortEscape(p[0]); short != 0 {
		b.B = append(b.B, '\\', short)
		return 1
	}
	if r, size := utf8.DecodeRune(p); r != utf8.RuneError && unicode.IsPrint(r) {
		b.B = append(b.B, p[:size]...)
		return size
	}
	b.B = append(b.B, '\\', 'x', digits[p[0]>>4], digits[p[0]&15])
	return 1
}

// Quote returns a key or a value as text shows it.
func Quote(p []byte, style Style) string {
	var b Buffer
	b.quoted(p, &style, shortKey)
	return string(b.B)
}

// attrs writes name=value pairs, each behind a space.
func (b *Buffer) attrs(attrs []format.Attr, style *Style) {
	for i := range attrs {
		a := &attrs[i]
		b.char(' ')
		b.text(style.Palette.Faint.on)
		b.text(a.Name)
		b.char('=')
		b.text(style.Palette.Faint.off)
		switch a.Kind {
		case format.KindUint:
			b.number(a.Num)
		case format.KindInt:
			b.B = strconv.AppendInt(b.B, int64(a.Num), 10)
		case format.KindFloat:
			b.B = strconv.AppendFloat(b.B, math.Float64frombits(a.Num), 'g', -1, 64)
		case format.KindText:
			b.text(words.Safe(a.Text))
		case format.KindBytes:
			b.quoted(a.Bytes, style, shortValue)
		case format.KindSeconds:
			b.time(time.Unix(int64(a.Num), 0))
		case format.KindMillis:
			b.time(time.UnixMilli(int64(a.Num)))
		case format.KindMicros:
			b.time(time.UnixMicro(int64(a.Num)))
		}
	}
}

func (b *Buffer) time(t time.Time) { b.B = t.UTC().AppendFormat(b.B, time.RFC3339Nano) }
