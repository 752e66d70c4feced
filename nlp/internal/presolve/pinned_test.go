package presolve

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/sparse"
)

// twoRows has n variables in [0, 10], and the rows 2x₀ in [lower, upper] and x₀ + x₁ = 5.
func twoRows(t *testing.T, n int, lower, upper float64) *problem.Source {
	entries := sparse.NewBuilder(2, n)
	entries.Add(0, 0, 2)
	entries.Add(1, 0, 1)
	entries.Add(1, 1, 1)
	a, _ := entries.CSR()
	return linearSource(t, problem.Definition{
		Start: make([]float64, n), Lower: make([]float64, n), Upper: slices.Repeat([]float64{10}, n),
		ConstraintLower: []float64{lower, 5}, ConstraintUpper: []float64{upper, 5},
	}, a, make([]float64, 2))
}

func TestPinnedStart(t *testing.T) {
	for name, c := range map[string]struct {
		n            int
		lower, upper float64
		want         []float64
	}{
		"a few inside":  {30, 4, 4, []float64{2, 3, 0}},
		"many":          {4, 4, 4, nil},
		"on a bound":    {30, 0, 0, nil},
		"an inequality": {30, 4, math.Inf(1), nil},
	} {
		s := twoRows(t, c.n, c.lower, c.upper)
		x := Reduce(t.Context(), s).PinnedStart(s)
		if !slices.Equal(x[:min(3, len(x))], c.want) {
			t.Errorf("%s: got %v, want %v", name, x, c.want)
		}
	}
}

func TestReduceHonoursItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if Reduce(ctx, twoRows(t, 4, 4, 4)) != nil {
		t.Error("the reduction went on")
	}
}
