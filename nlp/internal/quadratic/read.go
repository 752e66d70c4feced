package quadratic

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A Reading is a nonlinear program's quadratic model at a point, as a program in the move from there.
type Reading struct {
	Program
	origin              *problem.Point
	move, change, terms []float64
}

// Read returns the reading at the differentiated point pt, with its units. It
// shares the derivatives of pt, whose Jacobian has entries, and the Hessian h.
func Read(f *problem.Form, pt *problem.Point, h krylov.Operator) *Reading {
	q := Program{
		N: f.N, M: f.M, H: h, Shift: make([]float64, f.N), G: pt.G, A: pt.J.(*sparse.CSR),
		Lower: slices.Concat(f.Lower, f.RowLower), Upper: slices.Concat(f.Upper, f.RowUpper),
		Penalty: slices.Repeat([]float64{math.Inf(1)}, f.N+f.M),
	}
	origin := slices.Concat(pt.X, pt.C)
	simd.Axpy(q.Lower, -1, origin)
	simd.Axpy(q.Upper, -1, origin)
	q.FindUnits()
	return &Reading{q, pt, make([]float64, f.N), make([]float64, f.N), make([]float64, f.N)}
}

// Explains reports whether the gradient at the differentiated point pt is that of the model, but for rounding.
func (r *Reading) Explains(pt *problem.Point) bool {
	const doubt = 1e-6 // of the terms, since an expression may cancel more than its derivatives show
	simd.Axpby(r.move, 1, pt.X, -1, r.origin.X)
	r.MulH(r.change, r.move)
	for j, x := range pt.X {
		r.change[j] += r.G[j] - pt.G[j]
		r.move[j] = math.Abs(x) + math.Abs(r.origin.X[j])
	}
	miss := simd.NormInf(r.change)
	if miss == 0 {
		return true
	}
	r.MulHWithTerms(r.change, r.terms, r.move)
	return miss <= doubt*(simd.NormInf(r.terms)+simd.NormInf(r.G))
}

// Semidefinite reports whether h is verified to have no negative eigenvalue beyond rounding: by
// the dominance of its diagonal, or else by the inertia that the back end finds.
func Semidefinite(ctx context.Context, backend kkt.Solver, h krylov.Operator) bool {
	const rounding = 1e-10 // of each diagonal entry, which a sum of many squares may have lost
	if lifted, ok := h.(*kkt.Lifted); ok {
		h = lifted.Outer // which gives the same quadratic form, of more unknowns
	}
	s, ok := h.(*sparse.Symmetric)
	if !ok {
		return false
	}
	n := s.SymmetricDim()
	diagonal, others := make([]float64, n), make([]float64, n)
	for i := range n {
		cols, values := s.Row(i)
		for t, j := range cols {
			if int(j) == i {
				diagonal[i] = values[t]
			} else {
				others[i] += math.Abs(values[t])
				others[j] += math.Abs(values[t])
			}
		}
	}
	dominant := true
	for j, d := range diagonal {
		if d < 0 || d == 0 && others[j] > 0 {
			return false
		}
		dominant = dominant && others[j] <= (1+rounding)*d
		diagonal[j] = cmp.Or(rounding*d, 1)
	}
	return dominant || kkt.PrepareConvex(ctx, backend, &kkt.System{H: s, SigmaX: diagonal, OnlyIfConvex: true}) == nil
}
