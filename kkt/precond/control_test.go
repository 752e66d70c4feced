package precond

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/sparse"
)

// On a long line one cycle is too little, so a solve takes several, and their weights count.
func TestChebyshevWeightsBeatPlainCycles(t *testing.T) {
	const m = 20_000
	j := sparse.NewBuilder(m, 2*m)
	for k := range m {
		j.Add(k, k, 2*m*m)
		j.Add(k, m+k, -1)
		if k > 0 {
			j.Add(k, k-1, -m*m)
			j.Add(k-1, k, -m*m)
		}
	}
	jacobian, err := j.CSR()
	if err != nil {
		t.Fatal(err)
	}
	var p Control
	if err := p.Prepare(t.Context(), Blocks{G: slices.Repeat([]float64{1}, 2*m), J: jacobian}); err != nil {
		t.Fatal(err)
	}

	// The smoothest mode is the one that cycles reduce most slowly.
	mode, b, x := make([]float64, m), make([]float64, m), make([]float64, m)
	for k := range mode {
		mode[k] = math.Sin(math.Pi * float64(k+1) / (m + 1))
	}
	p.levels.Residual(b, mode, make([]float64, m), false)
	floats.Scale(-1, b)
	solveError := func() float64 {
		p.solve(x, b, false)
		return floats.Distance(x, mode, 2)
	}
	weighted := solveError()
	p.weights = slices.Repeat([]float64{1}, len(p.weights))
	if plain := solveError(); !(weighted < plain/2) {
		t.Errorf("%d cycles leave an error of %g, and without their weights %g", len(p.weights), weighted, plain)
	}
}
