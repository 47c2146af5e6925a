package cmd

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// addCompletion adds cobra's command, with help like that of the others.
func addCompletion(root *cobra.Command, line commandLine) {
	root.InitDefaultCompletionCmd()
	command, _, err := root.Find([]string{"completion"})
	if err != nil || command == root {
		return
	}
	command.Args, command.RunE = cobra.ArbitraryArgs, line.unknownCommand
	command.Short = "Print the script that completes commands in a shell"
	command.Long = `Print the script with which bash, zsh, fish or powershell completes waltool's
commands, flags and values. The help of each shell says how to install it.

Exit codes:
  0  the script was printed
  2  the job could not be done`
	command.Example = `  source <(waltool completion bash)
  waltool completion fish > ~/.config/fish/completions/waltool.fish
  waltool completion zsh --help`
}

func registerCompletions(command *cobra.Command) {
	command.Flags().VisitAll(func(f *pflag.Flag) {
		// Registering fails only for a flag that does not exist.
		if v, ok := f.Value.(*value); ok {
			_ = command.RegisterFlagCompletionFunc(f.Name, v.complete)
		} else if f.Value.Type() == "stringArray" {
			_ = command.RegisterFlagCompletionFunc(f.Name, cobra.NoFileCompletions)
		}
	})
}

// complete offers the choices, and in a list those that it does not hold yet.
func (v *value) complete(_ *cobra.Command, _ []string, typed string) (offers []cobra.Completion, _ cobra.ShellCompDirective) {
	before := ""
	if v.list {
		before = typed[:strings.LastIndex(typed, ",")+1]
	}
	for _, choice := range v.choices {
		if !slices.Contains(strings.Split(before, ","), choice) {
			offers = append(offers, before+choice)
		}
	}
	return offers, cobra.ShellCompDirectiveNoFileComp
}
