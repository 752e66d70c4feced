package run

import (
	"testing"

	"github.com/saddle/saddle/nlp/internal/problem"
)

// x = 1e6 is far from the unit of x² = 1. It sets new scales only if the solve has seen nothing much better.
func TestAStrayIterateSetsNoScales(t *testing.T) {
	for _, c := range []struct {
		earlier float64
		want    bool
	}{{2, false}, {1e6, true}} {
		src, err := problem.NewSource(problem.Definition{
			Start: []float64{1}, ConstraintLower: []float64{1}, ConstraintUpper: []float64{1},
			Constraints: func(c, x []float64) { c[0] = x[0] * x[0] },
		})
		if err != nil {
			t.Fatal(err)
		}
		p := problem.NewProgram(src)
		m, pt := newMonitor(p, Limits{Tolerance: 1e-8}), p.NewPoint()
		m.Begin(0, Watch{})
		for _, x := range []float64{c.earlier, 1e6} {
			if !p.Place(pt, []float64{x}, 0) {
				t.Fatalf("the problem is undefined at %g", x)
			}
			m.Consider(pt, []float64{0}, nil)
		}
		if got := m.Misscaled(pt); got != c.want {
			t.Errorf("after x = %g, it is a misfit: %v", c.earlier, got)
		}
	}
}
