// Package enginetest holds waltool against the real engines. It is a module of
// its own, so that waltool's users never download them.
//
// Pebble and goleveldb run in process. LevelDB and RocksDB run through the driver
// programs "leveldb" and "rocksdb" in the directory that WALTOOL_ENGINES names,
// and are left out if it is unset. A driver has two commands:
//
//	write DIR [OPTIONS]  runs "put 0 KEY VALUE", "write" and "flush 0" from stdin
//	check DIR MODE       opens a copy and prints "0<TAB>KEY<TAB>VALUE", in hex
package enginetest

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/waltool/waltool/format/blocklog"
)

// An Engine is one real engine with one set of options.
type Engine struct {
	Name    string
	Dialect blocklog.Dialect
	// Modes are the forecast's names for its default and its strictest mode.
	Modes []string

	create func(dir string) (store, error)
	open   func(dir, mode string) (Contents, error)
}

// A store is a database that is being filled, one record for each put.
type store interface {
	put(key, value []byte) error
	flush() error
	close() error
}

// Contents are the keys and values of a database.
type Contents map[string]string

// Key returns the key of the n-th record, from 0.
func Key(n int) string { return fmt.Sprintf("key%05d", n) }

// Value returns the 100 bytes that belong to Key(n).
func Value(n int) string { return strings.Repeat(fmt.Sprintf("value%05d", n), 10) }

// Count returns how many of the records from and up to to have their right value.
func (c Contents) Count(from, to int) (right int) {
	for n := from; n < to; n++ {
		if c[Key(n)] == Value(n) {
			right++
		}
	}
	return right
}

// All lists the engines that can run here.
func All() []Engine {
	engines := []Engine{goLevelDB(), PebbleV1("pebble1", false), PebbleV1("pebble1-markers", true), PebbleV2()}
	if HaveDrivers() {
		engines = append(engines, LevelDB(), RocksDB("rocksdb", ""),
			RocksDB("rocksdb-recycled", "recycle_log_file_num=2"),
			RocksDB("rocksdb-zstd", "wal_compression=kZSTD"),
			RocksDB("rocksdb-tracked", "track_and_verify_wals=true;track_and_verify_wals_in_manifest=true"),
			RocksDB("rocksdb-blobs", "enable_blob_files=true"))
	}
	return engines
}

// Create makes a database of consecutive records in runs of these lengths. Each
// run but the last is flushed to a table.
func (e Engine) Create(dir string, runs ...int) error {
	s, err := e.create(dir)
	if err != nil {
		return err
	}
	return errors.Join(fill(s, runs), s.close())
}

// CreateInOneLog makes a database whose n records, up to 2 MiB, share one log.
func (e Engine) CreateInOneLog(dir string, n int) error {
	s, err := e.create(dir)
	if err != nil {
		return err
	}
	if small, ok := s.(interface{ growMemtable() error }); ok {
		err = small.growMemtable()
	}
	return errors.Join(err, fill(s, []int{n}), s.close())
}

func fill(s store, runs []int) error {
	n := 0
	for i, length := range runs {
		for end := n + length; n < end; n++ {
			if err := s.put([]byte(Key(n)), []byte(Value(n))); err != nil {
				return err
			}
		}
		if i < len(runs)-1 {
			if err := s.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Open returns what the engine finds in a copy of dir, since opening rewrites it.
func (e Engine) Open(dir, mode string) (Contents, error) {
	return onCopy(dir, func(copied string) (Contents, error) { return e.open(copied, mode) })
}

// OpenStrictly is Open in the strictest mode.
func (e Engine) OpenStrictly(dir string) (Contents, error) {
	return e.Open(dir, e.Modes[len(e.Modes)-1])
}

func onCopy(dir string, read func(copied string) (Contents, error)) (_ Contents, err error) {
	scratch, err := os.MkdirTemp("", "enginetest")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
	copied := filepath.Join(scratch, "db")
	if err := os.CopyFS(copied, os.DirFS(dir)); err != nil {
		return nil, err
	}
	return read(copied)
}

// An iterator is what the Go engines' iterators have in common.
type iterator interface {
	First() bool
	Next() bool
	Key() []byte
	Value() []byte
	Error() error
}

func collect(it iterator) (Contents, error) {
	contents := Contents{}
	for more := it.First(); more; more = it.Next() {
		contents[string(it.Key())] = string(it.Value())
	}
	return contents, it.Error()
}
