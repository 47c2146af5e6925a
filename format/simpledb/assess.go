package simpledb

import (
	"bufio"
	"io"
	"os"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/internal/logdir"
	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/words"
)

// unallocatable is a length for which the engine is taken to get no memory. The
// true bound depends on the machine, but noise is nearly always far above it.
const unallocatable = 64 << 30

func (db *database) Assess(outcomes []dbdir.Outcome) dbdir.Assessment {
	return dbdir.Assessment{Findings: logdir.EarlyTears(outcomes), Verdicts: []dbdir.Verdict{db.verdict(outcomes)}}
}

func (db *database) verdict(outcomes []dbdir.Outcome) dbdir.Verdict {
	if len(db.strays) > 0 {
		return logdir.Refuses("panics, because the name " + db.strays[0].Path + " has no extension")
	}
	var drops, invented int64
	damaged := false
	for i := range outcomes {
		o := &outcomes[i]
		if len(o.Losses) == 0 {
			continue
		}
		r := misread(o.Path, o.Losses[0].Offset, o.Size)
		if r.dies {
			return logdir.Refuses("dies on a false length in " + o.Path + ", and leaves a partial copy of the logs each time")
		}
		damaged = true
		drops += max(logdir.Behind(o)-r.genuine, 0)
		invented += r.invented
	}
	var harms []string
	if invented > 0 {
		harms = append(harms, "it takes damage for "+words.Count(invented, "more record"))
	}
	if len(db.partialCopies) > 0 {
		harms = append(harms, "the old values in "+db.partialCopies[0]+" replace newer ones")
	}
	destroys := damaged || len(db.partialCopies) > 0
	if destroys {
		harms = append(harms, "it deletes the original logs")
	}
	v := logdir.Opens(outcomes, drops, "it follows a false length past them", harms...)
	v.Destroys = destroys
	return v
}

// A reading is what the engine makes of a log from its first damage on.
type reading struct {
	genuine, invented int64
	dies              bool
}

// misread follows the lengths from offset on as the engine does, believing all.
// Like the engine, it takes a file that cannot be read for one that has ended.
func misread(path string, offset, size int64) (r reading) {
	file, err := os.Open(path)
	if err != nil {
		return r
	}
	defer func() { _ = file.Close() }()
	in := bufio.NewReader(io.NewSectionReader(file, offset, size-offset))
	for {
		start, err := in.Peek(headerSize)
		if err != nil {
			return r
		}
		h := parseHeader(start)
		for _, n := range []uint64{h.size(), h.keySize, h.valueSize} {
			if r.dies = n >= unallocatable; r.dies {
				return r
			}
			if _, err := io.CopyN(io.Discard, in, int64(n)); err != nil {
				return r
			}
		}
		var timestamp [timestampSize]byte
		if _, err := io.ReadFull(in, timestamp[:]); err != nil {
			return r
		}
		if _, ok := timestampOf(timestamp[:]); ok && h.fault() == format.NoFault {
			r.genuine++
		} else {
			r.invented++
		}
	}
}
