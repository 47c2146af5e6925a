// Package corrupt damages a copy of a log on purpose, for fixtures.
package corrupt

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/scan"
)

// A Kind is a way to damage a file.
type Kind uint8

// The kinds.
const (
	FlipBit Kind = iota
	Zero
	Garbage
	Remove
	Insert
	Truncate
	DropFragment
)

// String returns the name of the kind's flag.
func (k Kind) String() string {
	return [...]string{"flip-bit", "zero", "garbage", "remove", "insert", "truncate", "drop-fragment"}[k]
}

// A Spec says what damage to do, and where: at the offset At if HasAt, else in the
// middle of the Record-th record if that is above 0, else at a place that Seed picks.
type Spec struct {
	Kind   Kind
	Size   int64 // for Zero, Garbage, Remove and Insert
	At     int64
	HasAt  bool
	Record int64
	Seed   uint64 // it also picks the bit and the garbage
}

// NeedsFormat reports whether the file must be read as a log.
func (s Spec) NeedsFormat() bool { return !s.HasAt || s.Kind == DropFragment }

// A Change is damage that was done.
type Change struct {
	Kind           Kind
	Offset, Length int64
	Record         int64 // the record that was aimed at, from 1, or 0
	Bit            int
}

func (c Change) String() string {
	size := words.Count(c.Length, "byte")
	done := [...]string{
		FlipBit: fmt.Sprintf("flipped bit %d of the byte", c.Bit), Zero: "zeroed " + size, Garbage: "overwrote " + size,
		Remove: "removed " + size, Insert: "inserted " + size, Truncate: "cut off " + size, DropFragment: "dropped a fragment of " + size,
	}[c.Kind] + fmt.Sprintf(" at offset %d", c.Offset)
	if c.Record > 0 {
		done += fmt.Sprintf(", in record %d", c.Record)
	}
	return done
}

// Apply returns the damaged bytes of src. codec may be nil unless s.NeedsFormat.
func Apply(ctx context.Context, src *io.SectionReader, codec format.Codec, s Spec) (io.Reader, Change, error) {
	random := rand.New(rand.NewPCG(s.Seed, 0))
	c := Change{Kind: s.Kind, Offset: s.At, Length: s.Size}
	if s.NeedsFormat() {
		if err := aim(ctx, src, codec, s, random, &c); err != nil {
			return nil, c, err
		}
	}
	left := src.Size() - c.Offset
	if left < 0 || left == 0 && s.Kind != Insert {
		return nil, c, fmt.Errorf("offset %d lies beyond the file's %s", c.Offset, words.Count(src.Size(), "byte"))
	}
	if s.Kind != Insert {
		c.Length = min(c.Length, left)
	}
	middle, replaced := io.Reader(bytes.NewReader(nil)), c.Length
	switch s.Kind {
	case FlipBit:
		b := make([]byte, 1)
		if _, err := src.ReadAt(b, c.Offset); err != nil {
			return nil, c, err
		}
		if c.Length, replaced = 1, 1; s.Seed != 0 {
			c.Bit = random.IntN(8)
		}
		middle = bytes.NewReader([]byte{b[0] ^ 1<<c.Bit})
	case Zero:
		middle = io.LimitReader(zeros{}, c.Length)
	case Garbage:
		middle = garbled{io.NewSectionReader(src, c.Offset, c.Length), random}
	case Insert:
		middle, replaced = garbled{io.LimitReader(zeros{}, c.Length), random}, 0
	case Truncate:
		c.Length, replaced = left, left
	case Remove, DropFragment:
	}
	return io.MultiReader(io.NewSectionReader(src, 0, c.Offset), middle, io.NewSectionReader(src, c.Offset+replaced, left-replaced)), c, nil
}

// aim finds the record, and the place in it.
func aim(ctx context.Context, src *io.SectionReader, codec format.Codec, s Spec, random *rand.Rand, c *Change) error {
	var chosen []scan.Fragment
	var records int64
	for span, err := range scan.Scan(ctx, src, codec, scan.Options{Fragments: true, Brief: true}) {
		if err != nil {
			return err
		}
		if span.Kind != scan.Record {
			continue
		}
		records++
		seeded := !s.HasAt && s.Record == 0
		// The n-th record takes the place of the choice so far with the chance 1/n.
		if s.HasAt && span.Off <= s.At && s.At < span.End() || records == s.Record || seeded && random.Int64N(records) == 0 {
			if chosen, c.Record = append(chosen[:0], span.Fragments...), records; !seeded {
				break
			}
		}
	}
	switch {
	case len(chosen) > 0:
	case s.HasAt:
		return fmt.Errorf("no sound record lies at offset %d; dump --fragments lists them", s.At)
	case records == 0:
		return errors.New("the log holds no sound record; name an offset with --at")
	default:
		return fmt.Errorf("there is no record %d: the log holds %s", s.Record, words.Count(records, "record"))
	}
	f := chosen[len(chosen)/2]
	if s.Record == 0 {
		f = chosen[random.IntN(len(chosen))]
	}
	for _, candidate := range chosen {
		if s.HasAt && candidate.Off <= s.At {
			f = candidate
		}
	}
	switch {
	case s.Kind == DropFragment:
		c.Offset, c.Length = f.Off, int64(f.Len)
	case s.Record > 0:
		c.Offset = f.Off + int64(min((len(f.Header)+f.Len)/2, f.Len-1))
	default:
		c.Offset = f.Off + 1 + random.Int64N(int64(f.Len-1))
	}
	return nil
}

type zeros struct{}

func (zeros) Read(b []byte) (int, error) {
	clear(b)
	return len(b), nil
}

// garbled changes every byte, so that the damage is as large as was asked.
type garbled struct {
	src    io.Reader
	random *rand.Rand
}

func (g garbled) Read(b []byte) (int, error) {
	n, err := g.src.Read(b)
	for i := range b[:n] {
		b[i] ^= byte(1 + g.random.IntN(255))
	}
	return n, err
}
