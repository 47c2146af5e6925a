package simpledb_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/simpledb"
)

func ExampleNewWriter() {
	var file bytes.Buffer
	w, err := simpledb.NewWriter(&file, format.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	entry := format.Entry{
		Ops:   []format.Op{{Kind: format.Delete, Key: []byte("k")}},
		Attrs: []format.Attr{format.Uint("timestamp", 1_700_000_000_000_000)},
	}
	if err := w.Append(&entry); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%x\n", file.Bytes())
	// Output: 0100000000000000016b00401e18240a06000000000000000000
}
