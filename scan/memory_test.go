package scan_test

import (
	"bytes"
	"runtime"
	"slices"
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/ability"
	"github.com/waltool/waltool/internal/fixture"
	"github.com/waltool/waltool/scan"
)

// allocated returns the bytes that a scan of a file allocates, and what it finds. It
// holds that against a stream, which cannot be read twice and so takes other paths.
func allocated(t *testing.T, log fixture.Log, o scan.Options) (uint64, fixture.Census) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	found := fixture.Count(t, bytes.NewReader(log.Bytes), log.Codec, o)
	runtime.ReadMemStats(&after)
	if streamed := fixture.Count(t, bytes.NewBuffer(log.Bytes), log.Codec, o); streamed.Tally != found.Tally || !slices.Equal(streamed.Others, found.Others) {
		t.Errorf("a file has %+v, and a stream %+v", found, streamed)
	}
	return after.TotalAlloc - before.TotalAlloc, found
}

func TestAFalseLengthIsNotHeld(t *testing.T) {
	const records = 2200
	for name, topByte := range map[string]int64{"segment": 21, "simpledb": 12} {
		log := fixture.Named(name).Write(t, 1, slices.Repeat([]int{8000}, records)...)
		log.Bytes[log.Scan(t, scan.Options{}).Of(scan.Record)[1].Off+topByte] = 1 // 16 MiB more
		size, found := allocated(t, log, scan.Options{Brief: true})
		if size > 12<<20 || found.Tally.Records != records-1 {
			t.Errorf("%s: %d bytes are allocated, for %d records", name, size, found.Tally.Records)
		}
	}
}

func TestALongFrameIsJudgedAsAShortOneIs(t *testing.T) {
	for _, kind := range fixture.Kinds() {
		if _, probes := kind.Write(t, 1).Codec.(ability.Probing); !probes {
			continue
		}
		log := kind.Write(t, 1, 10, 2<<20, 10)
		if _, found := allocated(t, log, scan.Options{}); found.Tally.Records != 3 {
			t.Errorf("%s: %+v", kind, found)
		}
		log.Bytes[log.Scan(t, scan.Options{}).Of(scan.Record)[1].End-1] ^= 1
		if _, found := allocated(t, log, scan.Options{}); found.Tally.Records != 2 {
			t.Errorf("%s, damaged: %+v", kind, found)
		}
	}
}

func TestAHugeRecordIsHeldOnce(t *testing.T) {
	const huge = 48 << 20
	log := logOf(t, format.Batch, 1, 4, map[uint64][]byte{3: make([]byte, huge)})
	log.Bytes[small+20] ^= 1
	for _, o := range []scan.Options{salvage, {Correct: true}} {
		if size, found := allocated(t, log, o); size > 2*huge || found.Tally.HighestSeq != 4 || found.Tally.Records < 3 {
			t.Errorf("%+v: %d bytes are allocated, for %+v", o, size, found.Tally)
		}
	}
}

func TestAWrongByteDeepInALongRecordIsCorrected(t *testing.T) {
	log := logOf(t, format.Batch, 1, 3, map[uint64][]byte{2: make([]byte, 4<<20)})
	want := fixture.Bodies(log.Scan(t, scan.Options{}))
	log.Bytes[3<<20+100] = 1
	if got := log.Scan(t, scan.Options{Correct: true}); !slices.Equal(fixture.Bodies(got), want) {
		t.Fatal(story(got))
	}
}
