// Package jsonl reads records from JSON Lines, as dump writes them and as people
// save them.
package jsonl

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"

	"golang.org/x/text/encoding/unicode"
)

// DefaultMaxLine has room for the hex of the largest record.
const DefaultMaxLine = 1 << 30

// ErrLineTooLong says that a line is longer than the limit.
var ErrLineTooLong = errors.New("the line is longer than the limit")

// A Line is one line that is not blank. Text is borrowed until the next.
type Line struct {
	Number int
	Text   []byte
}

// Lines yields the lines of r, which may be UTF-8 or UTF-16, with byte order marks
// and with any kind of line ending.
func Lines(r io.Reader, maxLine int) iter.Seq2[Line, error] {
	return func(yield func(Line, error) bool) {
		scanner := bufio.NewScanner(asUTF8(r))
		scanner.Buffer(make([]byte, 0, min(64<<10, maxLine)), maxLine+len("\r\n"))
		scanner.Split(splitLines)
		number := 1
		for ; scanner.Scan(); number++ {
			// Files that were joined bring their marks along.
			text := bytes.TrimSpace(bytes.TrimPrefix(scanner.Bytes(), []byte("\ufeff")))
			if scanner.Err() != nil {
				break // the line is cut short
			}
			if len(text) > 0 && !yield(Line{number, text}, nil) {
				return
			}
		}
		if err := scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield(Line{Number: number}, fmt.Errorf("%w of %d bytes", ErrLineTooLong, maxLine))
		} else if err != nil {
			yield(Line{Number: number}, err)
		}
	}
}

// asUTF8 tells UTF-16 by its mark, or by the zero in its first character.
func asUTF8(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	start, _ := buffered.Peek(2) // an error comes again with the first read
	switch {
	case len(start) < 2:
	case string(start) == "\xff\xfe" || start[0] != 0 && start[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(buffered)
	case string(start) == "\xfe\xff" || start[0] == 0 && start[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(buffered)
	}
	return buffered
}

// splitLines ends a line at LF, CRLF or a lone CR. It starts afresh on each call,
// but the scanner doubles its buffer, so from a file the work stays linear.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexByte(data, '\n')
	if end < 0 {
		end = len(data)
	}
	if cr := bytes.IndexByte(data[:end], '\r'); cr >= 0 && cr < end-1 && data[cr+1] != '\r' {
		return cr + 1, data[:cr], nil
	}
	if end < len(data) {
		return end + 1, data[:end], nil
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}
