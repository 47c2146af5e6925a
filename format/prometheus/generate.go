package prometheus

import (
	"encoding/binary"
	"math"
	"strconv"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/wire"
)

const (
	fixtureMetric = "waltool_fixture"
	// fixtureRef lies above the refs that a real log uses, and within the 40
	// bits that the server has for one.
	fixtureRef = 1 << 36
	// With no more series than this, a ref's delta takes one byte.
	maxFixtureSeries = 64

	samplesOverhead = 17 // the type byte and the base
	sampleSize      = 10
)

// Generate implements [format.Generating]. Each series gets a sample every
// millisecond from the clock on.
func (codec) Generate(e *format.Entry, n uint64, value []byte) {
	clock, _ := format.Find(e.Attrs, "timestamp")
	samples := max(1, (len(value)-samplesOverhead)/sampleSize)
	series := min(samples, maxFixtureSeries)
	if n == 0 {
		e.Scratch = appendFixtureSeries(e.Scratch[:0], series)
	} else {
		span := (samples + series - 1) / series
		start := int64(clock.Num)/1000 + int64(n-1)*int64(span)
		e.Scratch = appendFixtureSamples(e.Scratch[:0], series, samples, start, value)
	}
	e.Reset(format.AsPayload, e.Scratch)
}

func appendFixtureSeries(dst []byte, series int) []byte {
	dst = append(dst, seriesRecord)
	for i := range series {
		pairs := [...]string{metricLabel, fixtureMetric, "series", strconv.Itoa(i)}
		dst = binary.BigEndian.AppendUint64(dst, fixtureRef+uint64(i))
		dst = append(dst, byte(len(pairs)/2))
		for _, s := range pairs {
			dst = wire.AppendStr(dst, []byte(s))
		}
	}
	return dst
}

func appendFixtureSamples(dst []byte, series, samples int, start int64, value []byte) []byte {
	dst = append(dst, samplesRecord)
	dst = binary.BigEndian.AppendUint64(dst, fixtureRef)
	dst = binary.BigEndian.AppendUint64(dst, uint64(start))
	for i := range samples {
		var reading float64
		if i < len(value) {
			reading = float64(value[i])
		}
		dst = binary.AppendVarint(dst, int64(i%series))
		dst = binary.AppendVarint(dst, int64(i/series))
		dst = binary.BigEndian.AppendUint64(dst, math.Float64bits(reading))
	}
	return dst
}
