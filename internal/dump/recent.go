package dump

import (
	"io"

	"github.com/waltool/waltool/internal/render"
)

// recent holds the output of the last records, and of what lies between and behind them.
type recent struct {
	most, records int
	pieces        []piece
}

type piece struct {
	from     *printer
	text     []byte
	isRecord bool
}

func (r *recent) add(from *printer, text []byte, isRecord bool) {
	r.pieces = append(r.pieces, piece{from, text, isRecord})
	if isRecord {
		r.records++
	}
	for r.records > r.most {
		if r.pieces[0].isRecord {
			r.records--
		}
		r.pieces[0], r.pieces = piece{}, r.pieces[1:]
	}
}

func (r *recent) writeTo(out io.Writer) error {
	buffer := render.Buffer{Sink: out}
	for _, p := range r.pieces {
		buffer.B, p.from.heading = append(buffer.B, p.from.heading...), nil
		_, _ = buffer.Write(p.text) // the error is sticky
	}
	return buffer.Flush()
}
