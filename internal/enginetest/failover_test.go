package enginetest_test

import (
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/wal"

	"github.com/waltool/waltool/internal/enginetest"
)

// A stallingFS is a disk on which the syncs of logs hang, once it is told to.
type stallingFS struct {
	vfs.FS
	stalled atomic.Bool
	resume  chan struct{}
}

func (fs *stallingFS) Create(name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := fs.FS.Create(name, c)
	if err != nil || !strings.HasSuffix(name, ".log") {
		return file, err
	}
	return stallingFile{file, fs}, nil
}

type stallingFile struct {
	vfs.File
	fs *stallingFS
}

func (f stallingFile) SyncData() error {
	if f.fs.stalled.Load() {
		<-f.fs.resume
	}
	return f.File.SyncData()
}

// writeWithFailover needs no timing: the write that stalls returns only once
// Pebble has repeated it in the secondary directory.
func (db *database) writeWithFailover(secondary string, n int) {
	disk := &stallingFS{FS: vfs.Default, resume: make(chan struct{})}
	store, err := pebble.Open(db.dir, &pebble.Options{
		FS: disk, FormatMajorVersion: pebble.FormatNewest,
		WALFailover: &pebble.WALFailoverOptions{
			Secondary: wal.Dir{FS: vfs.Default, Dirname: secondary},
			FailoverOptions: wal.FailoverOptions{
				UnhealthyOperationLatencyThreshold: func() (time.Duration, bool) { return time.Millisecond, disk.stalled.Load() },
			},
		},
	})
	db.must(err)
	for i := range n {
		if i == n/2 {
			disk.stalled.Store(true)
		}
		db.must(store.Set([]byte(enginetest.Key(i)), []byte(enginetest.Value(i)), pebble.Sync))
	}
	close(disk.resume)
	db.must(store.Close())
}

func testFailover(db *database) {
	const n = 40
	secondary := db.TempDir()
	db.writeWithFailover(secondary, n)
	db.succeed("verify", db.dir)
	db.expectRecords(0, n)
	records := db.records()
	if filepath.Dir(records[n-1].File) != secondary {
		db.Fatalf("the last record is in %s", records[n-1].File)
	}

	// The stalled write may be torn in the first part, and is whole in the second.
	first, err := os.ReadFile(records[0].File)
	db.must(err)
	db.must(os.WriteFile(records[0].File, first[:records[n/2-1].Offset+200], 0o600))
	db.succeed("verify", db.dir)
	db.expectRecords(0, n)

	db.succeed("append", db.dir, "--put", enginetest.Key(n)+"="+enginetest.Value(n))
	out := filepath.Join(db.TempDir(), "out")
	db.succeed("repair", db.dir, "-o", out)
	db.must(os.RemoveAll(secondary))
	db.expectAll(out, db.strictest(), n+1)
}
