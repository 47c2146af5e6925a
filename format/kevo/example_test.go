package kevo_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/kevo"
)

func ExampleNewWriter() {
	var file bytes.Buffer
	w, err := kevo.NewWriter(&file, format.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	batch := format.Entry{Seq: 1, Ops: []format.Op{
		{Kind: format.Put, Key: []byte("new"), Value: []byte("value")},
		{Kind: format.Delete, Key: []byte("old")},
	}}
	if err := w.Append(&batch); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(file.Len(), "bytes")
	// Output: 55 bytes
}
