package ieee

import (
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
	"testing"
)

func TestAgreesWithTheStandardLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var b []byte
	for range 300 {
		start := random.Uint32()
		want := crc32.Update(start, crc32.IEEETable, b)
		if got := Update(start, b); got != want {
			t.Fatalf("%d bytes: got %08x, want %08x", len(b), got, want)
		}
		if len(b) == 8 && Word(start, binary.LittleEndian.Uint64(b)) != want {
			t.Fatal("Word differs")
		}
		b = append(b, byte(random.Uint32()))
	}
}
