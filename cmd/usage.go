package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/waltool/waltool/internal/words"
)

func usageLine(command *cobra.Command) string {
	if command.HasAvailableSubCommands() {
		return command.CommandPath() + " COMMAND"
	}
	return command.UseLine()
}

// usage is cobra's, with the flags wrapped to the terminal.
func (c *console) usage(command *cobra.Command) error {
	var text strings.Builder
	fmt.Fprintf(&text, "Usage:\n  %s\n", usageLine(command))
	if command.HasAvailableSubCommands() {
		text.WriteString("\nCommands:\n")
		for _, sub := range command.Commands() {
			if sub.IsAvailableCommand() {
				fmt.Fprintf(&text, "  %-11s %s\n", sub.Name(), sub.Short)
			}
		}
	}
	if command.HasExample() {
		fmt.Fprintf(&text, "\nExamples:\n%s\n", command.Example)
	}
	fmt.Fprintf(&text, "\nFlags:\n%s", command.LocalFlags().FlagUsagesWrapped(min(cmp.Or(c.outWidth, 80), 120)))
	_, err := io.WriteString(command.OutOrStdout(), text.String())
	return err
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
