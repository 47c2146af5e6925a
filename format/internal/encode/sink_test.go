package encode

import (
	"errors"
	"io"
	"testing"
)

// halfWriter fails in the middle of each write.
type halfWriter struct{}

func (halfWriter) Write(b []byte) (int, error) { return len(b) / 2, io.ErrShortWrite }

func TestNothingFollowsAPartialWrite(t *testing.T) {
	sink := NewSink(halfWriter{}, 10)
	for range 2 {
		if err := sink.Emit(append(sink.Buffer(), "four"...)); !errors.Is(err, io.ErrShortWrite) || sink.Offset() != 12 {
			t.Errorf("got %v at offset %d", err, sink.Offset())
		}
	}
}
