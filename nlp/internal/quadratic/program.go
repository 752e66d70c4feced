// Package quadratic holds the data of a quadratic program and its units, for the methods that solve one and for their verdicts.
package quadratic

import (
	"math"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A Program minimizes ½xᵀ(H + Shift)x + Gᵀx, and has its bounds and rows in one list. With K = [I; A],
// constraint k is Lower[k] ≤ (Kx)ₖ ≤ Upper[k], and violating it costs Penalty[k] for each unit, which may be +Inf.
type Program struct {
	N, M                  int
	H                     krylov.Operator // nil is zero
	Shift, G              []float64       // Shift is a diagonal
	A                     *sparse.CSR
	Lower, Upper, Penalty []float64
	Start                 []float64 // may be nil

	Units
}

// MulH sets dst ← (H + shift)x.
func (q *Program) MulH(dst, x []float64) {
	clear(dst)
	if q.H != nil {
		q.H.MulVecTo(dst, x)
	}
	for j, shift := range q.Shift {
		dst[j] += shift * x[j]
	}
}

// Convex reports whether H + shift is known to be semidefinite without a factorization.
func (q *Program) Convex() bool {
	switch h := q.H.(type) {
	case nil, *qn.LBFGS:
	case *sparse.Symmetric:
		for i := range q.N {
			cols, values := h.Row(i)
			for t, j := range cols {
				if values[t] < 0 || values[t] > 0 && int(j) != i {
					return false
				}
			}
		}
	default:
		return false
	}
	return q.N == 0 || q.Shift[0] >= 0
}

// RowTimes returns row i of A times x, and the sum of the magnitudes of its terms.
func (q *Program) RowTimes(i int, x []float64) (sum, terms float64) {
	cols, values := q.A.Row(i)
	for t, j := range cols {
		term := values[t] * x[j]
		sum, terms = sum+term, terms+math.Abs(term)
	}
	return sum, terms
}

// MulA completes v = Kx, given x in its first n entries.
func (q *Program) MulA(v []float64) {
	if q.M > 0 {
		q.A.MulVecTo(v[q.N:], v[:q.N])
	}
}

// Violation returns the distance of v from the bounds of constraint k.
func (q *Program) Violation(k int, v float64) float64 { return max(0, q.Lower[k]-v, v-q.Upper[k]) }

// IsEquality reports whether the bounds of constraint k are equal.
func (q *Program) IsEquality(k int) bool { return q.Lower[k] == q.Upper[k] }

// IsHard reports whether constraint k must hold.
func (q *Program) IsHard(k int) bool { return math.IsInf(q.Penalty[k], 1) }

// BoundsCross reports whether some constraint's lower bound exceeds its upper bound.
func (q *Program) BoundsCross() bool {
	for k, l := range q.Lower {
		if l > q.Upper[k] {
			return true
		}
	}
	return false
}

// MulHWithTerms sets dst ← Hx, and terms ← |H||x| or, without the entries of H, a bound on it.
func (q *Program) MulHWithTerms(dst, terms, x []float64) {
	clear(dst)
	clear(terms)
	switch h := q.H.(type) {
	case nil:
	case *sparse.Symmetric:
		for i, xi := range x {
			cols, values := h.Row(i)
			var sum, size float64
			for t, j := range cols {
				term := values[t] * x[j]
				sum, size = sum+term, size+math.Abs(term)
				if int(j) != i {
					dst[j] += values[t] * xi
					terms[j] += math.Abs(values[t] * xi)
				}
			}
			dst[i], terms[i] = sum, size
		}
	default:
		h.MulVecTo(dst, x)
		largest := 0.0 // of the terms of xᵀHx
		for j, c := range q.Curvature {
			largest = max(largest, c*x[j]*x[j])
		}
		for j, c := range q.Curvature {
			terms[j] = math.Sqrt(c * largest)
		}
	}
}

// BoundFacing returns the bound of constraint k that a multiplier of the sign of y belongs to.
func (q *Program) BoundFacing(k int, y float64) float64 {
	if y > 0 {
		return q.Lower[k]
	}
	return q.Upper[k]
}

// MulATrans sets dst ← Aᵀy.
func (q *Program) MulATrans(dst, y []float64) {
	if q.M == 0 {
		clear(dst)
		return
	}
	q.A.MulTransVecTo(dst, y)
}

// WithoutObjective returns a program that shares the constraints and the units of q.
func (q *Program) WithoutObjective() *Program {
	level, zeros := *q, make([]float64, q.N)
	level.G, level.Shift, level.Curvature = zeros, zeros, zeros
	if simd.NormInf(q.Curvature) > 0 { // else the pattern stays, and so does a back end's analysis
		level.H = nil
	}
	return &level
}

// LoneRay returns a move by its length of each variable that lowers the objective by itself, without end and with no row in its way.
func (q *Program) LoneRay() []float64 {
	dx := make([]float64, q.N)
	for j, g := range q.G {
		if g != 0 && q.Curvature[j] == 0 && math.IsInf(q.BoundFacing(j, g), 0) {
			dx[j] = -math.Copysign(q.Length[j], g)
		}
	}
	for i := range q.M {
		cols, values := q.A.Row(i)
		for t, j := range cols {
			if move := values[t] * dx[j]; move != 0 && !math.IsInf(q.BoundFacing(q.N+i, -move), 0) {
				dx[j] = 0
			}
		}
	}
	return dx
}
