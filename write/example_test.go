package write_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/all"
	"github.com/waltool/waltool/write"
)

// A HoraeDB region whose segments rotate, with one sequence across its tables.
func ExampleOpen() {
	root, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(root)

	wal, err := write.Open(context.Background(), root, write.Options{
		Formats: all.Formats(), Format: "segment", FileSize: 100, Settings: format.Settings{Region: 3},
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	for table := range uint64(3) {
		attrs := []format.Attr{format.Uint("table", table), format.Bytes("value", []byte("\x00a row"))}
		if err := wal.Append(&format.Entry{Form: format.AsAttrs, Attrs: attrs}); err != nil {
			fmt.Println(err, wal.Abort())
			return
		}
	}
	if err := wal.Close(); err != nil {
		fmt.Println(err)
		return
	}
	result := wal.Result()
	last, _ := filepath.Rel(root, result.Files[len(result.Files)-1])
	fmt.Println(filepath.ToSlash(last), result.LastSeq)
	// Output: 3/seg_1 3
}
