package segment_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/segment"
)

func ExampleNewWriter() {
	var file bytes.Buffer
	w, err := segment.NewWriter(&file, format.Settings{Variants: []string{segment.Old}})
	if err != nil {
		log.Fatal(err)
	}
	if err := w.Append(&format.Entry{Seq: 1, Form: format.AsPayload, Payload: []byte("hi")}); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(file.Len(), "bytes")
	// Output: 42 bytes
}

// HoraeDB makes a segment at its final size, by default [segment.DefaultSize].
// Limit refuses a record that does not fit, and Extent fills the rest with zeros.
func Example() {
	const size = 64
	codec, err := segment.Format().New(format.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	var file bytes.Buffer
	w := codec.NewWriter(&file, format.WriterOptions{Limit: size, Extent: format.Extent{Size: size}})
	entry := format.Entry{Seq: 1, Attrs: []format.Attr{format.Uint("table", 7), format.Bytes("value", []byte("\x00\x01hi"))}}
	if err := w.Append(&entry); err != nil {
		log.Fatal(err)
	}
	entry.Seq++
	fmt.Println(w.Append(&entry))
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d bytes, starting with %q\n", file.Len(), file.Bytes()[:11])
	// Output:
	// the log file is full
	// 64 bytes, starting with "\x00HoraeDBWAL"
}
