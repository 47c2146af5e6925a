package cmd_test

import (
	"context"
	"fmt"
	"os"

	"github.com/waltool/waltool/cmd"
)

func ExampleRun() {
	code := cmd.Run(context.Background(), []string{"replay", "../testdata/leveldb.log", "--until-seq", "1"}, os.Stdin, os.Stdout, os.Stderr)
	fmt.Println("exit code", code)
	// Output:
	// "user:1" = "Ada"
	// exit code 0
}
