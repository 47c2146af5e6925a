// Bench prints the table of speeds in the manual. Each figure is the median of runs
// in which waltool and its peer take turns on a file in the page cache.
//
//	go run ./bench [-mib 1024] [-runs 15] [-dir DIR]
//
// It needs cat, dd, GNU time and RocksDB's ldb, and room for twenty times that size.
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

func main() {
	log.SetFlags(0)
	if done, err := actAsPeer(os.Args[1:]); done {
		must(err)
		return
	}
	b := bench{}
	flag.Int64Var(&b.mib, "mib", 1024, "the size of the logs")
	flag.IntVar(&b.runs, "runs", 15, "how often to run each command")
	parent := flag.String("dir", "", "where to put the files")
	only := flag.String("only", "", "run just the group with this name: read, dump, write, damage or memory")
	flag.Parse()

	dir, err := os.MkdirTemp(*parent, "waltool-bench")
	must(err)
	defer os.RemoveAll(dir)
	b.self, err = os.Executable()
	must(err)
	b.dir, b.waltool = dir, filepath.Join(dir, "waltool")
	build := exec.Command("go", "build", "-o", b.waltool, ".")
	build.Dir, build.Stderr = "../..", os.Stderr
	must(build.Run())

	fmt.Println("| Work | Seconds | Peak MiB | Beside | Its seconds | Speed |\n|---|--:|--:|---|--:|--:|")
	for _, group := range b.groups() {
		if *only == "" || *only == group.name {
			group.run()
		}
	}
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

type bench struct {
	mib                int64
	runs               int
	dir, waltool, self string
}

// A command is a program and its arguments. If it makes the file output, that is
// removed before each run.
type command struct {
	argv   []string
	output string
}

func (b bench) path(name string) string { return filepath.Join(b.dir, name) }

func (b bench) ours(args ...string) command {
	return command{argv: append([]string{b.waltool}, args...)}
}

func (c command) making(output string) command { return command{c.argv, output} }

// measure runs a command, which may find damage but not fail.
func (c command) measure() (seconds float64, peakMiB int) {
	if c.output != "" {
		must(os.RemoveAll(c.output))
		must(exec.Command("sync").Run())
	}
	var stderr bytes.Buffer
	process := exec.Command("time", append([]string{"-f", "%M"}, c.argv...)...)
	process.Stderr = &stderr
	began := time.Now()
	err := process.Run()
	seconds = time.Since(began).Seconds()
	if exit := (*exec.ExitError)(nil); err != nil && (!errors.As(err, &exit) || exit.ExitCode() != 1) {
		log.Fatalf("%v: %v: %s", c.argv, err, &stderr)
	}
	words := strings.Fields(stderr.String())
	kib, err := strconv.Atoi(words[len(words)-1])
	must(err)
	return seconds, kib >> 10
}

// race prints one row. Speed is the peer's time over waltool's.
func (b bench) race(work string, ours command, beside string, peer command) {
	var own, theirs, ratios []float64
	peak := 0
	// A fixed rhythm would let a periodic disturbance hit the same side each time.
	order := rand.New(rand.NewPCG(1, 1))
	for range b.runs {
		var peerSeconds float64
		peerFirst := order.IntN(2) == 0
		if peerFirst {
			peerSeconds, _ = peer.measure()
		}
		seconds, mib := ours.measure()
		if !peerFirst {
			peerSeconds, _ = peer.measure()
		}
		own, theirs, ratios, peak = append(own, seconds), append(theirs, peerSeconds), append(ratios, peerSeconds/seconds), max(peak, mib)
	}
	fmt.Printf("| %s | %.2f | %d | %s | %.2f | %.2fx |\n", work, median(own), peak, beside, median(theirs), median(ratios))
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
