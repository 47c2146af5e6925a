package cmd

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/waltool/waltool/internal/publish"
)

func newMan() *cobra.Command {
	var force bool
	command := &cobra.Command{
		Use:   "man DIR",
		Short: "Write the man pages to a directory",
		Long: `Write one man page for each command to a directory.

Exit codes:
  0  the pages were written
  2  the job could not be done`,
		Example: "  waltool man ~/.local/share/man/man1",
		Args:    onePath,
		RunE: func(command *cobra.Command, args []string) error {
			root, disk := command.Root(), publish.Real()
			err := disk.MakeDir(args[0], nil)
			for _, c := range append([]*cobra.Command{root}, root.Commands()...) {
				if err == nil && c.HasExample() {
					err = disk.Write(command.Context(), filepath.Join(args[0], manName(c)+".1"), strings.NewReader(manPage(c)), nil, force)
				}
			}
			return err
		},
	}
	command.Flags().BoolVar(&force, "force", false, "replace pages that exist")
	return command
}

func manName(c *cobra.Command) string { return strings.ReplaceAll(c.CommandPath(), " ", "-") }

// manPage is written here because cobra's generator drops the names of arguments
// and runs the exit codes together.
func manPage(c *cobra.Command) string {
	roff := strings.NewReplacer(`\`, `\e`, "-", `\-`, "\n\n", "\n.PP\n", "\n.", "\n\\&.", "\n'", "\n\\&'").Replace
	description, codes, _ := strings.Cut(c.Long, "\n\nExit codes:\n")
	var page strings.Builder
	fmt.Fprintf(&page, ".TH %s 1 \"\" waltool\n.SH NAME\n%s \\- %s\n", strings.ToUpper(manName(c)), roff(manName(c)), c.Short)
	fmt.Fprintf(&page, ".SH SYNOPSIS\n%s\n.SH DESCRIPTION\n%s\n", roff(usageLine(c)), roff(description))
	for _, sub := range c.Commands() {
		if sub.HasExample() {
			fmt.Fprintf(&page, ".TP\n.BR %s (1)\n%s\n", roff(manName(sub)), roff(sub.Short))
		}
	}
	page.WriteString(".SH OPTIONS\n")
	c.InitDefaultHelpFlag()
	c.Flags().VisitAll(func(f *pflag.Flag) {
		argument, usage := pflag.UnquoteUsage(f)
		names := "--" + f.Name
		if f.Shorthand != "" {
			names = "-" + f.Shorthand + ", " + names
		}
		fmt.Fprintf(&page, ".TP\n\\fB%s\\fR \\fI%s\\fR\n%s\n", roff(names), argument, roff(usage))
	})
	fmt.Fprintf(&page, ".SH EXIT STATUS\n.nf\n%s\n.fi\n.SH EXAMPLES\n.nf\n%s\n.fi\n", roff(codes), roff(c.Example))
	return page.String()
}
