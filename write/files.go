package write

import (
	"cmp"
	"fmt"
	"path/filepath"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
)

// chooseCodec settles the bytes of a new file. first is its first record, or nil.
func (l *Log) chooseCodec(first *format.Entry) (err error) {
	s := l.options.Settings
	s.Name = filepath.Base(l.path)
	if l.codec, err = l.format.New(s); err != nil {
		return err
	}
	if payload := payloadOf(first); s.Payload == format.Auto && payload != format.Auto && l.codec.Traits().BlockSize > 0 {
		s.Payload, l.options.Settings.Payload = payload, payload
		if l.codec, err = l.format.New(s); err != nil {
			return err
		}
	}
	l.traits = l.codec.Traits()
	return nil
}

// payloadOf tells what kind of log a first record asks for: bytes that say nothing
// about themselves are an application's own.
func payloadOf(e *format.Entry) format.Payload {
	if e == nil || e.Meta || e.HasSeq || e.Form != format.AsPayload {
		return format.Auto
	}
	switch kind, described := format.Find(e.Attrs, "kind"); {
	case !described:
		return format.Raw
	case kind.String() == "edit":
		return format.Manifest
	}
	return format.Auto
}

// start opens the file at l.path for its first record, or nil.
func (l *Log) start(first *format.Entry) (err error) {
	if l.codec == nil {
		if err := l.chooseCodec(first); err != nil {
			return err
		}
	}
	var o format.WriterOptions
	if l.rotates || l.traits.Preallocated || l.options.FileSize > 0 {
		o.Limit = cmp.Or(l.options.FileSize, l.traits.FileSize)
	}
	if l.options.FileSize > 0 && l.traits.FileSize == 0 {
		return fmt.Errorf("%s does not start a new log at a size, so it takes no segment size", l.traits.Format)
	}
	if l.resume != nil {
		if o.Offset, o.Meta = l.resume.end, l.resume.meta; l.traits.Preallocated && l.resume.size > 0 {
			o.Limit = l.resume.size
		}
		l.file, err = l.disk.Extend(l.path, o.Offset)
	} else {
		err = l.create()
	}
	if err != nil {
		return err
	}
	if l.traits.Preallocated {
		o.Extent.Size = o.Limit
	}
	l.touched, l.result.Files = append(l.touched, l.file), append(l.result.Files, l.path)
	l.writer, l.unsynced = l.codec.NewWriter(l.file, o), 0
	return nil
}

func (l *Log) create() (err error) {
	if t := l.uncut; t != nil {
		l.uncut = nil
		before, err := l.disk.Extend(t.path, t.end)
		if err != nil {
			return err
		}
		l.touched = append(l.touched, before)
		if err := cmp.Or(before.Cut(t.end), before.Close(l.options.Sync != SyncNone)); err != nil {
			return err
		}
	}
	if dir := filepath.Dir(l.path); l.rotates {
		l.madeDirs = append(missingDirs(dir), l.madeDirs...)
		if err := l.disk.MakeDir(dir, nil); err != nil {
			return err
		}
	}
	l.file, err = l.disk.Create(l.path, l.like)
	return err
}

// finishFile ends the current file, and cuts off what lay behind its last record.
func (l *Log) finishFile() error {
	if err := l.writer.Close(); err != nil {
		return err
	}
	if !l.traits.Preallocated {
		if err := l.file.Cut(l.writer.Offset()); err != nil {
			return err
		}
	}
	return l.file.Close(l.options.Sync != SyncNone)
}

// namedByFormat reports whether the file's name is as typical as one that the
// format would give. Only then are the files behind it a sequel, and no litter.
func (l *Log) namedByFormat() bool {
	affinity := func(path string) int { return l.format.Detect(nil, format.Hint{Name: filepath.Base(path)}).Affinity }
	return affinity(l.path) >= affinity(dbdir.Of(l.format).NextPath(l.dir, "", l.options.Settings))
}

func (l *Log) rotate(first *format.Entry) error {
	if !l.rotates && len(l.result.Files) == 1 && !l.namedByFormat() {
		return fmt.Errorf("%s is full, and its name is not one that %s would continue; for several files, name a directory, with a slash at its end",
			l.path, l.traits.Format)
	}
	if err := l.finishFile(); err != nil {
		return err
	}
	l.path, l.resume = dbdir.Of(l.format).NextPath(l.dir, l.path, l.options.Settings), nil
	return l.start(first)
}
