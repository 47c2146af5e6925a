package repair

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/publish"
	"github.com/waltool/waltool/scan"
)

// draft writes a step's result for the name target, durable and verified. It also
// returns what reading the log found, if the step is a rewriting.
func (j *job) draft(ctx context.Context, s *step, target string) (*publish.Draft, *diagnose.Report, error) {
	like, err := likeness(s.Path)
	if err != nil {
		return nil, nil, err
	}
	draft, err := j.disk.Draft(target, like)
	if err != nil {
		return nil, nil, err
	}
	var check func() error
	var read *diagnose.Report
	if s.Action == Rewritten {
		var codec format.Codec
		codec, read, err = j.rewrite(ctx, s, draft)
		check = func() error { return j.verify(ctx, draft.Path, codec, s) }
	} else {
		_, err = draft.Write(s.content)
	}
	if err == nil {
		err = draft.Seal(check)
	}
	if err != nil {
		draft.Discard()
		return nil, nil, err
	}
	return draft, read, nil
}

// likeness returns the mode and the owner for the file that takes path's place.
func likeness(path string) (fs.FileInfo, error) {
	if info, err := os.Stat(path); err == nil {
		return info, nil
	}
	dir, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	return publish.FileIn(dir), nil
}

const largeHeap = 48 << 20

// verify reads a rewritten log as the engine will: strictly, and by blocks.
func (j *job) verify(ctx context.Context, path string, codec format.Codec, s *step) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	// Otherwise a large record would be held twice: as garbage, and read again.
	var memory runtime.MemStats
	if runtime.ReadMemStats(&memory); memory.HeapInuse > largeHeap {
		debug.FreeOSMemory()
	}
	o := diagnose.Counting(scan.Options{MaxRecord: j.MaxRecord, Jobs: j.Jobs})
	var tally scan.Tally
	for span, err := range scan.Scan(ctx, io.NewSectionReader(file, 0, info.Size()), codec, o) {
		if err != nil {
			return err
		}
		if span.Kind == scan.Damage || span.Kind == scan.Stale {
			return fmt.Errorf("the repaired copy of %s does not verify at offset %d, and is thrown away; check the disk", s.Path, span.Off)
		}
		tally.Add(span)
	}
	if tally.Records < s.Records && !j.Upgrade {
		return fmt.Errorf("the repaired copy of %s holds %d of %d records, and is thrown away; check the disk", s.Path, tally.Records, s.Records)
	}
	return nil
}

// rehearse does all of a repair but the writing.
func (j *job) rehearse(ctx context.Context) error {
	if j.Out != "" && j.target.IsDir {
		if _, err := j.relocate(); err != nil {
			return err
		}
	}
	for _, s := range j.steps {
		if s.Action == Rewritten {
			if _, _, err := j.rewrite(ctx, s, io.Discard); err != nil {
				return err
			}
		}
	}
	return nil
}
