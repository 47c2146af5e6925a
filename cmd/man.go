package cmd

import (
	"fmt"
	"path/filepath"
	"slices"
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
			return writeManPages(command, args[0], force)
		},
	}
	command.Flags().BoolVar(&force, "force", false, "replace pages that exist")
	return command
}

func writeManPages(command *cobra.Command, dir string, force bool) error {
	root, disk := command.Root(), publish.Real()
	commands := slices.DeleteFunc(append([]*cobra.Command{root}, root.Commands()...), func(c *cobra.Command) bool { return !c.HasExample() })
	path := func(c *cobra.Command) string { return filepath.Join(dir, manName(c)+".1") }
	for _, c := range commands {
		if !force && publish.Exists(path(c)) {
			return fmt.Errorf("%s exists; replace the pages with --force", path(c))
		}
	}
	err := disk.MakeDir(dir, nil)
	for _, c := range commands {
		if err == nil {
			err = disk.Write(command.Context(), path(c), strings.NewReader(manPage(c)), nil, force)
		}
	}
	return err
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
