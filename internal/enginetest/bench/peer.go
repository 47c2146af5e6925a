package main

import (
	"bufio"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"strconv"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/batchrepr"
	"github.com/cockroachdb/pebble/v2/record"
)

// With one of these as its first argument, the program is Pebble's side of a race.
const (
	pebbleRead  = "pebble-read"
	pebbleWrite = "pebble-write"
)

func actAsPeer(args []string) (bool, error) {
	switch {
	case len(args) == 2 && args[0] == pebbleRead:
		return true, readWithPebble(args[1])
	case len(args) == 3 && args[0] == pebbleWrite:
		count, err := strconv.ParseUint(args[2], 10, 64)
		return true, errors.Join(err, writeWithPebble(args[1], count))
	}
	return false, nil
}

// readWithPebble checks every checksum. Unlike verify, it decodes no batch.
func readWithPebble(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	for reader := record.NewReader(file, 0); err == nil; {
		_, err = reader.Next()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// writeWithPebble writes batches of the size that append --generate makes.
func writeWithPebble(path string, count uint64) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(file, 512<<10)
	writer, random := record.NewWriter(buffered), rand.NewChaCha8([32]byte{})
	var batch pebble.Batch
	pair := make([]byte, 16+100)
	for seq := uint64(1); seq <= count && err == nil; seq++ {
		_, _ = random.Read(pair) // it cannot fail
		batch.Reset()
		next, nextErr := writer.Next()
		if err = errors.Join(nextErr, batch.Set(pair[:16], pair[16:], nil)); err == nil {
			batchrepr.SetSeqNum(batch.Repr(), pebble.SeqNum(seq))
			_, err = next.Write(batch.Repr())
		}
	}
	return errors.Join(err, writer.Close(), buffered.Flush(), file.Close())
}
