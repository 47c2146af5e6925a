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
	w := segment.NewWriter(&file, segment.Options{Size: 64})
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
