package jsonl_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/jsonl"
)

func TestLinesAsPeopleSaveThem(t *testing.T) {
	const want = `1:{"é"} 3:{} `
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, mark).NewEncoder().String("{\"é\"}\r\n\r\n{}\r\n")
		return text
	}
	for _, text := range []string{
		"{\"é\"}\n\n{}\n", "{\"é\"}\r\n  \r\n{}", "{\"é\"}\r\r{}\r", "\ufeff{\"é\"}\n\t\n\ufeff{} \n",
		utf16(unicode.LittleEndian, unicode.UseBOM), utf16(unicode.BigEndian, unicode.UseBOM), utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		var got string
		for line, err := range jsonl.Lines(iotest.OneByteReader(strings.NewReader(text)), 100) {
			if err != nil {
				t.Fatal(err)
			}
			got += fmt.Sprintf("%d:%s ", line.Number, line.Text)
		}
		if got != want {
			t.Errorf("%q gives %q", text, got)
		}
	}
}

func TestALongLineIsNamed(t *testing.T) {
	var number int
	var err error
	for line, lineErr := range jsonl.Lines(strings.NewReader("{}\n"+strings.Repeat("x", 200)+"\n{}"), 100) {
		number, err = line.Number, lineErr
	}
	if number != 2 || !errors.Is(err, jsonl.ErrLineTooLong) {
		t.Fatalf("line %d: %v", number, err)
	}
}

var badLines = map[string]string{
	`{"ops":[`:                "not JSON",
	`[1]`:                     "not a JSON object",
	"{\"payload\":\"\xe9\"}":  "not UTF-8",
	`{"payload":"\ud800"}`:    "half a surrogate",
	`{"seq":1}`:               `needs "ops"`,
	`{"seq":-1,"ops":[]}`:     "seq must be a whole number",
	`{"ops":[{"op":"putt"}]}`: `did you mean "put"`,
	`{"ops":[{"op":"noop"},{"op":"put","key":"k"}]}`:      `operation 2: a put needs "value"`,
	`{"ops":[{"op":"delete","key":7}]}`:                   "key must be a string",
	`{"ops":[{"op":"delete","key_hex":"7"}]}`:             "pairs of hex digits",
	`{"ops":[{"op":"delete","key":"a","key_hex":"61"}]}`:  "both given",
	`{"ops":[{"op":"delete","key":"a","cf":4294967296}]}`: "cf must be",
}

func TestBadLinesSayWhatIsWrong(t *testing.T) {
	for line, want := range badLines {
		if _, err := jsonl.Parse([]byte(line), &format.Entry{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestLargeNumbersAndEscapesStayExact(t *testing.T) {
	var e format.Entry
	lineType, err := jsonl.Parse([]byte(`{"seq":"9007199254740993","ops":[{"op":"put","cf":2.0,"key":"\ud83d\udd11\ufffd\\ud800","value_hex":"00FF"}]}`), &e)
	if err != nil || lineType != "record" || e.Seq != 1<<53+1 || string(e.Ops[0].Key) != "🔑\ufffd\\ud800" || string(e.Ops[0].Value) != "\x00\xff" || e.Ops[0].Family != 2 {
		t.Fatalf("%s %+v %v", lineType, e, err)
	}
}

func FuzzParse(f *testing.F) {
	for line := range badLines {
		f.Add([]byte(line))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		var e format.Entry
		if lineType, err := jsonl.Parse(line, &e); err == nil && lineType == "record" && e.Form == format.AsAttrs && len(e.Attrs) == 0 {
			t.Fatalf("%q is a record of nothing", line)
		}
	})
}
