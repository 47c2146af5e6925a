package logdir

import (
	"fmt"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// Mode names the only way in which these engines open a directory.
const Mode = "default"

// Intact counts the intact records of all logs.
func Intact(outcomes []dbdir.Outcome) (n int64) {
	for i := range outcomes {
		n += outcomes[i].Intact
	}
	return n
}

// Behind counts the intact records behind the first damage in a log.
func Behind(o *dbdir.Outcome) int64 {
	if len(o.Losses) == 0 {
		return 0
	}
	return max(o.Intact-o.Losses[0].RecordsBefore, 0)
}

// Opens is the verdict on an engine that starts and, without a word, drops so
// many of the intact records. Why it does is said only if there are any. Other
// harms are clauses, and come before any good news.
func Opens(outcomes []dbdir.Outcome, drops int64, why string, harms ...string) dbdir.Verdict {
	intact := Intact(outcomes)
	message := "opens, and replays " + words.Count(intact, "record")
	if drops > 0 {
		dropping := fmt.Sprintf("silently drops %d of %s: %s", drops, words.Count(intact, "intact record"), why)
		message = "opens, but " + strings.Join(append([]string{dropping}, harms...), "; ")
	} else if len(harms) > 0 {
		message = "opens, but " + strings.Join(harms, "; ") + "; it replays " + words.Count(intact, "record")
	}
	return dbdir.Verdict{Mode: Mode, Opens: true, Drops: drops, Message: message}
}

// Refuses is the verdict on an engine that does not start.
func Refuses(message string) dbdir.Verdict { return dbdir.Verdict{Mode: Mode, Message: message} }

// EarlyTears points out the torn logs of one stream that are not its newest.
// The findings are notes, as each tear counts as damage already.
func EarlyTears(outcomes []dbdir.Outcome) []dbdir.Finding {
	var findings []dbdir.Finding
	for i := range len(outcomes) - 1 {
		losses := outcomes[i].Losses
		if len(losses) == 0 || losses[len(losses)-1].Fault != format.Short {
			continue
		}
		message := "this log ends inside a record although newer logs follow, so their records may depend on a lost one"
		if Intact(outcomes[i+1:]) == 0 {
			message = "this log ends inside a record and the newer logs are empty, which is what a full disk leaves; " +
				"check the free space before the engine starts"
		}
		findings = append(findings, dbdir.Finding{Path: outcomes[i].Path, Code: "torn-not-newest", Message: message})
	}
	return findings
}

// Stray is the error for a name that keeps an engine from starting.
func Stray(path, message string) dbdir.Finding {
	return dbdir.Finding{
		Path: path, Code: "stray-name", Error: true, Message: message,
		Fix: []dbdir.Edit{{Path: path, Action: dbdir.SetAside}},
	}
}

// Unlisted is the error for a directory whose entries cannot be read.
func Unlisted(path string, err error) dbdir.Finding {
	return dbdir.Finding{
		Path: path, Code: "unreadable", Error: true,
		Message: fmt.Sprintf("the logs in this directory cannot be listed: %v", err),
	}
}

// EndsDamaged reports whether there is damage behind a log's last record.
func EndsDamaged(o *dbdir.Outcome) bool {
	return len(o.Losses) > 0 && o.Losses[len(o.Losses)-1].RecordsBefore >= o.Records
}
