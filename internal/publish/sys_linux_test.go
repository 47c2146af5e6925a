package publish

import "testing"

func TestSameVolume(t *testing.T) {
	if dir := t.TempDir(); !SameVolume(dir, t.TempDir()) || SameVolume(dir, "/proc") {
		t.Error("two temporary directories share a volume, and /proc is another")
	}
}
