package prometheus_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/prometheus"
)

func ExampleNewWriter() {
	var segment bytes.Buffer
	w, err := prometheus.NewWriter(&segment, format.Settings{Variants: []string{prometheus.Snappy}})
	if err != nil {
		log.Fatal(err)
	}

	// Series 1, {a="b"}. It is too small to shrink, so it is stored plain.
	series := []byte("\x01" + "\x00\x00\x00\x00\x00\x00\x00\x01" + "\x01" + "\x01a\x01b")
	if err := w.Append(&format.Entry{Form: format.AsPayload, Payload: series}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("% x\n", segment.Bytes())

	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(segment.Len(), "bytes with padding")
	// Output:
	// 01 00 0e 38 37 5e eb 01 00 00 00 00 00 00 00 01 01 01 61 01 62
	// 32768 bytes with padding
}
