package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
)

type group struct {
	name string
	run  func()
}

func (b bench) groups() []group {
	return []group{{"read", b.read}, {"dump", b.dump}, {"write", b.write}, {"damage", b.damage}, {"memory", b.memory}}
}

// records is how many puts of 100-byte values fill so many MiB.
func records(mib int64) string { return fmt.Sprint(mib << 20 / 138) }

// generate makes a log, which lasts until the group calls the returned function.
func (b bench) generate(name string, flags ...string) (path string, remove func()) {
	path = b.path(name)
	b.ours(append([]string{"append", path}, flags...)...).measure()
	return path, func() { must(os.Remove(path)) }
}

func (b bench) read() {
	small, remove := b.generate("1.log", "--generate", records(b.mib))
	defer remove()
	verify := b.ours("verify", small)
	b.race("`verify`, 100-byte values", verify, "Pebble's reader", command{argv: []string{b.self, pebbleRead, small}})

	large, remove := b.generate("2.log", "--generate", fmt.Sprint(b.mib<<20/16_040), "--value-size", "16000")
	b.race("`verify`, 16 KB values", b.ours("verify", large), "Pebble's reader", command{argv: []string{b.self, pebbleRead, large}})
	b.race("the same", b.ours("verify", large), "`cat`", command{argv: []string{"cat", large}})
	remove()

	huge, remove := b.generate("2.log", "--generate", fmt.Sprint(b.mib<<20/10_000_000), "--value-size", "10000000")
	b.race("`verify`, 10 MB values", b.ours("verify", huge), "Pebble's reader", command{argv: []string{b.self, pebbleRead, huge}})
	remove()

	segment, remove := b.generate("seg_0", "--generate", records(b.mib), "--value-size", "52", "--segment-size", fmt.Sprintf("%dMiB", b.mib+b.mib/32))
	b.race("`verify`, a HoraeDB segment", b.ours("verify", segment), "a block log", verify)
	remove()
	kevo, remove := b.generate("kevo.log", "--format", "kevo", "--generate", records(b.mib), "--value-size", "98")
	b.race("`verify`, a Kevo log", b.ours("verify", kevo), "a block log", verify)
	remove()
}

func (b bench) dump() {
	path, remove := b.generate("1.log", "--generate", records(b.mib/8))
	defer remove()
	ldb := command{argv: []string{"ldb", "dump_wal", "--print_value", "--walfile=" + path}}
	b.race("`dump --ldb`, an eighth of the size", b.ours("dump", "--ldb", path), "`ldb dump_wal`", ldb)
	b.race("`dump --json`, the same", b.ours("dump", "--json", path), "`ldb dump_wal`", ldb)
	b.race("`dump --full`, the same", b.ours("dump", "--full", path), "`ldb dump_wal`", ldb)
}

func (b bench) write() {
	path, remove := b.generate("1.log", "--generate", records(b.mib))
	defer remove()
	overwrite(path, 1)
	out := b.path("out")
	b.race("`repair`, one damaged place", b.ours("repair", path, "-o", out, "--on-damage", "salvage").making(out),
		"`dd conv=fsync`", command{[]string{"dd", "if=" + path, "of=" + out, "bs=1M", "conv=fsync"}, out})
	b.race("`append --generate`", b.ours("append", out, "--format", "leveldb", "--sync", "none", "--generate", records(b.mib)).making(out),
		"Pebble's writer", command{[]string{b.self, pebbleWrite, out, records(b.mib)}, out})
	must(os.Remove(out))
}

func (b bench) damage() {
	clean, remove := b.generate("1.log", "--generate", records(b.mib))
	defer remove()
	damaged, remove := b.generate("2.log", "--generate", records(b.mib))
	overwrite(damaged, 1000)
	salvage := func(path string) command { return b.ours("stats", "--on-damage", "salvage", path) }
	b.race("salvage (`stats`), 1,000 damaged places", salvage(damaged), "the clean log", salvage(clean))
	remove()

	noisy := func(name string, mib int64) command {
		path, _ := b.generate(name, "--generate", "100")
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		must(err)
		_, err = io.CopyN(file, rand.NewChaCha8([32]byte{}), mib<<20)
		must(err)
		must(file.Close())
		return salvage(path)
	}
	b.runs = min(b.runs, 3)
	b.race("salvage through noise", noisy("3.log", b.mib), "a quarter of it", noisy("4.log", b.mib/4))
	must(errors.Join(os.Remove(b.path("3.log")), os.Remove(b.path("4.log"))))
}

// overwrite puts 20 bytes of noise in so many places of a file.
func overwrite(path string, places int) {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(err)
	info, err := file.Stat()
	must(err)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range int64(places) {
		_, err := file.WriteAt(fmt.Appendf(nil, "%020d", random.Uint64()), i*info.Size()/int64(places)+random.Int64N(1<<16))
		must(err)
	}
	must(file.Sync())
	must(file.Close())
}

func (b bench) memory() {
	fmt.Println("\n| Peak MiB | `verify` | `dump --json` | `stats` | `repair` |\n|---|--:|--:|--:|--:|")
	for _, mib := range []int64{b.mib, 10 * b.mib} {
		path, remove := b.generate("1.log", "--generate", records(mib))
		fmt.Printf("| a log of %d MiB |", mib)
		for _, args := range [][]string{{"verify"}, {"dump", "--json"}, {"stats"}, {"repair", "-o", b.path("out")}} {
			_, peak := b.ours(append(args, path)...).measure()
			fmt.Printf(" %d |", peak)
		}
		fmt.Println()
		remove()
		must(os.Remove(b.path("out")))
	}
}
