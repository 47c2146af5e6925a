package render

import (
	"fmt"

	"github.com/waltool/waltool/format"
)

// HexDump shows the bytes of a bad frame, which start at the offset off, with the
// fields of its header named and coloured.
func HexDump(b *Buffer, style Style, codec format.Codec, off int64, data []byte) {
	const perLine = 16
	indent, header := spaces[:offsetWidth+2], codec.Traits().HeaderSize
	at := off
	for _, field := range headerFields(codec, data) {
		b.text(fmt.Sprintf("%s%08x  %s  <- %s\n", indent, at, style.Palette.Key.Paint(fmt.Sprintf("%-23s", fmt.Sprintf("% x", field.Bytes))), field.Name))
		at += int64(len(field.Bytes))
	}
	for data = data[min(header, len(data)):]; len(data) > 0; data = data[min(perLine, len(data)):] {
		line := data[:min(perLine, len(data))]
		readable := make([]byte, len(line))
		for i, c := range line {
			if readable[i] = '.'; c >= ' ' && c <= '~' {
				readable[i] = c
			}
		}
		b.text(fmt.Sprintf("%s%08x  %-47s  %s\n", indent, at, fmt.Sprintf("% x", line), readable))
		at += perLine
	}
}
