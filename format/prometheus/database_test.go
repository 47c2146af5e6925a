package prometheus

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logtest"
	"github.com/waltool/waltool/internal/dbdir"
)

// create makes the named files in a new working directory. Each holds a sound
// segment, unless "=content" follows its name; a name that ends in a slash is a
// directory.
func create(t *testing.T, names string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, word := range strings.Fields(names) {
		name, content, given := strings.Cut(word, "=")
		if !given {
			content = string(segment(t, snappyFlag, manySamples(50)))
		}
		err := os.MkdirAll(filepath.Dir(name), 0o700)
		if err == nil && !strings.HasSuffix(name, "/") {
			err = os.WriteFile(name, []byte(content), 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func paths(files []dbdir.File) string {
	var names []string
	for _, f := range files {
		names = append(names, filepath.ToSlash(f.Path))
	}
	return strings.Join(names, " ")
}

func TestOpenRecognises(t *testing.T) {
	for _, c := range []struct{ files, dir, want string }{
		{"x/00000000", "x", "no lock"},
		{"x/00000000=", "x", "no lock"},
		{"x/000001", "x", "no lock"},
		{"x/checkpoint.00000001/00000000", "x", "no lock"},
		{"d/wal/00000000", "d", "d/lock"},
		{"d/wal/ d/chunks_head/", "d", "d/lock"},
		{"d/wal/00000000", "d/wal", "no lock"},
		{"d/wal/00000000 d/lock=", "d/wal", "d/lock"},
		{"d/wbl/00000004 d/chunks_head/", "d/wbl", "d/lock"},
		{"d/wal/checkpoint.00000001/00000000 d/lock=", "d/wal/checkpoint.00000001", "d/lock"},
		{"d/copy/00000000 d/lock=", "d/copy", "no lock"},
		{"wal/00000000=junk", "wal", "loose"},
		{"x/", "x", "nil"},
		{"x/20240101=diary", "x", "nil"},
		{"x/20240101=", "x", "nil"},
		{"chunks/000001=junk", "chunks", "nil"},
		{"d/wal/000003.log", "d", "nil"},
	} {
		create(t, c.files)
		var got string
		switch db := logtest.Open(t, Format(), c.dir); {
		case db == nil:
			got = "nil"
		case db.Layout().Loose:
			got = "loose"
		case db.Layout().Lock == "":
			got = "no lock"
		default:
			got = filepath.ToSlash(db.Layout().Lock)
		}
		equal(t, c.dir+" of "+c.files, got, c.want)
	}
}

const checkpointed = `wal/checkpoint.00000001/00000000 wal/checkpoint.00000003/00000000
	wal/00000002 wal/00000003 wal/00000004 wal/00000005= wal/00000004.bak wbl/00000007`

func TestLayoutFollowsTheHighestCheckpoint(t *testing.T) {
	create(t, checkpointed)
	l := logtest.Open(t, Format(), ".").Layout()
	equal(t, "streams", l.Streams[0].Name+" "+l.Streams[1].Name, "wal wbl")
	equal(t, "wal", paths(l.Streams[0].Files), "wal/checkpoint.00000003/00000000 wal/00000004 wal/00000005")
	equal(t, "wbl", paths(l.Streams[1].Files), "wbl/00000007")
	equal(t, "obsolete", paths(l.Obsolete), "wal/checkpoint.00000001/00000000 wal/00000002 wal/00000003")
	equal(t, "owned", filepath.ToSlash(strings.Join(l.Owned, " ")), "wal wbl wal/checkpoint.00000001 wal/checkpoint.00000003")
	equal(t, "findings", len(l.Findings), 0)
}

func TestFindings(t *testing.T) {
	const checkpoint = "wal/checkpoint.00000003/00000000 "
	for files, want := range map[string]string{ // code, file, whether an error, how many edits
		"wal/00000000 wal/00000003":                                  "log-missing 00000001 true 2",
		"wal/00000001":                                               "log-missing 00000000 true 1",
		"wal/00000000 wal/20240101":                                  "log-missing 00000001 true 0",
		checkpoint + "wal/00000005":                                  "log-missing 00000004 true 1",
		checkpoint + "wal/00000002 wal/00000004":                     "log-missing 00000003 true 1",
		checkpoint + "wal/00000002":                                  "log-missing 00000003 true 2",
		checkpoint:                                                   "log-missing 00000004 true 1",
		checkpoint + "wal/000003 wal/00000004":                       "",
		"wal/000000":                                                 "log-misnamed 000000 true 0",
		"wal/00000000 wal/0":                                         "log-duplicate 0 true 0",
		"wal/00000000 wal/2024/":                                     "stray-name 2024 true 0",
		"wal/00000000 wal/checkpoint.tar":                            "stray-name checkpoint.tar true 1",
		"wal/00000000 wal/checkpoint.00000000.tmp/":                  "checkpoint-unfinished checkpoint.00000000.tmp false 0",
		"wal/00000000 wal/00000000.repair":                           "repair-unfinished 00000000.repair false 0",
		"wal/00000000 wal/backup/ wal/checkpoint.old/":               "",
		"wbl/00000009":                                               "wbl-alone wbl false 0",
		checkpoint + "wal/00000004 wal/checkpoint.00000003/00000002": "log-missing 00000001 true 1",
	} {
		create(t, files)
		var got []string
		for _, f := range logtest.Open(t, Format(), ".").Layout().Findings {
			got = append(got, fmt.Sprintf("%s %s %v %d", f.Code, filepath.Base(f.Path), f.Error, len(f.Fix)))
		}
		equal(t, files, strings.Join(got, "; "), want)
	}
}

func TestPlace(t *testing.T) {
	for files, want := range map[string]string{
		checkpointed:                "wal/00000005 [snappy]",
		"wal/ chunks_head/":         "wal/00000000 []",
		"wal/00000000 wal/00000002": "refused",
	} {
		create(t, files)
		got := "refused"
		if p, err := logtest.Open(t, Format(), ".").Place(format.Settings{}); err == nil {
			got = fmt.Sprint(filepath.ToSlash(p.Path), " ", p.Variants)
		}
		equal(t, files, got, want)
	}
}

func TestTrim(t *testing.T) {
	for files, want := range map[string]string{
		checkpointed:                "wal/checkpoint.00000001/00000000 wal/00000002 wal/00000003",
		"wal/00000000 wal/00000001": "",
		checkpointed + " wal/checkpoint.00000003/00000001=junk": "refused",
		checkpointed + " wal/checkpoint.00000003/00000002":      "refused",
		checkpointed + " wal/checkpoint.00000004/":              "refused",
	} {
		create(t, files)
		spares, err := logtest.Open(t, Format(), ".").Trim(nil)
		var listed []dbdir.File
		for _, s := range spares {
			listed = append(listed, dbdir.File{Path: s.Path})
		}
		got := paths(listed)
		if err != nil {
			got = "refused"
		}
		equal(t, files, got, want)
	}
}

func TestAssess(t *testing.T) {
	sound := dbdir.Outcome{Intact: 10}
	damaged := dbdir.Outcome{Path: "wal/checkpoint.00000003/00000000", Intact: 9, Losses: []dbdir.Loss{{Fault: format.BadChecksum, RecordsBefore: 3}}}
	torn := dbdir.Outcome{Intact: 3, Losses: []dbdir.Loss{{Fault: format.Short, RecordsBefore: 3}}}
	foreign := dbdir.Outcome{Traits: format.Traits{Payload: format.Raw}}
	for _, c := range []struct {
		name, extra string
		outcomes    []dbdir.Outcome // the checkpoint, two segments and wbl/
		want        string
	}{
		{"sound", "", []dbdir.Outcome{sound, sound, sound, sound}, "opens:true drops:0 destroys:false"},
		{"damaged", "", []dbdir.Outcome{sound, damaged, sound, sound}, "opens:true drops:16 destroys:true"},
		{"torn tail", "", []dbdir.Outcome{sound, sound, torn, sound}, "opens:true drops:0 destroys:true"},
		{"torn too early", "", []dbdir.Outcome{sound, torn, sound, sound}, "opens:true drops:10 destroys:true"},
		{"damaged wbl", "", []dbdir.Outcome{sound, sound, sound, damaged}, "opens:true drops:6 destroys:true"},
		{"checkpoint", "", []dbdir.Outcome{damaged, sound, sound, sound}, "checkpoint-damaged opens:false drops:0 destroys:true"},
		{
			"checkpoint beside segment 0", " wal/00000000 wal/00000001",
			[]dbdir.Outcome{damaged, sound, sound, sound},
			"checkpoint-damaged opens:true drops:26 destroys:true",
		},
		{"gap", " wbl/00000009", []dbdir.Outcome{sound, sound, sound, sound, sound}, "opens:false drops:0 destroys:false"},
		{"foreign", "", []dbdir.Outcome{foreign, foreign, sound, sound}, ""},
	} {
		create(t, checkpointed+c.extra)
		assessment := logtest.Open(t, Format(), ".").Assess(c.outcomes)
		got := ""
		for _, f := range assessment.Findings {
			got += f.Code + " "
			equal(t, "an error, which would stop repair", f.Error, false)
		}
		for _, v := range assessment.Verdicts {
			got += fmt.Sprintf("opens:%v drops:%d destroys:%v", v.Opens, v.Drops, v.Destroys)
		}
		equal(t, c.name, got, c.want)
	}
}
