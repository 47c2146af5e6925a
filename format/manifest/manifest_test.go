package manifest_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/manifest"
)

const (
	keyA   = " 09 61 0105000000000000 " // "a", a put at sequence 5
	keyZ   = " 09 7a 0009000000000000 " // "z", a delete at sequence 9
	bounds = "smallest=a smallest_seq=5 smallest_kind=1 largest=z largest_seq=9 largest_kind=0"
	table  = "table_added level=1 number=8 size=100 "
)

var sound = []struct {
	name    string
	dialect manifest.Dialect
	hex     string
	want    string
}{
	{"empty", manifest.RocksDB, "", ""},
	{"a size given twice", manifest.RocksDB, "8440 07 0205 0209 01", "wal_tracked number=7 synced_size=9"},
	{"counters", manifest.LevelDB, "01 01 63  02 03  09 00  03 04  04 ac02",
		"comparator value=c; log_number value=3; prev_log_number value=0; next_file_number value=4; last_sequence value=300"},
	{"compaction", manifest.LevelDB, "05 02" + keyA + "06 00 07  07 01 08 64" + keyA + keyZ,
		"compaction_cursor level=2 key=a key_seq=5 key_kind=1; table_removed level=0 number=7; " + table + bounds},
	{"table on another path", manifest.RocksDB, "66 01 08 02 64" + keyA + keyZ + "05 09",
		"table_added level=1 number=8 path_id=2 size=100 " + bounds + " min_seq=5 max_seq=9"},
	{"table with extras", manifest.RocksDB, "67 01 08 64" + keyA + keyZ + "05 09  03 08 0700000000000000  04 01 06  3f 01 78  01",
		table + bounds + " min_seq=5 max_seq=9 min_log_number=7 oldest_blob_file=6 extra_63=x"},
	{"families", manifest.RocksDB, "0a 04  c801 02  c901 01 66  ca01  ac02 00",
		"min_log_number value=4; family value=2; family_added value=f; family_dropped; atomic_group value=0"},
	{"blobs", manifest.RocksDB, "9003 06 02 50 00 00 00  9103 06 01 28 00",
		"blob_file_added number=6 blobs=2 bytes=80 checksum_method= checksum=; blob_garbage number=6 blobs=1 bytes=40"},
	{"tracked logs", manifest.RocksDB, "8740 04 04 02 64 01  8440 05 01  8840 01 04",
		"wal_tracked number=4 synced_size=100; wal_tracked number=5; wals_released value=4"},
	{"a tag of the future", manifest.RocksDB, "ff40 01 78  02 03", "skippable tag=8319 value=x; log_number value=3"},
	{"virtual table", manifest.Pebble, "69 07 64  67 01 08 64" + keyA + keyZ + "05 09  42 07  45 01 02 03 10 04 10  01",
		"backing_added number=7 size=100; " + table + bounds + " min_seq=5 max_seq=9 backing=7 blob_depth=1 blob_references=3,4"},
	{"range keys alone", manifest.Pebble, "68 01 08 64 00" + keyA + keyZ + "05 09 01",
		table + strings.NewReplacer("smallest", "smallest_range", "largest", "largest_range").Replace(bounds) + " min_seq=5 max_seq=9"},
	{"Pebble's tag 10", manifest.Pebble, "0a 01 61 01 7a 00 09", "excise start=a end=z end_kind=0 seq=9"},
}

func unhex(tb testing.TB, text string) []byte {
	tb.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		tb.Fatal(err)
	}
	return b
}

func describe(items []format.Item) string {
	var fields []string
	for _, item := range items {
		words := []string{item.Name}
		for _, a := range item.Attrs {
			if a.Kind == format.KindUint {
				words = append(words, fmt.Sprintf("%s=%d", a.Name, a.Num))
			} else {
				words = append(words, fmt.Sprintf("%s=%s%s", a.Name, a.Text, a.Bytes))
			}
		}
		fields = append(fields, strings.Join(words, " "))
	}
	return strings.Join(fields, "; ")
}

func TestDecode(t *testing.T) {
	var e format.Entry
	for _, c := range sound {
		for _, d := range []manifest.Dialect{c.dialect, manifest.Any} {
			err := manifest.Decode(unhex(t, c.hex), d, &e)
			if got := describe(slices.Collect(e.Items)); err != nil || got != c.want {
				t.Errorf("%s in dialect %d: %v\n got %s\nwant %s", c.name, d, err, got, c.want)
			}
		}
	}
}

func TestDecodeTellsUnknownFromMalformed(t *testing.T) {
	for _, c := range []struct {
		name        string
		dialect     manifest.Dialect
		hex         string
		unsupported bool
	}{
		{"unknown tag", manifest.Any, "f403 00", true},
		{"another engine's tag", manifest.LevelDB, "c801 01", true},
		{"only RocksDB may skip", manifest.Pebble, "ff40 00", true},
		{"essential extra", manifest.Any, "67 01 08 64" + keyA + keyZ + "05 09 7f 00 01", true},
		{"cut tag", manifest.Any, "c8", false},
		{"cut RocksDB field", manifest.Any, "c901 05 66", false},
		{"cut Pebble field", manifest.Any, "69 07", false},
		{"key without trailer", manifest.LevelDB, "05 00 01 61", false},
		{"extras without end", manifest.RocksDB, "67 01 08 64" + keyA + keyZ + "05 09", false},
		{"absurd count", manifest.Pebble, "67 01 08 64" + keyA + keyZ + "05 09 45 01 ffffffffffffffff7f", false},
	} {
		var e format.Entry
		err := manifest.Decode(unhex(t, "02 03"+c.hex), c.dialect, &e)
		if err == nil || errors.Is(err, format.ErrUnsupported) != c.unsupported {
			t.Errorf("%s: got %v", c.name, err)
		}
		if got := describe(slices.Collect(e.Items)); got != "log_number value=3" {
			t.Errorf("%s: kept %s", c.name, got)
		}
	}
}

func TestAppendRefusesWhatItCannotWrite(t *testing.T) {
	for _, item := range []format.Item{
		{Name: "unheard_of"},
		{Name: manifest.LogNumber},
		{Name: manifest.LogNumber, Attrs: []format.Attr{format.Text("value", "3")}},
		{Name: manifest.LogNumber, Attrs: []format.Attr{format.Uint("value", 3), format.Uint("more", 1)}},
	} {
		if _, err := manifest.Append(nil, item); err == nil {
			t.Errorf("wrote %+v", item)
		}
	}
}

// FuzzDecode checks that whatever Append accepts of a decoded edit reads back
// the same.
func FuzzDecode(f *testing.F) {
	for _, c := range sound {
		f.Add(unhex(f, c.hex), uint8(c.dialect))
	}
	// A path among the custom fields is written in its older place, so the order may change.
	f.Add([]byte("g000\v00000000000000000000000000000000000000000000000000000000000000A\v00000000000\x01"), uint8(manifest.RocksDB))
	unordered := func(e *format.Entry) string {
		items := slices.Collect(e.Items)
		for _, item := range items {
			slices.SortStableFunc(item.Attrs, func(a, b format.Attr) int { return strings.Compare(a.Name, b.Name) })
		}
		return describe(items)
	}
	f.Fuzz(func(t *testing.T, payload []byte, dialect uint8) {
		var first, second format.Entry
		d := manifest.Dialect(dialect % 4)
		if manifest.Decode(payload, d, &first) != nil {
			return
		}
		if err := manifest.Decode(payload, manifest.Any, &second); err != nil {
			t.Fatalf("dialect %d reads what Any does not: %v", d, err)
		}
		written, err := manifest.Append(nil, slices.Collect(first.Items)...)
		if err != nil || d == manifest.Any {
			return
		}
		if err := manifest.Decode(written, d, &second); err != nil || unordered(&second) != unordered(&first) {
			t.Fatalf("%v\n got %s\nwant %s", err, describe(slices.Collect(second.Items)), describe(slices.Collect(first.Items)))
		}
	})
}

func Example() {
	edit, err := manifest.Append(nil, format.Item{Name: manifest.LogNumber, Attrs: []format.Attr{format.Uint("value", 7)}})
	if err != nil {
		fmt.Println(err)
	}
	var e format.Entry
	if err := manifest.Decode(edit, manifest.Any, &e); err != nil {
		fmt.Println(err)
	}
	fmt.Printf("% x: %s %d\n", edit, slices.Collect(e.Items)[0].Name, slices.Collect(e.Items)[0].Attrs[0].Num)
	// Output: 02 07: log_number 7
}
