package all_test

import (
	"fmt"
	"log"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/all"
	"github.com/waltool/waltool/scan"
)

// Given every format, scan tells which one a file has.
func ExampleFormats() {
	file, err := scan.Open("../../testdata/rocksdb-zstd.log", all.Formats(), format.Hint{})
	if err != nil {
		log.Fatal(err)
	}
	traits := file.Codec.Traits()
	fmt.Println(traits.Format, traits.Variant)
	if err := file.Close(); err != nil {
		log.Fatal(err)
	}
	// Output: rocksdb plain,zstd
}
