package enginetest

import (
	"errors"

	"github.com/syndtr/goleveldb/leveldb"
	"github.com/syndtr/goleveldb/leveldb/opt"
	"github.com/syndtr/goleveldb/leveldb/util"

	"github.com/waltool/waltool/format/blocklog"
)

func goLevelDB() Engine {
	return Engine{
		Name: "goleveldb", Dialect: blocklog.LevelDB, Modes: []string{"default", "StrictAll"},
		create: func(dir string) (store, error) {
			db, err := leveldb.OpenFile(dir, nil)
			return goLevelDBStore{db}, err
		},
		open: func(dir, mode string) (Contents, error) {
			o := &opt.Options{ErrorIfMissing: true}
			if mode == "StrictAll" {
				o.Strict = opt.StrictAll
			}
			db, err := leveldb.OpenFile(dir, o)
			if err != nil {
				return nil, err
			}
			it := db.NewIterator(nil, nil)
			contents, err := collect(it)
			it.Release()
			return contents, errors.Join(err, db.Close())
		},
	}
}

type goLevelDBStore struct{ db *leveldb.DB }

func (s goLevelDBStore) put(key, value []byte) error { return s.db.Put(key, value, nil) }
func (s goLevelDBStore) flush() error                { return s.db.CompactRange(util.Range{}) }
func (s goLevelDBStore) close() error                { return s.db.Close() }
