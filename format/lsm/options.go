package lsm

import (
	"path/filepath"
	"strings"
)

const (
	// maxOptionsSize is room for some thousand column families.
	maxOptionsSize = 64 << 20

	walDirKey       = "wal_dir"
	secondaryDirKey = "secondary_dir"
)

// options holds the first value of each key in an OPTIONS file. The settings of
// the whole database come before those of its families, so sections do not matter.
type options map[string]string

// readOptions reads the newest OPTIONS file that says whose it is.
func readOptions(dir string, files listing) options {
	names := files[optionsFile]
	for i := len(names) - 1; i >= 0; i-- {
		text, err := readHead(filepath.Join(dir, names[i].name), maxOptionsSize)
		if err != nil {
			continue
		}
		found := options{}
		for line := range strings.Lines(string(text)) {
			if key, value, ok := splitOption(line); ok && !found.has(key) {
				found[key] = value
			}
		}
		if _, ok := found.engine(); ok {
			return found
		}
	}
	return nil
}

func splitOption(line string) (key, value string, ok bool) {
	key, value, ok = strings.Cut(line, "=")
	return strings.TrimSpace(key), strings.TrimSpace(value), ok
}

func (o options) has(key string) bool {
	_, ok := o[key]
	return ok
}

func (o options) engine() (engine, bool) {
	if o.has("pebble_version") {
		return pebble, true
	}
	return rocksDB, o.has("rocksdb_version")
}

// mayBeOn reports whether a switch is on, or cannot be known to be off.
func (o options) mayBeOn(key string) bool { return o == nil || o[key] == "true" }

// escapeOption writes a value as the engine would. Only RocksDB escapes any.
func (e engine) escapeOption(value string) string {
	if e != rocksDB {
		return value
	}
	return strings.NewReplacer(`\`, `\\`, `#`, `\#`, `:`, `\:`).Replace(value)
}

func (e engine) unescapeOption(value string) string {
	if e != rocksDB {
		return value
	}
	return strings.NewReplacer(`\\`, `\`, `\#`, `#`, `\:`, `:`).Replace(value)
}
