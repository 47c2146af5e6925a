package dump

import (
	"io"

	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/scan"
)

// recent holds the output of the last records, and of what lies between and behind them.
type recent struct {
	most, records int
	pieces        []piece
	// hidden counts the damaged places that lie before them.
	hidden int
}

type piece struct {
	from *printer
	text []byte
	kind scan.Kind
}

func (r *recent) add(from *printer, text []byte, kind scan.Kind) {
	r.pieces = append(r.pieces, piece{from, text, kind})
	if kind == scan.Record {
		r.records++
	}
	for r.records > r.most {
		switch r.pieces[0].kind {
		case scan.Record:
			r.records--
		case scan.Damage:
			r.hidden++
		default:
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
