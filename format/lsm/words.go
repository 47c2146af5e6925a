package lsm

import (
	"strconv"
	"strings"
)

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
