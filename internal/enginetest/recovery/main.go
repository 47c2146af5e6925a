// Command recovery measures how many of 10,000 records survive each kind of
// damage, with waltool and with the engines alone, and prints a Markdown table.
//
//	WALTOOL_ENGINES=DIR go run ./recovery
//
// Each engine writes its own log of 100-byte values, and the damage hits its 11th
// record; a cut hits the last but one. waltool repairs RocksDB's database, which
// RocksDB then opens in its strictest mode. The engines run in their default
// modes; Pebble syncs every 100th write, which lets version 2 see the damage and
// refuse. Only records with their right value count.
package main

import (
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/waltool/waltool/internal/enginetest"
)

const records = 10_000

func main() {
	log.SetOutput(io.Discard) // Pebble's diary
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "recovery:", err)
		os.Exit(1)
	}
}

// A column is one way to get at the records of one engine's damaged database.
type column struct {
	title  string
	writer enginetest.Engine
	read   func(dir string) (enginetest.Contents, error)
}

type bench struct {
	waltool enginetest.Waltool
	scratch string
	copies  int
}

func run() (err error) {
	if !enginetest.HaveDrivers() {
		return errors.New("set WALTOOL_ENGINES to the directory of the drivers for LevelDB and RocksDB")
	}
	var b bench
	if b.scratch, err = os.MkdirTemp("", "recovery"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.scratch)) }()
	if b.waltool, err = enginetest.Build(b.scratch); err != nil {
		return err
	}
	columns := b.columns()
	titles := []string{"Damage"}
	for _, c := range columns {
		titles = append(titles, c.title)
	}
	printRow(titles)
	fmt.Println("|---" + strings.Repeat("|--:", len(columns)) + "|")
	for _, d := range enginetest.Damages() {
		if err := b.measureRow(columns, d, 10); err != nil {
			return err
		}
	}
	return b.measureRow(columns, enginetest.Tears()[0], records-2)
}

func printRow(cells []string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

func (b *bench) columns() []column {
	rocksDB := enginetest.RocksDB("rocksdb", "")
	repaired := func(title string, flags ...string) column {
		return column{title, rocksDB, func(dir string) (enginetest.Contents, error) {
			out := b.newPath()
			if r, err := b.waltool.Run(append([]string{"repair", dir, "-o", out, "--on-damage"}, flags...)...); err != nil || r.Code != 0 {
				return nil, errors.Join(err, errors.New(r.Stderr))
			}
			return rocksDB.OpenStrictly(out)
		}}
	}
	alone := func(title string, e enginetest.Engine) column {
		return column{title, e, func(dir string) (enginetest.Contents, error) { return e.Open(dir, e.Modes[0]) }}
	}
	return []column{
		repaired("waltool `stop`", "stop"), repaired("`skip`", "skip"), repaired("`salvage`", "salvage"),
		repaired("`salvage --correct`", "salvage", "--correct"),
		alone("LevelDB", enginetest.LevelDB()), alone("RocksDB", rocksDB),
		alone("Pebble 1", enginetest.PebbleV1("pebble1", true)), alone("Pebble 2", enginetest.PebbleV2()),
		{"`ldb repair`", rocksDB, enginetest.LDBRepair},
	}
}

func (b *bench) newPath() string {
	b.copies++
	return filepath.Join(b.scratch, strconv.Itoa(b.copies))
}

func (b *bench) measureRow(columns []column, d enginetest.Damage, victim int) error {
	cells := []string{d.Name}
	damaged := map[string]string{}
	for _, c := range columns {
		if damaged[c.writer.Name] == "" {
			dir, err := b.damagedDatabase(c.writer, d, victim)
			if err != nil {
				return err
			}
			damaged[c.writer.Name] = dir
		}
		cells = append(cells, describe(c.read(damaged[c.writer.Name])))
	}
	printRow(cells)
	return nil
}

func (b *bench) damagedDatabase(e enginetest.Engine, d enginetest.Damage, victim int) (string, error) {
	dir := b.newPath()
	if err := e.CreateInOneLog(dir, records); err != nil {
		return "", err
	}
	logged, err := b.waltool.Records(dir)
	if err != nil {
		return "", err
	}
	if len(logged) != records || logged[0].File != logged[records-1].File {
		return "", fmt.Errorf("%s did not leave its %d records in one log", e.Name, records)
	}
	return dir, d.Apply(logged[victim].File, logged[victim], logged[victim+1])
}

func describe(contents enginetest.Contents, err error) string {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return "fails"
	}
	right := contents.Count(0, records)
	cell := strconv.Itoa(right)
	if right >= 1000 {
		cell = fmt.Sprintf("%d,%03d", right/1000, right%1000)
	}
	if wrong := len(contents) - right; wrong > 0 {
		cell += fmt.Sprintf(" and %d wrong", wrong)
	}
	return cell
}
