package batch_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/batch"
)

// header is that of a batch at sequence 5.
func header(count byte) string {
	return "\x05\x00\x00\x00\x00\x00\x00\x00" + string(count) + "\x00\x00\x00"
}

func describe(e *format.Entry) string {
	var parts []string
	for op := range e.AllOps() {
		parts = append(parts, fmt.Sprintf("%s/%d/%s/%s", op.Kind, op.Family, op.Key, op.Value))
	}
	return fmt.Sprintf("%s uses %d", strings.Join(parts, " "), e.Uses)
}

var examples = []struct {
	dialect       batch.Dialect
	payload, want string
}{
	{batch.LevelDB, header(0), " uses 0"},
	{batch.LevelDB, header(2) + "\x01\x01k\x01v" + "\x00\x00", "put/0/k/v delete/0// uses 2"},
	{batch.RocksDB, header(2) + "\x06\x81\x01\x01k\x01v" + "\x03\x01x" + "\x0e\x02\x01a\x01z", "merge/129/k/v log_data/0//x delete_range/2/a/z uses 2"},
	{batch.RocksDB, header(1) + "\x09" + "\x07\x01k" + "\x0a\x01x", "begin_prepare/0// single_delete/0/k/ end_prepare/0//x uses 0"},
	{batch.RocksDB, header(0) + "\x13" + "\x0d" + "\x15\x01t\x01x" + "\x0c\x01y", "begin_prepare/0// noop/0// commit_with_timestamp/0/t/x rollback/0//y uses 0"},
	{batch.RocksDB, header(2) + "\x18\x01k\x09v\x07\x00\x00\x00\x00\x00\x00\x00" + "\x17\x03\x01k\x01e", "timed_put/0/k/v put_entity/3/k/e uses 2"},
	{batch.Pebble, header(2) + "\x13\x01a\x01z" + "\x15\x01a\x01v", "range_key_delete/0/a/z range_key_set/0/a/v uses 2"},
	{batch.Pebble, header(3) + "\x18\x01a\x01z" + "\x16\x01n" + "\x17\x01k\x01s", "excise/0/a/z ingest_sst/0/n/ delete_sized/0/k/s uses 3"},
}

func TestExamplesDecodeAndEncode(t *testing.T) {
	var e format.Entry
	for _, c := range examples {
		for _, d := range []batch.Dialect{batch.Any, c.dialect} {
			if err := batch.Decode([]byte(c.payload), d, &e); err != nil || describe(&e) != c.want || e.Seq != 5 {
				t.Errorf("%q as %d: %s, %v", c.payload, d, describe(&e), err)
			}
		}
		if again, err := batch.Append(nil, c.dialect, 5, e.Ops...); string(again) != c.payload {
			t.Errorf("%s encodes to %q, %v", c.want, again, err)
		}
	}
}

func TestMalformedBatches(t *testing.T) {
	for payload, want := range map[string]string{
		header(0)[:11]:                               "shorter than its header",
		header(1) + "\x01\x01k\x05v":                 "runs past the end",
		header(1) + "\x01\xff\xff\xff\xff\xff\x01":   "runs past the end",
		header(1) + "\x18\x01k\x01v" + "\x09":        "runs past the end",
		header(2) + "\x00\x01k":                      "holds 1 operations, but its header counts 2",
		header(1) + "\x00\x01k" + "\x7f" + "a field": "unsupported: tag 127 at byte 15",
	} {
		err := batch.Decode([]byte(payload), batch.RocksDB, &format.Entry{})
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, format.ErrUnsupported) != strings.HasPrefix(want, "unsupported") {
			t.Errorf("%q: %v", payload, err)
		}
	}
}

func TestADialectRefusesWhatItCannotLog(t *testing.T) {
	for d, op := range map[batch.Dialect]format.Op{
		batch.LevelDB: {Kind: format.Merge}, batch.Pebble: {Kind: format.Put, Family: 1}, batch.RocksDB: {Kind: format.Excise},
	} {
		if _, err := batch.Append(nil, d, 1, op); err == nil || !strings.Contains(err.Error(), op.Kind.String()) {
			t.Errorf("%s, %s: %v", d, op.Kind, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range examples {
		f.Add([]byte(c.payload), uint8(c.dialect))
	}
	f.Fuzz(func(t *testing.T, payload []byte, dialect uint8) {
		d := batch.Dialect(dialect % 4)
		full, brief := format.Entry{}, format.Entry{Brief: true}
		err, errBrief := batch.Decode(payload, d, &full), batch.Decode(payload, d, &brief)
		if fmt.Sprint(err) != fmt.Sprint(errBrief) || full.Seq != brief.Seq || full.Uses != brief.Uses {
			t.Fatalf("a full decoding says %v, and a brief one %v", err, errBrief)
		}
		paged := format.Entry{MaxOps: 1}
		if errPaged := batch.Decode(payload, d, &paged); fmt.Sprint(err) != fmt.Sprint(errPaged) || err == nil && (describe(&paged) != describe(&full) || len(paged.Ops) > 1) {
			t.Fatalf("in pages it is %s, %v", describe(&paged), errPaged)
		}
		for cut := range len(payload) + 1 {
			if seq, uses, size := batch.Measure(payload[:cut], d); size > 0 && size == len(payload) && (err != nil || seq != full.Seq || uses != full.Uses) {
				t.Fatalf("its first %d bytes pass for sound, and it is %s, %v", cut, describe(&full), err)
			}
		}
		if err != nil || d == batch.Any {
			return
		}
		again, err := batch.Append(nil, d, 1, full.Ops...)
		if err != nil || batch.Decode(again, d, &brief) != nil || len(again) > len(payload) || !bytes.Equal(again[8:12], payload[8:12]) {
			t.Fatalf("%q encodes to %q, %v", payload, again, err)
		}
	})
}

func Example() {
	payload, _ := batch.Append(nil, batch.LevelDB, 7, format.Op{Kind: format.Delete, Key: []byte("old")})
	var e format.Entry
	err := batch.Decode(payload, batch.Any, &e)
	fmt.Println(e.Seq, e.Ops[0].Kind, string(e.Ops[0].Key), err)
	// Output: 7 delete old <nil>
}
