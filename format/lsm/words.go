package lsm

import (
	"strconv"
	"strings"
)

// counted returns "1 record" or "2 records".
func counted[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.FormatInt(int64(n), 10) + " " + noun
}

// someOf quotes the first few names.
func someOf(names []string) string {
	const shown = 3
	var quoted []string
	for _, name := range names[:min(len(names), shown)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	text := strings.Join(quoted, ", ")
	if len(names) > shown {
		text += " and " + strconv.Itoa(len(names)-shown) + " more"
	}
	return text
}
