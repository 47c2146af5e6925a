package repair

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/waltool/waltool/internal/paths"
	"github.com/waltool/waltool/internal/publish"
)

// The refusals that a caller can act on.
var (
	// ErrChoose says that a repair would have to choose between a hole in the history
	// and the records behind it.
	ErrChoose = errors.New("intact records lie behind the damage")
	// ErrInUse says that an engine has the database open.
	ErrInUse = publish.ErrInUse
	// ErrExists says that Options.Out is a file, which only Options.Force replaces.
	ErrExists = publish.ErrExists
	// ErrInPlaceOnly says that Options.InPlace is needed, and not Options.Out.
	ErrInPlaceOnly = errors.New("only a repair in place can change it")
	// ErrGuessed says that only Options.Format can confirm a log's format.
	ErrGuessed = errors.New("its format is only a guess")
	// ErrIndivisible says that a MANIFEST is damaged. Options.Correct may mend it.
	ErrIndivisible = errors.New("repair will not drop an edit from a MANIFEST")
)

func errIndivisible(path string) error {
	return fmt.Errorf("%s: %w, since the engine would then delete the tables that it names; "+
		"repair the database's directory, where a torn tail can be checked against the files", path, ErrIndivisible)
}

// respell returns the write error within err, with its path as the user spelt it.
// Any other error stays as it is.
func (j *job) respell(err error) error {
	var failed *publish.WriteError
	if !errors.As(err, &failed) {
		return err
	}
	for _, root := range []struct{ written, given string }{{j.tree, j.Out}, {paths.Resolved(j.target.Path), j.target.Path}} {
		if name, err := filepath.Rel(root.written, failed.Path); root.written != "" && err == nil && filepath.IsLocal(name) {
			return &publish.WriteError{Path: filepath.Join(root.given, name), Err: failed.Err}
		}
	}
	if j.Out != "" && failed.Path == paths.Resolved(j.Out) {
		return &publish.WriteError{Path: j.Out, Err: failed.Err}
	}
	return failed
}

// reassure adds to a write error that the input has not suffered.
func (j *job) reassure(err error) error {
	if failed := (*publish.WriteError)(nil); errors.As(err, &failed) && !j.replacing {
		return fmt.Errorf("%w; %s is unchanged", j.respell(err), j.target.Path)
	}
	return err
}
