package write

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/publish"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
)

func (l *Log) resolver() *source.Resolver {
	o := l.options
	return &source.Resolver{Formats: o.Formats, Format: o.Format, Payload: o.Settings.Payload, MaxRecord: o.MaxRecord}
}

// locate finds the file to write and the sequence to go on with.
func (l *Log) locate(ctx context.Context, path string) (err error) {
	if path == "" {
		return errors.New("the path is empty")
	}
	info, statErr := os.Stat(path)
	l.rotates = statErr == nil && info.IsDir() || os.IsPathSeparator(path[len(path)-1])
	path = l.resolver().Home(ctx, path)
	if l.dir, l.path = filepath.Dir(path), filepath.Clean(path); l.rotates {
		l.dir, l.path = l.path, ""
	} else if statErr == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is no regular file", path)
	}
	if l.options.Format != "" {
		if l.format, err = source.Named(l.options.Formats, l.options.Format); err != nil {
			return err
		}
	}
	db, err := l.database(ctx)
	switch {
	case err != nil:
		return err
	case db != nil:
		return l.locateIn(ctx, db)
	case l.rotates && l.format == nil:
		return l.errNoFormat(l.dir + " holds no logs yet")
	case l.rotates:
		l.path = dbdir.Of(l.format).NextPath(l.dir, "", l.options.Settings)
	case statErr == nil:
		return l.locateAlone(ctx)
	}
	return l.formatByName()
}

// database returns the locked database that the write concerns, or nil.
func (l *Log) database(ctx context.Context) (*source.Database, error) {
	// The directory says what it is: a --format that differs must not hide its lock.
	r := l.resolver()
	r.Format = ""
	db, _ := r.Open(ctx, l.dir) // most directories are no database
	switch {
	case db == nil || !l.rotates && (db.Layout().Loose || db.Find(l.path) == nil && !db.Format.Notices(filepath.Base(l.path), false)):
		return nil, nil
	case l.format != nil && l.format.Name() != db.Format.Name() && len(db.Control) > 0:
		return nil, fmt.Errorf("%w: %s is %s, not %s", ErrWrongFormat, l.dir, db.Format.Name(), l.format.Name())
	case !l.rotates && len(db.Control) == 0 && db.Find(l.path) == nil && !l.isNamedLike(db):
		return nil, nil
	}
	release, err := publish.Lock(db.Layout().Lock, db.Paths())
	if err != nil {
		return nil, err
	}
	l.release = release
	return l.resolver().Open(ctx, l.dir) // the engine may have run meanwhile
}

// isNamedLike reports whether the new file is meant to be one of db's logs.
func (l *Log) isNamedLike(db *source.Database) bool {
	if l.format != nil && l.format.Name() != db.Format.Name() {
		return false
	}
	return db.Format.Detect(nil, format.Hint{Name: filepath.Base(l.path)}).Affinity > 0
}

func (l *Log) locateIn(ctx context.Context, db *source.Database) error {
	l.format = db.Format
	for _, f := range db.Layout().Findings {
		if f.Error && (len(db.Control) > 0 || l.rotates) {
			return fmt.Errorf("%s: %s; see %s", f.Path, strings.TrimSuffix(f.Message, "."), words.Command("waltool", "verify", words.Operand(db.Path)))
		}
	}
	place, err := db.Place(l.options.Settings)
	if err != nil {
		return source.Blame(db.Path, err)
	}
	if asked := l.options.Settings.Region; asked != 0 && place.Stream >= 0 {
		if region, ok := format.Find(db.Layout().Streams[place.Stream].Attrs, "region"); ok && region.Num != asked {
			return fmt.Errorf("%s is region %d, not %d; name the root to write to another region", db.Path, region.Num, asked)
		}
	}
	if l.families = db.Layout().Families; db.Layout().Loose {
		l.result.Notes = append(l.result.Notes, "no MANIFEST is in view, so the sequence only follows these logs; "+
			"if they are a database's, append to its own directory instead, or its tables may hide the records")
	}
	var last *tail
	for _, log := range db.Live {
		if place.Stream >= 0 && log.Stream == &db.Layout().Streams[place.Stream] {
			if last, err = l.readTail(ctx, log, db.Path); err != nil {
				return err
			}
		}
	}
	l.numbers.next = max(l.numbers.next, place.MinSeq)
	if l.path, err = l.choosePath(filepath.Clean(place.Path)); err != nil {
		return err
	}
	l.inherit(db, place)
	if last != nil && last.path == l.path {
		return l.resumeAt(last)
	}
	if last != nil && !last.clean {
		l.uncut = last
	}
	return nil
}

// choosePath holds the file that the user named against the engine's place.
func (l *Log) choosePath(place string) (string, error) {
	later := follows(filepath.Base(l.path), filepath.Base(place))
	if l.path == "" || l.path == place || !publish.Exists(l.path) && later && filepath.Dir(l.path) == filepath.Dir(place) {
		return cmp.Or(l.path, place), nil
	}
	return "", fmt.Errorf("the engine would not see a record in %s, or not as its newest; append to %s, or to the directory", l.path, place)
}

var numbered = regexp.MustCompile(`^(\D*)(\d+)(.*)$`)

// follows reports whether name is spelt like newest, with a higher number.
func follows(name, newest string) bool {
	a, b := numbered.FindStringSubmatch(name), numbered.FindStringSubmatch(newest)
	if b == nil {
		return name > newest
	}
	return a != nil && a[1] == b[1] && a[3] == b[3] && (len(a[2]) == len(b[2]) && a[2] > b[2] || len(a[2]) > len(b[2]) && a[2][0] != '0')
}

// inherit gives new files what their neighbours have.
func (l *Log) inherit(db *source.Database, place dbdir.Placement) {
	s := &l.options.Settings
	if len(s.Variants) == 0 {
		s.Variants = place.Variants
	}
	if len(s.TimestampSizes) == 0 {
		s.TimestampSizes = map[uint32]uint16{}
		for id, family := range db.Layout().Families {
			if family.TimestampSize > 0 && !family.Dropped {
				s.TimestampSizes[id] = uint16(family.TimestampSize)
			}
		}
	}
	if paths := db.Paths(); len(paths) > 0 {
		l.like, _ = os.Stat(paths[len(paths)-1]) // without it the file is the user's own
	}
}

// locateAlone resumes a file that belongs to no database.
func (l *Log) locateAlone(ctx context.Context) error {
	target, err := l.resolver().Resolve(ctx, l.path)
	if err == nil {
		err = publish.CheckClosed("", []string{l.path})
	}
	if err != nil {
		return err
	}
	t, err := l.readTail(ctx, target.Logs[0], l.path)
	if err != nil {
		return err
	}
	if t.codec != nil {
		l.format, err = source.Named(l.options.Formats, t.codec.Traits().Format)
	} else {
		err = l.formatByName()
	}
	return cmp.Or(err, l.resumeAt(t))
}

func (l *Log) resumeAt(t *tail) error {
	if l.resume, l.codec = t, t.codec; t.codec == nil {
		return nil
	}
	l.traits = t.codec.Traits()
	has := strings.Split(l.traits.Variant, ",")
	for _, variant := range l.options.Settings.Variants {
		if !slices.Contains(has, variant) {
			l.result.Notes = append(l.result.Notes, fmt.Sprintf("%s keeps its own form; the variant %s is for new files", t.path, variant))
		}
	}
	return nil
}

func (l *Log) formatByName() error {
	if l.format != nil {
		return nil
	}
	name := filepath.Base(l.path)
	for _, f := range l.options.Formats {
		if f.Detect(nil, format.Hint{Name: name}).Default {
			l.format, l.result.ByName = f, true
			return nil
		}
	}
	return l.errNoFormat(l.path + " has no typical name")
}

func (l *Log) errNoFormat(why string) error {
	return fmt.Errorf("%s, so %w (%s)", why, ErrNoFormat, strings.Join(source.Names(l.options.Formats), ", "))
}

// checkRegion refuses a region where that makes no difference to a log's place.
func (l *Log) checkRegion() error {
	engine, region := dbdir.Of(l.format), l.options.Settings.Region
	first := func(region uint64) string {
		return engine.NextPath("root", "", format.Settings{Region: region, Time: l.options.Settings.Time})
	}
	if region != 0 && first(region) == first(0) {
		return fmt.Errorf("%s: a %s log has no regions; leave the region out", l.path, l.format.Name())
	}
	return nil
}
