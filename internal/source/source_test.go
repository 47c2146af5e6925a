package source_test

import (
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/waltool/waltool/internal/dbdir"
	"github.com/waltool/waltool/internal/source"
)

func TestAResolverWithoutFormatsSaysSo(t *testing.T) {
	if _, err := new(source.Resolver).Resolve(t.Context(), "../../testdata/crashed-db"); err == nil || !strings.Contains(err.Error(), "all.Formats()") {
		t.Errorf("got %v", err)
	}
}

func TestEachTakesAnyNumberOfJobs(t *testing.T) {
	logs := []*source.Log{{File: dbdir.File{Path: "a"}}, {File: dbdir.File{Path: "b"}}}
	for _, jobs := range []int{1, math.MaxInt/2 + 2, math.MaxInt} {
		got, err := source.Each(logs, jobs, io.Discard, func(log *source.Log, _ io.Writer) string { return log.Path })
		if err != nil || !slices.Equal(got, []string{"a", "b"}) {
			t.Errorf("%d jobs give %q, %v", jobs, got, err)
		}
	}
}
