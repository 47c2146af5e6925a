package lsm_test

import (
	"context"
	"fmt"
	"log"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/lsm"
	"github.com/waltool/waltool/repair"
	"github.com/waltool/waltool/scan"
)

// With these formats a directory stands for the logs that its MANIFEST calls live.
func Example() {
	report, err := repair.Run(context.Background(), "../../testdata/crashed-db", repair.Options{
		Formats:  []format.Format{lsm.LevelDB(), lsm.RocksDB(), lsm.Pebble()},
		OnDamage: scan.Salvage,
		DryRun:   true,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("a repair would keep", report.Records, "records and lose", report.LostBytes, "bytes")
	// Output: a repair would keep 799 records and lose 41 bytes
}
