package kkt

import (
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Rounding can leave a built-in preconditioner indefinite. Here one is made so on purpose.
func TestASpoiltPreconditionerGivesWayToJacobi(t *testing.T) {
	const n = 30
	h := sparse.NewBuilder(n, n)
	for k := range n {
		h.Add(k, k, 3)
		if k > 0 {
			h.Add(k, k-1, -1)
		}
	}
	hessian, err := h.Symmetric()
	if err != nil {
		t.Fatal(err)
	}
	s := NewMINRES(&IterativeSettings{Preconditioner: Incomplete})
	if err := s.Prepare(t.Context(), &System{H: hessian}); err != nil || s.Preconditioner() != Incomplete {
		t.Fatalf("got %v, with %v", err, s.Preconditioner())
	}
	s.chooser.operators = operators{whole: krylov.Func(n, func(dst, x []float64) { simd.ScaleTo(dst, -1, x) })}

	want, a, u := slices.Repeat([]float64{1}, n), make([]float64, n), make([]float64, n)
	hessian.MulVecTo(a, want)
	_, err = s.Solve(t.Context(), u, nil, a, nil, Accuracy{Tolerance: 1e-10})
	if err != nil || !floats.EqualApprox(u, want, 1e-8) || s.Preconditioner() != Jacobi {
		t.Errorf("got %v with %v, and %v", err, s.Preconditioner(), u)
	}
}

// An overshoot is the identity matrix, with an inverse that is too large by that factor.
type overshoot float64

func (overshoot) multiply(dst, x []float64)       { copy(dst, x) }
func (overshoot) largestTerm(x []float64) float64 { return simd.NormInf(x) }

func (o overshoot) invert(x, b []float64) error {
	simd.ScaleTo(x, float64(o), b)
	return nil
}

// With a factor of 3, each step of refinement doubles the error.
func TestRefinementKeepsTheBetterSolution(t *testing.T) {
	u := make([]float64, 1)
	stats, err := new(refiner).solve(overshoot(3), u, nil, []float64{1}, nil, Accuracy{})
	if u[0] != 3 || stats.Iterations != 1 || stats.Residual > 2 || !errors.Is(err, ErrInaccurate) {
		t.Errorf("got %v, with %+v and %v", u, stats, err)
	}
}
