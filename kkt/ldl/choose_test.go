package ldl_test

import (
	"testing"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/sparse"
)

// weaklyControlled is the KKT matrix of a control problem on a cube. Only the
// first strong of its controls have an entry large enough to pivot with.
func weaklyControlled(side, strong int) *sparse.Symmetric {
	n := side * side * side
	b := sparse.NewBuilder(3*n, 3*n)
	for i := range n {
		b.Add(i, i, 1)
		b.Add(n+i, n+i, 1)
		b.Add(2*n+i, i, 6)
		b.Add(2*n+i, n+i, 1e-4)
		if i < strong {
			b.Add(2*n+i, n+i, 1)
		}
		for _, step := range []int{1, side, side * side} {
			if i/step%side > 0 {
				b.Add(2*n+i, i-step, -1)
				b.Add(2*n+i-step, i, -1)
			}
		}
	}
	return must(b.Symmetric())
}

func TestWeakRowsDoNotSpoilALattice(t *testing.T) {
	const side = 15
	var flops [3]float64
	for k := range flops {
		a := weaklyControlled(side, side*side*side*(2-k)/2)
		f := must(ldl.Factorize(a, &ldl.Settings{Threshold: 1e-8}))
		checkSolve(t, f, a)
		flops[k] = f.Stats().Flops
	}
	if strong, mixed, weak := flops[0], flops[1], flops[2]; weak > 1.2*strong || mixed > 2*strong {
		t.Errorf("%.3g flops with strong controls, %.3g with mixed ones, and %.3g with weak ones", strong, mixed, weak)
	}
}
