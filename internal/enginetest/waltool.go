package enginetest

import (
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Waltool is the path of the built command.
type Waltool string

// Build compiles the command into dir, with the main module's own dependencies.
func Build(dir string) (Waltool, error) {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/waltool/waltool").Output()
	if err != nil {
		return "", fmt.Errorf("finding waltool's source: %w", err)
	}
	binary := filepath.Join(dir, "waltool.exe") // Windows needs the suffix, and no other system minds
	if out, err := exec.Command("go", "build", "-C", strings.TrimSpace(string(root)), "-o", binary, ".").CombinedOutput(); err != nil {
		return "", fmt.Errorf("building waltool: %w: %s", err, out)
	}
	return Waltool(binary), nil
}

// A Result is what one run of the command gave.
type Result struct {
	Code           int
	Stdout, Stderr string
}

// Run fails only if the command could not be run.
func (w Waltool) Run(args ...string) (Result, error) {
	var stdout, stderr strings.Builder
	cmd := exec.Command(string(w), args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := cmd.Run()
	if _, exited := errors.AsType[*exec.ExitError](err); exited {
		err = nil
	}
	return Result{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}, err
}

// A Line holds the fields of JSON output that are looked at here.
type Line struct {
	Type, File    string
	Offset        int
	Seq           uint64
	Ops           []struct{ Op, Key, Value string }
	Mode, Message string
	Opens         bool
	Drops         int `json:"lost_intact"`
	Destroys      bool
}

// Lines returns the JSON lines of one type.
func (r Result) Lines(kind string) ([]Line, error) {
	var lines []Line
	for text := range strings.Lines(r.Stdout) {
		var line Line
		if err := json.Unmarshal([]byte(text), &line); err != nil {
			return nil, fmt.Errorf("%w in %q", err, text)
		}
		lines = append(lines, line)
	}
	return slices.DeleteFunc(lines, func(l Line) bool { return l.Type != kind }), nil
}

// Records returns every intact record of the live logs at path.
func (w Waltool) Records(path string) ([]Line, error) {
	r, err := w.Run("dump", "--json", "--on-damage", "salvage", path)
	if err != nil {
		return nil, err
	}
	if r.Code > 1 {
		return nil, fmt.Errorf("dump exits with %d: %s", r.Code, r.Stderr)
	}
	return r.Lines("record")
}
