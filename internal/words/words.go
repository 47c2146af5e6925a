// Package words turns numbers and names into text for people and for shells.
package words

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Number writes n with commas between the thousands.
func Number(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Count writes n with a noun that takes an s in the plural.
func Count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(int64(n)) + " " + noun
}

// Size writes a number of bytes in the largest unit that fits.
func Size(n int64) string {
	if n < 1024 {
		return fmt.Sprintf("%d B", n)
	}
	value, unit := float64(n)/1024, 0
	for ; value >= 1024; value /= 1024 {
		unit++
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", value), ".0") + " " + "KMGTPE"[unit:unit+1] + "iB"
}

// Safe escapes whatever in s a terminal could take for a command.
func Safe(s string) string {
	if !strings.ContainsFunc(s, isUnsafe) {
		return s
	}
	var safe strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if isUnsafe(r) {
			for i := range size {
				fmt.Fprintf(&safe, `\x%02x`, s[i])
			}
		} else {
			safe.WriteString(s[:size])
		}
		s = s[size:]
	}
	return safe.String()
}

func isUnsafe(r rune) bool { return r == utf8.RuneError || !unicode.IsPrint(r) }

// Command joins words into a line that a shell splits into the same words.
func Command(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = shellQuote(word)
	}
	return strings.Join(quoted, " ")
}

// Operand keeps a path from being taken for a flag.
func Operand(path string) string {
	if strings.HasPrefix(path, "-") && path != "-" {
		return "./" + path
	}
	return path
}

func shellQuote(word string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@%"
	switch {
	case word != "" && strings.Trim(word, plain) == "":
		return word
	case Safe(word) != word:
		return "$'" + Safe(strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(word)) + "'"
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// Closest returns the choice that a mistyped word most likely meant, or "".
func Closest(word string, choices []string) string {
	best, least := "", max(2, len(word)/3)+1
	word = strings.ToLower(word)
	for _, choice := range choices {
		d := distance(word, choice)
		if len(word) > 2 && strings.Contains(choice, word) {
			d = min(d, 2)
		}
		if d < least && d < len(choice) {
			best, least = choice, d
		}
	}
	// Failing that, another form of the same word: "recycled" for "recyclable".
	const stem = 5
	if i := slices.IndexFunc(choices, func(choice string) bool { return len(word) >= stem && strings.HasPrefix(choice, word[:stem]) }); best == "" && i >= 0 {
		return choices[i]
	}
	return best
}

// distance counts the insertions, deletions and substitutions from a to b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// NoSuch says that word is none of the choices, and which one was probably meant.
func NoSuch(what, word string, choices []string) error {
	if meant := Closest(word, choices); meant != "" {
		return fmt.Errorf("there is no %s %q; did you mean %q?", what, word, meant)
	}
	return fmt.Errorf("there is no %s %q; choose from %s", what, word, strings.Join(choices, ", "))
}
