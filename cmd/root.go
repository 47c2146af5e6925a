// Package cmd is waltool's command line: flags, help and exit codes.
package cmd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/words"
)

// The exit codes.
const (
	exitDone    = 0
	exitDamage  = 1
	exitTrouble = 2
)

const readingExitCodes = `

Exit codes:
  0  no damage
  1  damage was found; all that is readable was still read
  2  the job could not be done: usage, I/O, not a log, a limit, an unknown tag`

// Run runs waltool with the arguments behind the program's name, and returns its
// exit code.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := newConsole(ctx, stdin, stdout, stderr)
	root := newRoot(c)
	root.SetArgs(append([]string{}, args...)) // nil would mean the process's own
	err := root.ExecuteContext(ctx)
	c.stopProgress()
	if err == nil {
		err = c.stdout.err
	}
	switch {
	case ctx.Err() != nil && !c.finished:
		c.fail(errors.New("interrupted; no unfinished file is left"))
	case err != nil:
		c.fail(err)
	}
	switch {
	case c.status >= diagnose.Unsupported:
		return exitTrouble
	case c.status > diagnose.Clean:
		return exitDamage
	}
	return exitDone
}

func newRoot(c *console) *cobra.Command {
	root := &cobra.Command{
		Use:   "waltool",
		Short: "Inspect and repair write-ahead logs",
		Long: `Inspect and repair the write-ahead logs of LevelDB, RocksDB, Pebble, HoraeDB,
Kevo, simpledb and Prometheus.

If a database will not open, start with "waltool verify DIR". It only reads,
says what is wrong, and prints the command that repairs it.

Exit codes:
  0  done, and no damage
  1  damage was found
  2  the job could not be done`,
		Example: `  waltool verify /var/lib/mydb
  waltool dump /var/lib/mydb/000003.log
  waltool repair /var/lib/mydb -o /var/lib/mydb.repaired --on-damage salvage`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		Args:          cobra.ArbitraryArgs,
		RunE:          unknownCommand,
		// A mistyped command is a better thing to report than its flags.
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
	}
	root.SetOut(c.stdout)
	root.SetErr(c.stderr)
	root.SetVersionTemplate("waltool {{.Version}}\n")
	root.SetFlagErrorFunc(flagError)
	root.SetUsageFunc(c.usage)
	root.AddCommand(newDump(c), newVerify(c), newRepair(c), newAppend(c), newStats(c), newReplay(c), newCorrupt(c), newTrim(c), newMan())
	for _, command := range root.Commands() {
		command.Flags().SortFlags = false
		registerCompletions(command)
	}
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.Args, completion.RunE = cobra.ArbitraryArgs, unknownCommand
	}
	return root
}

func unknownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		_ = root.Help() // the console keeps a write error
		return errors.New("name a command")
	}
	var names []string
	for _, command := range root.Commands() {
		if names = append(names, command.Name()); words.Closest(args[0], command.SuggestFor) != "" {
			return fmt.Errorf("there is no command %q; did you mean %q?", args[0], command.Name())
		}
	}
	return words.NoSuch("command", args[0], names)
}

func flagError(command *cobra.Command, err error) error {
	var unknown *pflag.NotExistError
	var invalid *pflag.InvalidValueError
	if errors.As(err, &invalid) {
		return fmt.Errorf("--%s: %w", invalid.GetFlag().Name, invalid.Unwrap())
	}
	if errors.As(err, &unknown) {
		var names []string
		command.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
		typed := unknown.GetSpecifiedName()
		if shorthands := unknown.GetSpecifiedShortnames(); shorthands != "" {
			typed = shorthands
		}
		if meant := words.Closest(typed, names); meant != "" {
			return fmt.Errorf("%w; did you mean --%s?", err, meant)
		}
	}
	return fmt.Errorf("%w; see %s --help", err, command.CommandPath())
}

func somePaths(command *cobra.Command, args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("usage: %s; see %s --help", command.UseLine(), command.CommandPath())
	}
	return nil
}

func onePath(command *cobra.Command, args []string) error {
	if len(args) > 1 {
		return fmt.Errorf("%s takes one path, and %q is a second; see %s --help", command.Name(), args[1], command.CommandPath())
	}
	return somePaths(command, args)
}

// version is that of the module, which go build derives from the tag or the commit.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version + " (" + info.GoVersion + ")"
	}
	return "(unknown)"
}
