package encode

import (
	"io"

	"github.com/waltool/waltool/format"
)

// NewWriter starts a log of the format f in w.
func NewWriter(f format.Format, w io.Writer, s format.Settings) (format.Writer, error) {
	c, err := f.New(s)
	if err != nil {
		return nil, err
	}
	return c.NewWriter(w, format.WriterOptions{}), nil
}
