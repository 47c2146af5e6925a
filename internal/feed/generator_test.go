package feed

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/fixture"
)

func TestGeneratedKeysCount(t *testing.T) {
	generator := NewGenerator(fixture.Named("leveldb").Write(t, 1).Codec, fixture.Clock())
	var e format.Entry
	for _, n := range []uint64{0, 9, 99_999_999, 100_000_000, 1_234_567_890_123, 7} {
		generator.Fill(&e, n, nil)
		if want := fmt.Sprintf("key%013d", n); len(e.Ops) != 1 || string(e.Ops[0].Key) != want {
			t.Errorf("got %+v, want %s", e.Ops, want)
		}
	}
}

func TestLettersAreEvenAndDoNotRepeat(t *testing.T) {
	text, seen := make([]byte, 1<<16), map[string]bool{}
	letters(text, 1)
	for letter := byte('a'); letter <= 'p'; letter++ {
		if n := bytes.Count(text, []byte{letter}); n < 3800 || n > 4400 {
			t.Errorf("%c comes %d times", letter, n)
		}
	}
	for step := range slices.Chunk(text, lettersStep) {
		seen[string(step)] = true
	}
	if len(seen) != len(text)/lettersStep {
		t.Errorf("only %d steps differ", len(seen))
	}
}
