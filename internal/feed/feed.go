// Package feed supplies append's records: from JSON Lines, from flags, or made up.
package feed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"sync/atomic"
	"time"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/jsonl"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/scan"
	"github.com/waltool/waltool/write"
)

// A Feed is all that one run appends.
type Feed struct {
	From    string // a file of JSON Lines, or "-" for Stdin
	Stdin   io.Reader
	MaxLine int

	Batch bool // the typed operations are one record

	Generate, Seed uint64
	ValueSize      int
	Time           time.Time     // of the first that is made up
	Progress       *atomic.Int64 // grows by the bytes of the values

	Table     uint64
	MaxRecord int
	Warn      func(string)

	typed []format.Entry
}

// AddOp adds a record of one operation.
func (f *Feed) AddOp(kind format.OpKind, key, value string) {
	f.typed = append(f.typed, format.Entry{Ops: []format.Op{{Kind: kind, Key: []byte(key), Value: []byte(value)}}})
}

// AddRaw adds a record of just these bytes.
func (f *Feed) AddRaw(payload string) {
	f.typed = append(f.typed, format.Entry{Form: format.AsPayload, Payload: []byte(payload)})
}

// Into appends everything to log.
func (f *Feed) Into(ctx context.Context, log *write.Log) error {
	if f.Table != 0 {
		codec, err := log.Codec()
		if err != nil {
			return err
		}
		if !NewGenerator(codec, f.Time).stores(format.Uint("table", f.Table)) {
			return fmt.Errorf("a %s log has no tables; leave out --table", codec.Traits().Format)
		}
	}
	if f.From != "" {
		if err := f.appendLines(ctx, log); err != nil {
			return source.Blame(f.From, err)
		}
	}
	if err := f.appendTyped(log); err != nil {
		return err
	}
	return f.appendGenerated(ctx, log)
}

func (f *Feed) append(log *write.Log, e *format.Entry) error {
	if f.Table != 0 {
		e.Attrs = append(e.Attrs, format.Uint("table", f.Table)) // the record's own comes first, and wins
	}
	return log.Append(e)
}

func (f *Feed) appendLines(ctx context.Context, log *write.Log) error {
	input := f.Stdin
	if f.From != source.Stdin {
		file, err := os.Open(f.From)
		if err != nil {
			return err
		}
		defer file.Close()
		input = file
	}
	var e format.Entry
	for line, err := range jsonl.Lines(input, f.MaxLine) {
		var lineType string
		if err = cmp.Or(err, ctx.Err()); err == nil {
			lineType, err = jsonl.Parse(line.Text, &e)
		}
		switch {
		case err != nil:
		case lineType == "record" || lineType == "meta":
			err = f.append(log, &e)
		case lineType == "damage":
			f.Warn(fmt.Sprintf("line %d reports damage in the dumped log, so records may be missing there", line.Number))
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", line.Number, err)
		}
	}
	return nil
}

func (f *Feed) appendTyped(log *write.Log) error {
	entries := f.typed
	if f.Batch && len(entries) > 0 {
		var batch format.Entry
		for _, e := range entries {
			if e.Form != format.AsOps {
				return errors.New("--batch joins puts and deletes; a --raw record cannot be part of it")
			}
			batch.Ops = append(batch.Ops, e.Ops...)
		}
		entries = []format.Entry{batch}
	}
	for i := range entries {
		if err := f.append(log, &entries[i]); err != nil {
			return err
		}
	}
	return nil
}

func (f *Feed) appendGenerated(ctx context.Context, log *write.Log) error {
	if f.Generate == 0 {
		return nil
	}
	if limit := cmp.Or(f.MaxRecord, scan.DefaultMaxRecord); f.ValueSize > limit {
		return fmt.Errorf("values of %d bytes: %w of %d bytes", f.ValueSize, format.ErrTooLarge, limit)
	}
	codec, err := log.Codec()
	if err != nil {
		return err
	}
	generator := NewGenerator(codec, f.Time)
	var e format.Entry
	value, random := make([]byte, f.ValueSize+lettersStep-1), rand.NewPCG(f.Seed, 0)
	unreported := 0
	for n := range f.Generate {
		letters(value, random.Uint64())
		generator.Fill(&e, n, value[:f.ValueSize])
		if err := f.append(log, &e); err != nil {
			return err
		}
		// Looking up after each small record would take a good part of the time.
		if unreported += f.ValueSize; n%256 != 0 && unreported < 64<<10 {
			continue
		}
		if f.Progress != nil {
			f.Progress.Add(int64(unreported))
		}
		if unreported = 0; ctx.Err() != nil {
			break
		}
	}
	return ctx.Err()
}
