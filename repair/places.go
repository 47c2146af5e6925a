package repair

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/publish"
)

// checkPlaces refuses, before any work, to write where that would do harm.
func (j *job) checkPlaces() error {
	if log := j.target.Logs; !j.target.IsDir && log[0].Size() < 0 {
		return fmt.Errorf("%s is no regular file; save it to one first", j.target.Path)
	}
	if db := j.target.Database; db != nil && db.Layout().Backup && (j.InPlace || j.target.IsDir) {
		return fmt.Errorf("%s is a backup, whose files must match the checksums of its store; restore it, and repair what is restored", db.Path)
	}
	for _, dir := range []string{j.Backup, j.LostAndFound} {
		if dir == "" {
			continue
		}
		if _, inside := paths.Within(j.Out, dir); inside && j.Out != "" {
			return fmt.Errorf("%s lies in the output; choose a place outside it", dir)
		}
		if db := j.target.Database; db != nil && !db.Layout().Loose {
			if err := db.CheckAside(dir, true); err != nil {
				return err
			}
		}
	}
	switch {
	case j.Out == "":
		return nil
	case j.target.IsDir:
		return j.checkOutDir()
	}
	return j.checkOutFile()
}

func (j *job) checkOutFile() error {
	err := publish.CheckOutput(j.Out, j.target.Path, j.Force)
	switch {
	case errors.Is(err, publish.ErrIsInput):
		return fmt.Errorf("%s is the input, and %w", j.Out, ErrInPlaceOnly)
	case err == nil && j.target.Database != nil:
		return j.target.Database.CheckAside(j.Out, false)
	}
	return err
}

func (j *job) checkOutDir() error {
	_, inside := paths.Within(j.target.Path, j.Out)
	_, around := paths.Within(j.Out, j.target.Path)
	if inside || around {
		return fmt.Errorf("%s must lie neither inside %s nor around it", j.Out, j.target.Path)
	}
	entries, err := os.ReadDir(j.Out)
	if len(entries) > 0 || err != nil && !errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("%s exists and is not an empty directory; choose a new one", j.Out)
	}
	if paths.SameFile(j.Out, ".") {
		return errors.New("the copy takes its directory's place in one step, which would leave you in a removed one; name it from outside")
	}
	return cmp.Or(j.target.Database.CheckAside(j.Out, true), publish.CheckParent(j.Out))
}
