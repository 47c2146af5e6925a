package enginetest

import (
	"math/rand/v2"
	"os"
	"slices"

	"github.com/waltool/waltool/format/blocklog"
)

// A Damage changes the bytes of a log at one of its records.
type Damage struct {
	Name string
	// change is given where the record starts and where the next does.
	change func(log []byte, start, end int) []byte
}

// Damages lists kinds of harm that disks, crashes and careless copies do.
func Damages() []Damage {
	const lengthAt, typeAt, page = 4, 6, 4096
	inValue := func(end int) int { return end - 20 }
	return []Damage{
		{"one bit flipped in a value", func(log []byte, _, end int) []byte { return flip(log, inValue(end), 0x10) }},
		{"one bit flipped in a length", func(log []byte, start, _ int) []byte { return flip(log, start+lengthAt+1, 0x40) }},
		{"one bit flipped in a type", func(log []byte, start, _ int) []byte { return flip(log, start+typeAt, 0x40) }},
		{"512 bytes of noise", func(log []byte, _, end int) []byte { return overwrite(log, inValue(end), noise(512)) }},
		{"4 KiB zeroed", func(log []byte, _, end int) []byte { return overwrite(log, inValue(end), make([]byte, page)) }},
		{"one record zeroed", func(log []byte, start, end int) []byte { return overwrite(log, start, make([]byte, end-start)) }},
		{"the next 32 KiB block zeroed", func(log []byte, start, _ int) []byte {
			return overwrite(log, (start/blocklog.BlockSize+1)*blocklog.BlockSize, make([]byte, blocklog.BlockSize))
		}},
		{"100 bytes removed", func(log []byte, start, _ int) []byte { return slices.Delete(log, start+10, start+110) }},
		{"100 bytes inserted", func(log []byte, _, end int) []byte { return slices.Insert(log, inValue(end), noise(100)...) }},
	}
}

// Tears lists the ways in which a log may end early, at a record.
func Tears() []Damage {
	return []Damage{
		{"cut inside a record", func(log []byte, _, end int) []byte { return log[:end-20] }},
		{"cut inside a header", func(log []byte, start, _ int) []byte { return log[:start+5] }},
		{"cut between records", func(log []byte, start, _ int) []byte { return log[:start] }},
		{"zeros from a record on", func(log []byte, start, _ int) []byte { return overwrite(log, start, make([]byte, len(log))) }},
	}
}

// Apply damages the file of victim, given the record behind it.
func (d Damage) Apply(path string, victim, next Line) error {
	log, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return os.WriteFile(path, d.change(log, victim.Offset, next.Offset), 0o600)
}

func flip(log []byte, at int, bit byte) []byte {
	log[at] ^= bit
	return log
}

func overwrite(log []byte, at int, with []byte) []byte {
	copy(log[min(at, len(log)):], with)
	return log
}

func noise(n int) []byte {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(random.Uint32())
	}
	return b
}
