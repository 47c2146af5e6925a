package cmd

import (
	"errors"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/jsonl"
	"github.com/waltool/waltool/repair"
	"github.com/waltool/waltool/write"
)

// hints ends the errors of the library, which knows no flags, with what to type.
var hints = []struct {
	err  error
	text string
}{
	{format.ErrTooLarge, "; raise it with --max-record"},
	{jsonl.ErrLineTooLong, "; raise it with --max-line"},
	{format.ErrUnsupported, "; the record is sound, and perhaps from a newer engine"},
	{repair.ErrChoose, "; choose what to keep with --on-damage"},
	{repair.ErrExists, ", or replace it with --force"},
	{repair.ErrInPlaceOnly, "; use --in-place, which keeps a backup"},
	{repair.ErrGuessed, "; if you know it, say so with --format"},
	{repair.ErrIndivisible, ", or try --correct"},
	{write.ErrNoFormat, "; choose one with --format"},
	{write.ErrWrongFormat, "; leave out --format"},
	{write.ErrSequence, "; --renumber gives it the next one"},
}

// explain returns an error as one line, with its hint.
func explain(err error) string {
	message := strings.ReplaceAll(err.Error(), "\n", "; ")
	for _, hint := range hints {
		if errors.Is(err, hint.err) {
			return message + hint.text
		}
	}
	return message
}
