package ldl

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// LogDet returns log|det A| and the determinant's sign. For a singular matrix they are −Inf and 0.
func (f *Factorization) LogDet() (log, sign float64, err error) {
	switch {
	case !f.factorized:
		return 0, 0, ErrNotFactorized
	case f.inertia.Zero > 0:
		return math.Inf(-1), 0, nil
	}
	var doublings int64
	for _, s := range f.matrix.scale {
		doublings += 2 * int64(math.Ilogb(s))
	}
	return f.factors.LogDet() - math.Ln2*float64(doublings), float64(1 - 2*(f.inertia.Negative%2)), nil
}

// Cond estimates the condition number ‖A‖‖A⁻¹‖ in the 1-norm, which is +Inf for a singular matrix.
// The estimate takes five solves or so. It is a lower bound, and seldom below a third of the truth.
func (f *Factorization) Cond() (float64, error) {
	n := f.size()
	switch {
	case !f.factorized:
		return 0, ErrNotFactorized
	case f.inertia.Zero > 0:
		return math.Inf(1), nil
	case n == 0:
		return 1, nil
	}
	x, y := make([]float64, n), make([]float64, n)
	norm := f.matrix.norms(x, y).original
	inverse, err := inverseNorm(x, f.SolveTo)
	if errors.Is(err, ErrOverflow) {
		return math.Inf(1), nil
	}
	return norm * inverse, err
}

// inverseNorm estimates ‖A⁻¹‖₁ for a symmetric A by Hager's method, with Higham's safeguard. It climbs the convex
// function ‖A⁻¹x‖₁ over the vertices of the 1-norm's unit ball, along its gradient A⁻¹·sign(A⁻¹x).
func inverseNorm(x []float64, solve func(x, b []float64) error) (best float64, err error) {
	n := len(x)
	for i := range x {
		x[i] = 1 / float64(n)
	}
	for range 5 {
		if err := solve(x, x); err != nil {
			return 0, err
		}
		height := simd.Norm1(x)
		if height <= best {
			break
		}
		best = height
		for i, v := range x {
			x[i] = math.Copysign(1, v)
		}
		if err := solve(x, x); err != nil {
			return 0, err
		}
		slope := simd.NormInf(x)
		steepest := slices.IndexFunc(x, func(v float64) bool { return math.Abs(v) == slope })
		clear(x)
		x[steepest] = 1
	}
	// An alternating ramp catches the matrices on which the climb stops early.
	for i := range x {
		x[i] = float64(1-2*(i%2)) * (1 + float64(i)/float64(n))
	}
	size := simd.Norm1(x)
	err = solve(x, x)
	return max(best, simd.Norm1(x)/size), err
}

// Factors are a copy of a factorization, in which (L·D·Lᵀ)[k, l] = Scale[i]·A[i, j]·Scale[j] for i = Perm[k] and j = Perm[l].
type Factors struct {
	Perm  []int
	Scale []float64
	L     *sparse.CSR // with its unit diagonal, and with the zeros that merged fronts store
	D     *sparse.Symmetric
}

// Factors returns a copy of the factors, for inspection. Solving does not need it.
func (f *Factorization) Factors() (*Factors, error) {
	if !f.factorized {
		return nil, ErrNotFactorized
	}
	if f.counts.Entries > sparse.MaxSize {
		return nil, fmt.Errorf("ldl: %w: L has %d entries", sparse.ErrTooLarge, f.counts.Entries)
	}
	column := make([]float64, f.size())
	names, l, d, err := f.factors.Export(int(f.counts.Entries), func(dst []float64, name int32) {
		order := f.factors.Tree.Order
		clear(dst)
		dst[order[name]] = 1
		f.matrix.MulVecTo(column, dst)
		gather(dst, column, order)
	})
	if err != nil {
		return nil, err
	}
	perm := make([]int, len(names))
	for k, name := range names {
		perm[k] = int(f.factors.Tree.Order[name])
	}
	return &Factors{Perm: perm, Scale: slices.Clone(f.matrix.scale), L: l, D: d}, nil
}
