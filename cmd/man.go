package cmd

import (
	"bytes"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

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
			if err := disk.MakeDir(args[0], nil); err != nil {
				return err
			}
			for _, c := range append(root.Commands(), root) {
				if c != root && !c.IsAvailableCommand() {
					continue
				}
				var page bytes.Buffer
				c.DisableAutoGenTag = true
				c.Long = strings.ReplaceAll(c.Long, "\n  ", "\n\n") // or the exit codes run together
				if err := doc.GenMan(c, &doc.GenManHeader{Source: "waltool"}, &page); err != nil {
					return err
				}
				path := filepath.Join(args[0], strings.ReplaceAll(c.CommandPath(), " ", "-")+".1")
				if err := disk.Write(command.Context(), path, &page, nil, force); err != nil {
					return err
				}
			}
			return nil
		},
	}
	command.Flags().BoolVar(&force, "force", false, "replace pages that exist")
	return command
}
