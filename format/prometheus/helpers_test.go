package prometheus

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/waltool/waltool/format"
)

// Pieces of records, in hex.
const (
	seriesAB = "01 0000000000000001 01 0161 0162"  // series 1, {a="b"}
	base     = "0000000000000005 00000000000003e8" // ref 5 at 1000 ms
	one      = "3ff0000000000000"
	two      = "4000000000000000"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// noise returns a record of an unknown type that does not compress.
func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	b[0] = 0xff
	return b
}

// manySamples returns a samples record that compresses well.
func manySamples(n int) []byte { return unhex("02" + base + strings.Repeat("0000"+one, n)) }

func entryOf(payload []byte) *format.Entry {
	return &format.Entry{Form: format.AsPayload, Payload: payload}
}

// segment returns a log of the payloads, without its final padding.
func segment(t testing.TB, c compression, payloads ...[]byte) []byte {
	t.Helper()
	var out bytes.Buffer
	w := codec{compression: c, raw: true}.NewWriter(&out, format.WriterOptions{})
	for _, payload := range payloads {
		if err := w.Append(entryOf(payload)); err != nil {
			t.Fatal(err)
		}
	}
	return out.Bytes()
}

// walk returns the records of a sound log, and its frames in words.
func walk(t testing.TB, log []byte) (records []format.Record, frames string) {
	t.Helper()
	var words []string
	for at := 0; at < len(log); {
		page := log[at:min(len(log), at-at%pageSize+pageSize)]
		f := codec{}.Parse(page)
		if f.Fault == format.Zeros && bytes.Count(page, []byte{0}) == len(page) {
			words = append(words, fmt.Sprint("zeros:", len(page)))
			at += len(page)
			continue
		}
		if f.Fault != format.NoFault {
			t.Fatalf("%v at %d", f.Fault, at)
		}
		if f.Role == format.Full || f.Role == format.First {
			records = append(records, format.Record{Type: f.Type})
		}
		last := &records[len(records)-1]
		last.Body = append(last.Body, page[f.Head:f.Len]...)
		words = append(words, fmt.Sprint([]string{"", "full:", "first:", "middle:", "last:"}[f.Role], f.Len-headerSize))
		at += f.Len
	}
	return records, strings.Join(words, " ")
}

// show prints an entry's attributes, and then each item on a line.
func show(e *format.Entry) string {
	lines := []string{strings.TrimSpace(showAttrs(e.Attrs))}
	for item := range e.AllItems() {
		lines = append(lines, item.Name+showAttrs(item.Attrs))
	}
	return strings.Join(lines, "\n")
}

func showAttrs(attrs []format.Attr) string {
	var text strings.Builder
	for _, a := range attrs {
		fmt.Fprintf(&text, " %s=%s", a.Name, map[format.AttrKind]string{
			format.KindUint:   fmt.Sprint(a.Num),
			format.KindInt:    fmt.Sprint(int64(a.Num)),
			format.KindFloat:  fmt.Sprintf("%.1f", math.Float64frombits(a.Num)),
			format.KindMillis: fmt.Sprint(int64(a.Num), "ms"),
			format.KindText:   a.Text,
		}[a.Kind])
	}
	return text.String()
}

func decoded(t testing.TB, payload []byte) *format.Entry {
	t.Helper()
	e := new(format.Entry)
	if err := (codec{}).Decode(format.Record{Body: payload}, e); err != nil {
		t.Fatal(err)
	}
	return e
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}
