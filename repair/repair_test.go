package repair

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/all"
	"github.com/waltool/waltool/internal/corrupt"
	"github.com/waltool/waltool/internal/fixture"
	"github.com/waltool/waltool/internal/publish"
	"github.com/waltool/waltool/scan"
)

// damagedDatabase makes one with an empty CURRENT and three logs of 50 records, of
// which the first two have a flipped bit each.
func damagedDatabase(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "db")
	fixture.LevelDB(t, dir, 50, 50, 50)
	for _, name := range []string{"000003.log", "000004.log"} {
		data, err := os.ReadFile(filepath.Join(dir, name))
		fixture.Check(t, err)
		data[440] ^= 1
		fixture.Check(t, os.WriteFile(filepath.Join(dir, name), data, 0o644))
	}
	fixture.Check(t, os.WriteFile(filepath.Join(dir, "CURRENT"), nil, 0o644))
	return dir
}

// visible returns the files that an engine would look at.
func visible(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := fixture.Snapshot(t, dir)
	maps.DeleteFunc(files, func(name, _ string) bool { return publish.IsDraft(name) || strings.Contains(name, ".bak/") })
	return files
}

// A faultyDisk writes down its operations, and fails one. If dies is set, it fails
// all later ones too, as if the process had been killed.
type faultyDisk struct {
	publish.FS
	mutex  sync.Mutex
	log    []string
	failAt int
	dies   bool
	// spoil makes writes go wrong without an error.
	spoil bool
}

func (d *faultyDisk) do(operation, path string, act func() error) error {
	d.mutex.Lock()
	d.log = append(d.log, operation+" "+path)
	n := len(d.log)
	d.mutex.Unlock()
	if d.failAt > 0 && (n == d.failAt || d.dies && n > d.failAt) {
		return &fs.PathError{Op: operation, Path: path, Err: syscall.ENOSPC}
	}
	return act()
}

func (d *faultyDisk) OpenFile(path string, flag int, mode fs.FileMode) (publish.File, error) {
	f := &faultyFile{disk: d, path: path}
	return f, d.do("open", path, func() (err error) { f.File, err = d.FS.OpenFile(path, flag, mode); return err })
}

func (d *faultyDisk) Mkdir(path string, mode fs.FileMode) error {
	return d.do("mkdir", path, func() error { return d.FS.Mkdir(path, mode) })
}

func (d *faultyDisk) Link(from, to string) error {
	return d.do("name", from, func() error { return d.FS.Link(from, to) })
}

func (d *faultyDisk) Rename(from, to string) error {
	return d.do("name", from, func() error { return d.FS.Rename(from, to) })
}

func (d *faultyDisk) Remove(path string) error {
	return d.do("remove", path, func() error { return d.FS.Remove(path) })
}

func (d *faultyDisk) RemoveAll(path string) error {
	return d.do("remove", path, func() error { return d.FS.RemoveAll(path) })
}

type faultyFile struct {
	publish.File
	disk *faultyDisk
	path string
}

func (f *faultyFile) WriteAt(b []byte, off int64) (n int, err error) {
	if f.disk.spoil {
		b[len(b)/2] ^= 1
	}
	return n, f.disk.do("write", f.path, func() error { n, err = f.File.WriteAt(b, off); return err })
}

func (f *faultyFile) Sync() error { return f.disk.do("sync", f.path, f.File.Sync) }

func (f *faultyFile) Chmod(mode fs.FileMode) error {
	return f.disk.do("chmod", f.path, func() error { return f.File.Chmod(mode) })
}

func (f *faultyFile) Close() error {
	err := f.File.Close()
	return f.disk.do("close", f.path, func() error { return err })
}

// fastDisk does not wait for the device, since these tests lose no power.
type fastDisk struct{ publish.FS }

type unsyncedFile struct{ publish.File }

func (unsyncedFile) Sync() error { return nil }

func (d fastDisk) OpenFile(path string, flag int, mode fs.FileMode) (publish.File, error) {
	f, err := d.FS.OpenFile(path, flag, mode)
	return unsyncedFile{f}, err
}

func repairOn(t *testing.T, disk *faultyDisk, path string, o Options) (*Report, error) {
	t.Helper()
	disk.FS, o.Formats = fastDisk{publish.Real().FS}, all.Formats()
	return run(t.Context(), publish.Disk{FS: disk}, path, o)
}

func mustRepair(t *testing.T, path string, o Options) *Report {
	t.Helper()
	report, err := repairOn(t, &faultyDisk{}, path, o)
	fixture.Check(t, err)
	return report
}

func TestEachFailingOperationLeavesTheOriginalOrTheRepair(t *testing.T) {
	for _, policy := range []scan.Policy{scan.Stop, scan.Salvage} {
		for _, inPlace := range []bool{true, false} {
			options := func(dir string) (o Options, result string) {
				if inPlace {
					return Options{OnDamage: policy, InPlace: true, Backup: dir + ".backup", LostAndFound: dir + ".lost"}, dir
				}
				return Options{OnDamage: policy, Out: dir + ".out"}, dir + ".out"
			}
			dir, whole := damagedDatabase(t), &faultyDisk{}
			original := visible(t, dir)
			o, result := options(dir)
			_, err := repairOn(t, whole, dir, o)
			fixture.Check(t, err)
			repaired := visible(t, result)

			for i := range 2 * len(whole.log) {
				dir, disk := damagedDatabase(t), &faultyDisk{failAt: 1 + i/2, dies: i%2 == 1}
				o, result := options(dir)
				_, err := repairOn(t, disk, dir, o)
				what := fmt.Sprintf("%s, in place %t, %q fails, dies %t", policy, inPlace, whole.log[i/2], disk.dies)
				if err != nil && strings.Contains(err.Error(), "waltool-draft") {
					t.Fatalf("%s: the error names a draft: %v", what, err)
				}
				if err != nil && !inPlace && (!strings.HasPrefix(err.Error(), "cannot write "+result) || !strings.HasSuffix(err.Error(), dir+" is unchanged")) {
					t.Fatalf("%s: %v", what, err)
				}
				if inPlace {
					checkHalfDone(t, what, visible(t, dir), original, repaired, o.Backup)
				} else if !maps.Equal(visible(t, dir), original) {
					t.Fatalf("%s: the input has changed", what)
				}
				if err != nil && (inPlace || !publish.Exists(result)) {
					mustRepair(t, dir, o)
				}
				if !maps.Equal(visible(t, result), repaired) {
					t.Fatalf("%s: after %v the repair is not complete", what, err)
				}
			}
		}
	}
}

func checkHalfDone(t *testing.T, what string, now, original, repaired map[string]string, backup string) {
	t.Helper()
	earlierDone := false
	for _, name := range slices.Sorted(maps.Keys(original)) {
		done := now[name] != original[name]
		if len(now) != len(original) || done && (now[name] != repaired[name] || fixture.Snapshot(t, backup)[name] != original[name]) {
			t.Fatalf("%s: %s is neither the original, nor repaired and backed up", what, name)
		}
		if strings.HasSuffix(name, ".log") && earlierDone && now[name] != repaired[name] {
			t.Fatalf("%s: the damage is gone, while %s still waits for its change", what, name)
		}
		earlierDone = earlierDone || done
	}
}

func TestADraftIsSyncedBeforeItIsNamedAndItsDirectoryAfter(t *testing.T) {
	dir := damagedDatabase(t)
	for _, o := range []Options{{Out: dir + ".out"}, {InPlace: true}} {
		disk, named := &faultyDisk{}, 0
		_, err := repairOn(t, disk, dir, o)
		fixture.Check(t, err)
		for i, line := range disk.log {
			draft, isNaming := strings.CutPrefix(line, "name ")
			if !isNaming || !publish.IsDraft(filepath.Base(draft)) {
				continue
			}
			named++
			synced := slices.Index(disk.log[:i], "sync "+draft)
			if synced < 0 || slices.Contains(disk.log[synced:], "write "+draft) {
				t.Errorf("%s gets its name before it is durable", draft)
			}
			if runtime.GOOS != "windows" && !slices.Contains(disk.log[i:], "sync "+filepath.Dir(draft)) {
				t.Errorf("the name of %s is never made durable", draft)
			}
		}
		if named < 3 {
			t.Errorf("only %d files were published", named)
		}
	}
}

func TestOutputThatDoesNotVerifyIsNotPublished(t *testing.T) {
	dir := damagedDatabase(t)
	out := filepath.Join(t.TempDir(), "out.log")
	_, err := repairOn(t, &faultyDisk{spoil: true}, filepath.Join(dir, "000003.log"), Options{Out: out})
	if err == nil || !strings.Contains(err.Error(), "does not verify") || len(fixture.Snapshot(t, filepath.Dir(out))) > 0 {
		t.Fatalf("%v, and left %v", err, fixture.Snapshot(t, filepath.Dir(out)))
	}
}

func TestWhatEachPolicyKeeps(t *testing.T) {
	for _, c := range []struct {
		options          Options
		records, changes int
	}{
		{Options{OnDamage: scan.Stop}, 10, 4},
		{Options{OnDamage: scan.Skip}, 70, 3},
		{Options{OnDamage: scan.Salvage}, 148, 3},
		{Options{OnDamage: scan.Stop, Correct: true}, 150, 3},
	} {
		dir, o := damagedDatabase(t), c.options
		original := visible(t, dir)
		o.DryRun = true
		rehearsed := mustRepair(t, dir, o)
		o.DryRun, o.InPlace, o.LostAndFound = false, true, dir+".lost"
		report := mustRepair(t, dir, o)
		if int(report.Records) != c.records || len(report.Changes) != c.changes || rehearsed.Records != report.Records || rehearsed.LostBytes != report.LostBytes {
			t.Errorf("%+v: %+v, and a dry run %+v", c.options, report, rehearsed)
		}
		var saved int64
		for name, lost := range fixture.Snapshot(t, filepath.Dir(dir)) {
			var start, end int
			if log, place, ok := strings.Cut(strings.TrimPrefix(name, "db.lost/"), ".log."); ok {
				_, err := fmt.Sscanf(place, "%d-%d.lost", &start, &end)
				if saved += int64(len(lost)); err != nil || original[log+".log"][start:end] != lost {
					t.Errorf("%s does not hold the bytes that it names", name)
				}
			}
		}
		before := fixture.Snapshot(t, dir)
		if again := mustRepair(t, dir, o); saved != report.LostBytes || len(again.Changes) > 0 || !maps.Equal(before, fixture.Snapshot(t, dir)) {
			t.Errorf("%+v: %d of %d lost bytes are saved, and a second run makes %+v", c.options, saved, report.LostBytes, again)
		}
	}
}

func TestEveryFormatKeepsItsFormAndItsMode(t *testing.T) {
	for _, kind := range fixture.Kinds() {
		damaged := kind.Write(t, 1, fixture.Sizes(1, 200)...).Damaged(t, corrupt.Spec{Kind: corrupt.Remove, Record: 20, Size: 5})
		path := damaged.Save(t, t.TempDir())
		fixture.Check(t, os.Chmod(path, 0o640))
		out := filepath.Join(t.TempDir(), "copy-"+damaged.Name+".repaired") // numbered directories side by side are HoraeDB's regions
		report := mustRepair(t, path, Options{Out: out, OnDamage: scan.Salvage})

		file, err := scan.Open(out, all.Formats(), format.Hint{})
		fixture.Check(t, err)
		spans := fixture.Read(t, file.Bytes, damaged.Codec, scan.Options{})
		fixture.Check(t, file.Close())
		if want := fixture.Bodies(damaged.Scan(t, scan.Options{OnDamage: scan.Salvage})); report.Records < 198 || len(spans.Of(scan.Damage)) > 0 || !slices.Equal(fixture.Bodies(spans), want) {
			t.Errorf("%s: %d records of %d, and the damage %+v", kind, report.Records, len(want), spans.Of(scan.Damage))
		}
		if info, err := os.Stat(out); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o640 {
			t.Errorf("%s: the mode is %v, %v", kind, info.Mode(), err)
		}
		if fixture.Snapshot(t, filepath.Dir(path))[damaged.Name] != string(damaged.Bytes) {
			t.Errorf("%s: the input has changed", kind)
		}
	}
}

func TestRefusalsChangeNothing(t *testing.T) {
	dir := damagedDatabase(t)
	root, log := filepath.Dir(dir), filepath.Join(dir, "000003.log")
	in := func(names ...string) string { return filepath.Join(append([]string{root}, names...)...) }
	manifest := fixture.Snapshot(t, dir)["MANIFEST-000002"]
	for name, content := range map[string]string{
		"taken": "precious", "torn.log": fixture.Snapshot(t, dir)["000003.log"][:20], "torn-manifest": manifest + manifest[:20],
	} {
		fixture.Check(t, os.WriteFile(in(name), []byte(content), 0o644))
	}
	before := fixture.Snapshot(t, root)
	for _, c := range []struct {
		path    string
		options Options
		want    string
	}{
		{log, Options{}, "needs a path"},
		{log, Options{Out: in("taken")}, ErrExists.Error()},
		{log, Options{Out: in("no", "copy")}, "create the directory " + in("no") + " first; " + log + " is unchanged"},
		{dir, Options{Out: in("no", "copy"), DryRun: true}, "create the directory"},
		{log, Options{Out: in("db", "..", "db", "000003.log"), Force: true}, "is the input"},
		{log, Options{Out: in("db", "000007.log")}, "would replay it"},
		{log, Options{Out: dir, Force: true}, "is a directory"},
		{dir, Options{Out: in("db", "copy")}, "neither inside"},
		{dir, Options{Out: root}, "nor around"},
		{dir, Options{Out: in("taken"), Force: true}, "not an empty directory"},
		{dir, Options{InPlace: true, Backup: dir}, "would replay it"},
		{dir, Options{InPlace: true, OnlyTails: true}, ErrChoose.Error()},
		{log, Options{Out: in("new"), Format: "kevo"}, "not kevo"},
		{in("torn.log"), Options{InPlace: true}, "only a guess"},
		{in("torn-manifest"), Options{Out: in("new")}, "MANIFEST"},
	} {
		if _, err := repairOn(t, &faultyDisk{}, c.path, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %+v: %v", c.path, c.options, err)
		}
		if !maps.Equal(fixture.Snapshot(t, root), before) {
			t.Fatalf("%s with %+v has changed a file", c.path, c.options)
		}
	}
}

func TestAnOpenDatabaseIsLeftAlone(t *testing.T) {
	dir := damagedDatabase(t)
	release, err := publish.Lock(filepath.Join(dir, "LOCK"), nil)
	fixture.Check(t, err)
	defer release()
	for _, o := range []Options{{InPlace: true}, {Out: dir + ".out"}, {InPlace: true, DryRun: true}} {
		if _, err := repairOn(t, &faultyDisk{}, dir, o); !errors.Is(err, ErrInUse) {
			t.Errorf("%+v: %v", o, err)
		}
	}
}

func TestAFailedBackupIsNotLeftBehind(t *testing.T) {
	whole := &faultyDisk{}
	_, err := repairOn(t, whole, damagedDatabase(t), Options{InPlace: true})
	fixture.Check(t, err)
	failures := 0
	for i, operation := range whole.log {
		if !strings.HasPrefix(operation, "sync ") || !strings.HasSuffix(operation, ".bak") {
			continue
		}
		dir := damagedDatabase(t)
		before := fixture.Snapshot(t, dir)
		_, err := repairOn(t, &faultyDisk{failAt: i + 1}, dir, Options{InPlace: true})
		left, _ := filepath.Glob(filepath.Join(dir, "*.bak"))
		if failures++; err == nil || len(left) > 0 || !maps.Equal(fixture.Snapshot(t, dir), before) {
			t.Errorf("%s fails with %v, and leaves %v", operation, err, left)
		}
	}
	if failures == 0 && runtime.GOOS != "windows" {
		t.Error("no backup was synced")
	}
}
