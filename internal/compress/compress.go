// Package compress packs and unpacks single records, never beyond a size limit.
package compress

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"

	"github.com/waltool/waltool/format"
)

// The most that one stored byte can stand for. A header that claims more is
// damaged, and its size is never allocated.
const (
	zstdMaxRatio   = 1 << 15
	snappyMaxRatio = 32
)

// IsZstd reports whether b starts like a zstd frame.
func IsZstd(b []byte) bool { return bytes.HasPrefix(b, []byte("\x28\xb5\x2f\xfd")) }

// Both are safe for concurrent use, and costly to make. Their options are valid,
// so there is no error to handle.
var (
	zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecodeAllCapLimit(true))
		return d
	})
	zstdEncoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true), zstd.WithSingleSegment(true))
		return e
	})
)

// Zstd appends src to dst as one frame.
func Zstd(dst, src []byte) []byte { return zstdEncoder().EncodeAll(src, dst) }

// Snappy returns src as one block, in the memory of dst if that is large enough.
func Snappy(dst, src []byte) []byte { return snappy.Encode(dst[:cap(dst)], src) }

// Unzstd unpacks a frame into e.Scratch, within e.Limit.
func Unzstd(src []byte, e *format.Entry) ([]byte, error) {
	var header zstd.Header
	if err := header.Decode(src); err != nil {
		return nil, fmt.Errorf("zstd: %w", err)
	}
	possible := uint64(len(src)) * zstdMaxRatio
	size := header.FrameContentSize
	if !header.HasFCS {
		size = min(uint64(max(cap(e.Scratch), 4*len(src))), limitOf(e), possible)
	}
	for {
		if err := reserve(e, size, possible); err != nil {
			return nil, err
		}
		out, err := zstdDecoder().DecodeAll(src, e.Scratch[:0:size])
		if err == nil {
			return out, nil
		}
		if header.HasFCS || size >= possible || !outgrew(err) {
			return nil, fmt.Errorf("zstd: %w", err)
		}
		// The frame does not tell its size: try more room, and the limit last.
		size = max(size+1, min(4*size, limitOf(e), possible))
	}
}

func outgrew(err error) bool {
	return errors.Is(err, zstd.ErrDecoderSizeExceeded) || errors.Is(err, io.ErrShortBuffer)
}

// Unsnappy unpacks a block into e.Scratch, within e.Limit.
func Unsnappy(src []byte, e *format.Entry) ([]byte, error) {
	size, err := s2.DecodedLen(src)
	if err != nil {
		return nil, fmt.Errorf("snappy: %w", err)
	}
	if err := reserve(e, uint64(size), uint64(len(src))*snappyMaxRatio); err != nil {
		return nil, err
	}
	out, err := snappy.DecodeStrict(e.Scratch[:size], src)
	if err != nil {
		return nil, fmt.Errorf("snappy: %w", err)
	}
	return out, nil
}

func limitOf(e *format.Entry) uint64 {
	if e.Limit <= 0 {
		return math.MaxInt
	}
	return uint64(e.Limit)
}

func reserve(e *format.Entry, size, possible uint64) error {
	switch {
	case size > possible:
		return fmt.Errorf("the compressed bytes cannot hold the %d bytes that they claim", size)
	case size > limitOf(e):
		return format.ErrTooLarge
	case size > uint64(cap(e.Scratch)):
		e.Scratch = make([]byte, 0, size+size/8)
	}
	return nil
}
