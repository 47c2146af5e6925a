package enginetest

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/waltool/waltool/format/blocklog"
)

const (
	driversVariable = "WALTOOL_ENGINES"
	// patience ends the endless loop into which some damage sends RocksDB.
	patience = 10 * time.Second
)

// HaveDrivers reports whether LevelDB and RocksDB can run.
func HaveDrivers() bool { return os.Getenv(driversVariable) != "" }

// LevelDB is the original, through its driver.
func LevelDB() Engine {
	e := driven("leveldb", "", map[string]string{"default": "default", "paranoid_checks": "strict"})
	e.Name, e.Dialect, e.Modes = "leveldb", blocklog.LevelDB, []string{"default", "paranoid_checks"}
	return e
}

// RocksDB writes its databases with an option string.
func RocksDB(name, options string) Engine {
	e := driven("rocksdb", options, map[string]string{
		"kPointInTimeRecovery": "point-in-time", "kAbsoluteConsistency": "strict",
		"kTolerateCorruptedTailRecords": "tail", "kSkipAnyCorruptedRecords": "skip",
	})
	e.Name, e.Dialect, e.Modes = name, blocklog.RocksDB, []string{"kPointInTimeRecovery", "kAbsoluteConsistency"}
	return e
}

// LDBRepair returns what RocksDB finds in a copy of dir after its own repair.
func LDBRepair(dir string) (Contents, error) {
	return onCopy(dir, func(copied string) (Contents, error) {
		if _, err := drive("rocksdb", nil, "ldb", "--db="+copied, "repair"); err != nil {
			return nil, err
		}
		return check("rocksdb", copied, "point-in-time")
	})
}

func driven(program, options string, modes map[string]string) Engine {
	return Engine{
		create: func(dir string) (store, error) { return &script{program: program, dir: dir, options: options}, nil },
		open:   func(dir, mode string) (Contents, error) { return check(program, dir, modes[mode]) },
	}
}

func drive(program string, stdin io.Reader, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, filepath.Join(os.Getenv(driversVariable), program), args...)
	cmd.Stdin, cmd.Stderr = stdin, &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w: %s", program, args[0], err, strings.TrimSpace(stderr.String()))
	}
	return string(out), nil
}

func check(program, dir, mode string) (Contents, error) {
	out, err := drive(program, nil, "check", dir, mode)
	if err != nil {
		return nil, err
	}
	contents := Contents{}
	for line := range strings.Lines(out) {
		_, pair, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
		keyHex, valueHex, _ := strings.Cut(pair, "\t")
		key, keyErr := hex.DecodeString(keyHex)
		value, valueErr := hex.DecodeString(valueHex)
		if keyErr != nil || valueErr != nil {
			return nil, fmt.Errorf("%s printed %q", program, line)
		}
		contents[string(key)] = string(value)
	}
	return contents, nil
}

// A script collects a driver's commands, and runs them on close.
type script struct {
	program, dir, options string
	lines                 bytes.Buffer
}

func (s *script) put(key, value []byte) error {
	_, err := fmt.Fprintf(&s.lines, "put 0 %x %x\nwrite\n", key, value)
	return err
}

func (s *script) flush() error {
	_, err := s.lines.WriteString("flush 0\n")
	return err
}

func (s *script) close() error {
	_, err := drive(s.program, &s.lines, "write", s.dir, s.options)
	return err
}
