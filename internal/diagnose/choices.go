package diagnose

import (
	"context"

	"github.com/waltool/waltool/scan"
)

// A Choice is what one way of repairing would keep and lose.
type Choice struct {
	Policy    scan.Policy
	Correct   bool
	Records   int64
	LostBytes int64
	// LostIntact counts the records that are whole, and yet left out.
	LostIntact int64
}

// Choices weighs stop, skip, salvage and correction for logs that were read with
// the policy Skip. It reads the damaged ones twice more, and fills in each
// report's Intact. It returns nil if nothing is damaged, or a log cannot be reread.
func Choices(ctx context.Context, reports []*Report, o scan.Options) []Choice {
	stop, skip := Choice{Policy: scan.Stop}, Choice{Policy: scan.Skip}
	salvage, correct := Choice{Policy: scan.Salvage}, Choice{Policy: scan.Salvage, Correct: true}
	var stops Stops
	damaged := false
	for _, r := range reports {
		if r.Err != nil || r.Faults > 0 && r.Log.Size() < 0 {
			return nil
		}
		skip.add(r)
		switch {
		case stops.Behind(r.Log):
			stop.LostBytes += r.dataEnd()
		case len(r.Losses) > 0:
			stop.Records += r.Losses[0].RecordsBefore
			stop.LostBytes += r.dataEnd() - r.Losses[0].Offset
			stops.Note(r)
		default:
			stop.add(r)
		}
		salvaged, corrected := r, r
		if r.Faults > 0 && !r.Torn {
			salvaged, corrected = salvage.reread(ctx, r, o), correct.reread(ctx, r, o)
			r.Intact = salvaged.Records
		}
		salvage.add(salvaged)
		correct.add(corrected)
		damaged = damaged || r.Faults > 0 || r.Log.AfterHole
	}
	if !damaged || ctx.Err() != nil {
		return nil
	}
	stop.LostIntact, skip.LostIntact = max(salvage.Records-stop.Records, 0), max(salvage.Records-skip.Records, 0)
	return []Choice{stop, skip, salvage, correct}
}

func (c *Choice) reread(ctx context.Context, r *Report, o scan.Options) *Report {
	o.OnDamage, o.Correct, o.Progress = c.Policy, c.Correct, nil
	return Examine(ctx, r.Log, Counting(o), nil)
}

func (c *Choice) add(r *Report) {
	c.Records += r.Records
	c.LostBytes += r.LostBytes
}

// dataEnd returns the offset behind the last record or damage.
func (r *Report) dataEnd() int64 {
	if n := len(r.Losses); n > 0 {
		return max(r.DataEnd, r.Losses[n-1].Offset+r.Losses[n-1].Length)
	}
	return r.DataEnd
}
