// Waltool inspects and repairs write-ahead logs. Run "waltool --help".
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/waltool/waltool/cmd"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal lets the command clean up. A second one ends it at once.
	context.AfterFunc(ctx, stop)
	os.Exit(cmd.Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
