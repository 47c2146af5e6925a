package blocklog_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/all"
	"github.com/waltool/waltool/format/blocklog"
	"github.com/waltool/waltool/scan"
)

// A log whose third record spans two blocks and has a bad checksum.
func ExampleNewWriter() {
	var file bytes.Buffer
	w, err := blocklog.NewWriter(&file, blocklog.LevelDB, format.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	for i, size := range []int{10, 10, 40_000} {
		put := format.Op{Kind: format.Put, Key: []byte("key"), Value: make([]byte, size)}
		if err := w.Append(&format.Entry{Seq: uint64(i + 1), Ops: []format.Op{put}}); err != nil {
			log.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	file.Bytes()[blocklog.BlockSize+100] ^= 1

	damaged, err := scan.Detect(&file, all.Formats(), format.Hint{})
	if err != nil {
		log.Fatal(err)
	}
	for span, err := range damaged.Spans(context.Background(), scan.Options{}) {
		if err != nil {
			log.Fatal(err)
		}
		if span.Kind == scan.Damage {
			fmt.Println(span.Off, span.Damage.Message)
		}
	}
	// Output: 70 the checksum does not match (at offset 32768, inside the record)
}
