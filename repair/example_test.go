package repair_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/waltool/waltool/format/all"
	"github.com/waltool/waltool/repair"
	"github.com/waltool/waltool/scan"
)

func ExampleRun() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	report, err := repair.Run(context.Background(), "../testdata/crashed-db", repair.Options{
		Formats:  all.Formats(),
		Out:      filepath.Join(dir, "repaired"),
		OnDamage: scan.Salvage,
		OnLoss: func(path string, _ *scan.File, damage *scan.Span) {
			fmt.Println(filepath.Base(path), "loses what lay between", damage.Damage.SeqBefore, "and", damage.Damage.SeqAfter)
		},
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, change := range report.Changes {
		fmt.Println(filepath.Base(change.Path), "is", change.Action)
	}
	fmt.Println(report.Records, "records kept")
	// Output:
	// 000003.log loses what lay between 10 and 12
	// 000003.log is rewritten
	// 799 records kept
}
