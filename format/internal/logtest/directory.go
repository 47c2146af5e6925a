package logtest

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
)

// Files maps paths with slashes to their content.
type Files map[string][]byte

// Create writes the files to a new directory.
func (files Files) Create(t testing.TB) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "db")
	for name, content := range files {
		path := filepath.Join(dir, name)
		Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		Must(t, os.WriteFile(path, content, 0o600))
	}
	return dir
}

// Open lets f recognise a directory.
func Open(t testing.TB, f format.Format, dir string) dbdir.Database {
	t.Helper()
	entries, err := os.ReadDir(dir)
	Must(t, err)
	return dbdir.Of(f).Open(dbdir.Directory{Path: dir, Entries: entries, Read: read})
}

func read(file dbdir.File, visit func(dbdir.Event) bool) error {
	log, err := os.ReadFile(file.Path)
	if err != nil {
		return err
	}
	for _, event := range Events(file.Detect(log, format.Hint{}).Codec, log) {
		if !visit(event) {
			break
		}
	}
	return nil
}

// Assess reads the live logs of db, and returns all findings and the verdict.
func Assess(t testing.TB, f format.Format, db dbdir.Database) ([]dbdir.Finding, dbdir.Verdict) {
	t.Helper()
	var outcomes []dbdir.Outcome
	for _, stream := range db.Layout().Streams {
		for _, file := range stream.Files {
			outcomes = append(outcomes, outcome(t, f, file.Path))
		}
	}
	a := db.Assess(outcomes)
	return slices.Concat(db.Layout().Findings, a.Findings), a.Verdicts[0]
}

func outcome(t testing.TB, f format.Format, path string) dbdir.Outcome {
	t.Helper()
	log, err := os.ReadFile(path)
	Must(t, err)
	c := f.Detect(log, format.Hint{Name: filepath.Base(path), Certain: true}).Codec
	o := dbdir.Outcome{Path: path, Size: int64(len(log)), Traits: c.Traits()}
	for _, event := range Events(c, log) {
		e := event.Entry
		if e == nil {
			o.Losses = append(o.Losses, dbdir.Loss{
				Offset: event.Offset, Length: event.Length, At: event.Offset, Fault: event.Fault, RecordsBefore: o.Records,
			})
			continue
		}
		if o.Records == 0 {
			o.FirstSeq, o.HasSeq = e.Seq, e.HasSeq
		}
		o.Records, o.Intact, o.LastSeq = o.Records+1, o.Intact+1, max(o.LastSeq, e.LastSeq())
	}
	return o
}

// Names returns the paths of the live logs below dir, with spaces between them
// and a bar between streams.
func Names(dir string, db dbdir.Database) string {
	var streams []string
	for _, stream := range db.Layout().Streams {
		var names []string
		for _, file := range stream.Files {
			names = append(names, Below(dir, file.Path))
		}
		streams = append(streams, strings.Join(names, " "))
	}
	return strings.Join(streams, " | ")
}

// Below returns the part of path below dir, with slashes.
func Below(dir, path string) string {
	return strings.TrimPrefix(filepath.ToSlash(strings.TrimPrefix(path, dir)), "/")
}

// A Forecast is a directory and what should be said about it.
type Forecast struct {
	Files Files
	// Findings holds the codes with spaces between them. An error has "!" behind
	// it, and one that repair can mend "!+".
	Findings string
	Refuses  bool
	Drops    int64
	Destroys bool
	Says     string // a part of the verdict's message
}

// Check compares what f says of the directory with the forecast.
func (want Forecast) Check(t *testing.T, f format.Format) {
	t.Helper()
	db := Open(t, f, want.Files.Create(t))
	if db == nil {
		t.Fatal("the directory is not recognised")
	}
	findings, v := Assess(t, f, db)
	codes := make([]string, len(findings))
	for i, finding := range findings {
		if codes[i] = finding.Code; finding.Error {
			codes[i] += "!" + strings.Repeat("+", len(finding.Fix))
		}
	}
	if got := strings.Join(codes, " "); got != want.Findings {
		t.Errorf("found %q, want %q", got, want.Findings)
	}
	if v.Opens == want.Refuses || v.Drops != want.Drops || v.Destroys != want.Destroys || !strings.Contains(v.Message, want.Says) {
		t.Errorf("the verdict is %+v", v)
	}
}
