package kevo

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

const (
	logDirectory = "wal"
	backupPrefix = "backup_"
)

type database struct {
	layout dbdir.Layout
	read   dbdir.ReadFunc
	dir    string // of the logs
	logs   []logdir.Entry
}

// Open takes a directory of logs, or the database directory around one.
func (kevoFormat) Open(d dbdir.Directory) dbdir.Database {
	entries := logdir.Entries(d.Path, d.Entries)
	db := openLogs(d, d.Path, entries)
	if i := slices.IndexFunc(entries, isLogDirectory); i >= 0 && (db == nil || db.layout.Loose) {
		// What cannot be listed shows no sign of being Kevo's.
		inside, _ := logdir.List(entries[i].Path)
		if inner := openLogs(d, entries[i].Path, inside); inner != nil {
			inner.layout.Owned = append(inner.layout.Owned, inner.dir)
			return inner
		}
	}
	if db == nil {
		return nil
	}
	return db
}

func isLogDirectory(e logdir.Entry) bool { return e.IsDir && e.Name == logDirectory }

func openLogs(d dbdir.Directory, dir string, entries []logdir.Entry) *database {
	db := &database{layout: dbdir.Layout{Engine: engineName}, read: d.Read, dir: dir, logs: logsAmong(entries)}
	db.layout.Streams = []dbdir.Stream{{Files: logdir.Files(db.logs)}}
	witnesses := slices.Clone(db.logs)
	for _, e := range entries {
		if e.IsDir && strings.HasPrefix(e.Name, backupPrefix) {
			witnesses = append(witnesses, db.addBackup(e.Path)...)
		}
	}
	claimed, loose := logdir.Claim(Format(), witnesses, d.Certain)
	if !claimed || loose && len(db.logs) == 0 {
		return nil
	}
	db.layout.Loose = loose
	return db
}

func logsAmong(entries []logdir.Entry) []logdir.Entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e logdir.Entry) bool {
		return !e.IsFile || !dbdir.Of(Format()).Notices(e.Name, e.IsDir)
	})
}

func totalSize(logs []logdir.Entry) (size int64) {
	for _, log := range logs {
		size += max(log.Size, 0)
	}
	return size
}

// addBackup reports and returns the logs that a failed start has moved to dir.
func (db *database) addBackup(dir string) []logdir.Entry {
	db.layout.Owned = append(db.layout.Owned, dir)
	entries, err := logdir.List(dir)
	if err != nil {
		db.layout.Findings = append(db.layout.Findings, logdir.Unlisted(dir, err))
	}
	logs := logsAmong(entries)
	db.layout.Obsolete = append(db.layout.Obsolete, logdir.Files(logs)...)
	size := totalSize(logs)
	if size == 0 {
		return logs
	}
	// Once the database is in use again, the loss is history, and must not keep
	// the live logs from verifying.
	abandoned := totalSize(db.logs) == 0
	advice := "They are not replayed, so whatever only they hold is missing from the database"
	if abandoned {
		advice = "The live log is empty, so all that was logged is in there: run `waltool repair` on that directory, " +
			"and move the repaired logs to " + db.dir
	}
	db.layout.Findings = append(db.layout.Findings, dbdir.Finding{
		Path: dir, Code: "files-set-aside", Error: abandoned,
		Message: fmt.Sprintf("Kevo failed to replay its logs, moved them here (%s, %s) and started without them. %s",
			words.Count(int64(len(logs)), "file"), words.Count(size, "byte"), advice),
	})
	return logs
}

func (db *database) Layout() *dbdir.Layout { return &db.layout }

func (db *database) Place(s format.Settings) (dbdir.Placement, error) {
	if len(db.logs) == 0 {
		return dbdir.Placement{Path: dbdir.Of(Format()).NextPath(db.dir, "", s), MinSeq: 1}, nil
	}
	return dbdir.Placement{Path: db.logs[len(db.logs)-1].Path, MinSeq: 1}, nil
}

func (*database) Trim(map[uint64]uint64) ([]dbdir.Spare, error) {
	return nil, errors.New("nothing in a Kevo directory proves that a log's writes have reached a table file, and Kevo replays them all")
}
