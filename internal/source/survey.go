package source

import (
	"fmt"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// A NoLogsError is [ErrNoLogs], with what the directory holds instead.
type NoLogsError struct{ dbdir.Survey }

func (e *NoLogsError) Error() string {
	if len(e.Backups) == 0 {
		return ErrNoLogs.Error()
	}
	return fmt.Sprintf("this directory holds %s; name one, such as %s", words.Count(len(e.Backups), "backup"), words.Command(words.Operand(e.Backups[0])))
}

func (*NoLogsError) Unwrap() error { return ErrNoLogs }

// IsStore reports whether the directory is one in which an engine keeps backups.
func (e *NoLogsError) IsStore() bool { return len(e.Owned) > 0 }

// survey takes the word of the first format that knows anything in d.
func survey(formats []format.Format, d dbdir.Directory) *NoLogsError {
	for _, f := range formats {
		if surveying, ok := f.(dbdir.Surveying); ok {
			if s := surveying.Survey(d); len(s.Owned)+len(s.Findings) > 0 {
				return &NoLogsError{s}
			}
		}
	}
	return &NoLogsError{}
}
