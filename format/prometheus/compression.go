package prometheus

import (
	"fmt"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/compress"
)

// A Compression is how a record is packed. Its value is the flag in the type
// byte of the record's fragments, and the Type of a [format.Record].
type Compression uint8

// The compressions.
const (
	None   Compression = 0
	Snappy Compression = 0x08
	Zstd   Compression = 0x10
)

const (
	snappyVariant = "snappy"
	zstdVariant   = "zstd"
)

// variant returns the name that users type, which is empty for None.
func (c Compression) variant() string {
	switch c {
	case Snappy:
		return snappyVariant
	case Zstd:
		return zstdVariant
	default:
		return ""
	}
}

func (c Compression) check() error {
	if c != None && c.variant() == "" {
		return fmt.Errorf("unknown compression flag %#x", uint8(c))
	}
	return nil
}

// pack returns the packed payload in the memory of scratch, or nothing for None.
func (c Compression) pack(scratch, payload []byte) []byte {
	switch c {
	case Snappy:
		return compress.Snappy(scratch, payload)
	case Zstd:
		return compress.Zstd(scratch[:0], payload)
	default:
		return scratch[:0]
	}
}

// unpack returns body itself or its content in e.Scratch.
func (c Compression) unpack(body []byte, e *format.Entry) ([]byte, error) {
	switch c {
	case Snappy:
		return compress.Unsnappy(body, e)
	case Zstd:
		return compress.Unzstd(body, e)
	default:
		return body, c.check()
	}
}
