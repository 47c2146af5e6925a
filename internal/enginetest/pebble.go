package enginetest

import (
	"errors"

	pebble1 "github.com/cockroachdb/pebble"
	"github.com/cockroachdb/pebble/v2"

	"github.com/waltool/waltool/format/blocklog"
)

// A pebbleDB is either major version's database, given its write options.
type pebbleDB[Options pebble.WriteOptions | pebble1.WriteOptions] interface {
	Set(key, value []byte, o *Options) error
	Delete(key []byte, o *Options) error
	Flush() error
	Close() error
}

type pebbleStore[Options pebble.WriteOptions | pebble1.WriteOptions] struct {
	db           pebbleDB[Options]
	sync, noSync *Options
	puts         int
}

// put syncs now and then, which gives the newest format its sync offsets.
func (s *pebbleStore[Options]) put(key, value []byte) error {
	const syncEvery = 100
	if s.puts++; s.puts%syncEvery == 0 {
		return s.db.Set(key, value, s.sync)
	}
	return s.db.Set(key, value, s.noSync)
}

// growMemtable leaves no key behind. Pebble's memtable starts at 256 KiB and
// doubles each time that it fills, and each one has a log of its own.
func (s *pebbleStore[Options]) growMemtable() error {
	key, value := []byte("filler"), make([]byte, 1<<10)
	for range 4 << 10 {
		if err := s.db.Set(key, value, s.noSync); err != nil {
			return err
		}
	}
	return errors.Join(s.db.Delete(key, s.noSync), s.db.Flush())
}

func (s *pebbleStore[Options]) flush() error { return s.db.Flush() }
func (s *pebbleStore[Options]) close() error { return s.db.Close() }

// PebbleV1 writes the oldest format, which has CURRENT, or the newest.
func PebbleV1(name string, newest bool) Engine {
	return Engine{
		Name: name, Dialect: blocklog.Pebble, Modes: []string{"default"},
		create: func(dir string) (store, error) {
			o := &pebble1.Options{DisableAutomaticCompactions: true}
			if newest {
				o.FormatMajorVersion = pebble1.FormatNewest
			}
			db, err := pebble1.Open(dir, o)
			return &pebbleStore[pebble1.WriteOptions]{db: db, sync: pebble1.Sync, noSync: pebble1.NoSync}, err
		},
		open: func(dir, _ string) (Contents, error) {
			db, err := pebble1.Open(dir, &pebble1.Options{ErrorIfNotExists: true})
			if err != nil {
				return nil, err
			}
			it, err := db.NewIter(nil)
			if err != nil {
				return nil, errors.Join(err, db.Close())
			}
			contents, err := collect(it)
			return contents, errors.Join(err, it.Close(), db.Close())
		},
	}
}

// PebbleV2 writes the newest format.
func PebbleV2() Engine {
	return Engine{
		Name: "pebble2", Dialect: blocklog.Pebble, Modes: []string{"default"},
		create: func(dir string) (store, error) {
			db, err := pebble.Open(dir, &pebble.Options{DisableAutomaticCompactions: true, FormatMajorVersion: pebble.FormatNewest})
			return &pebbleStore[pebble.WriteOptions]{db: db, sync: pebble.Sync, noSync: pebble.NoSync}, err
		},
		open: func(dir, _ string) (Contents, error) {
			db, err := pebble.Open(dir, &pebble.Options{ErrorIfNotExists: true})
			if err != nil {
				return nil, err
			}
			it, err := db.NewIter(nil)
			if err != nil {
				return nil, errors.Join(err, db.Close())
			}
			contents, err := collect(it)
			return contents, errors.Join(err, it.Close(), db.Close())
		},
	}
}
