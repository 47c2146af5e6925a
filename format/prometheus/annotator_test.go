package prometheus

import (
	"strings"
	"testing"
)

const seriesUp = "01 0000000000000005 02 085f5f6e616d655f5f 027570 036a6f62 0178" // 5 is up{job="x"}

func TestAnnotatorLabelsEveryItemOfAKnownSeries(t *testing.T) {
	a := codec{}.NewAnnotator()
	for _, payload := range []string{
		seriesUp,
		"02" + base + "0000" + one,
		"03 0000000000000005 00 00",
		"04" + base + "0000" + one + "00",
		"05" + base,
		"06 05 00 00",
		"07" + base + "0000" + intHistogram,
	} {
		e := decoded(t, unhex(payload))
		a.Annotate(e)
		equal(t, show(e), strings.Count(show(e), ` ref=5 metric=up labels=up{job="x"}`), 1)
	}
	equal(t, "warnings", len(a.Warnings()), 0)
}

func TestAnnotatorCountsSamplesWithoutASeries(t *testing.T) {
	a := codec{}.NewAnnotator()
	for _, payload := range []string{
		"02" + base + "0000" + one, // too early
		seriesUp,
		"02" + base + "0000" + one + "0200" + one,
		"07" + base + "0200" + intHistogram,
		"06 09 00 00", // no sample
	} {
		a.Annotate(decoded(t, unhex(payload)))
	}
	if warnings := a.Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0], "3 samples of 2 series") {
		t.Errorf("%q", warnings)
	}
}
