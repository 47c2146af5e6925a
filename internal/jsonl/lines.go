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
		scanner.Split(new(splitter).split)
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

// A splitter ends a line at LF, CRLF or a lone CR.
type splitter struct {
	// searched is how much of a line has been looked at: a pipe delivers a long one
	// in many pieces.
	searched int
	afterCR  bool
}

func (s *splitter) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	start := 0
	if s.afterCR && len(data) > 0 && data[0] == '\n' {
		start = 1
	}
	from := max(start, s.searched)
	if end := bytes.IndexAny(data[from:], "\r\n"); end >= 0 {
		*s = splitter{afterCR: data[from+end] == '\r'}
		return from + end + 1, data[start : from+end], nil
	}
	if s.searched = len(data); atEOF && len(data) > start {
		*s = splitter{}
		return len(data), data[start:], nil
	}
	return 0, nil, nil
}
