package kkt

import (
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/simd"
)

// An invertible is a matrix K with an approximate inverse.
type invertible interface {
	multiply(dst, x []float64)
	invert(x, b []float64) error
	// largestTerm returns the largest |Kᵢⱼxⱼ|, or a lower bound on it.
	largestTerm(x []float64) float64
}

// A Newton step needs a residual that is small beside its right-hand side, and no more.
const (
	refinedResidual    = 1e-11 // refinement stops here
	acceptableResidual = 1e-7  // above this, a stall needs explaining
	roundingResidual   = 1e-14 // a residual this small beside the terms of Kx is the rounding of x
	maxRefinements     = 10
)

// These are allocated once, since an optimizer may meet them at every iteration.
var (
	errRefinement   = fmt.Errorf("%w: refinement stalled", ErrInaccurate)
	errConditioning = fmt.Errorf("%w: %w to working precision", ErrInaccurate, ErrSingular)
)

// A refiner is the workspace of iterative refinement.
type refiner struct{ x, next, rhs, residual []float64 }

// solve refines the solution of K(u, v) = (a, b) for as long as each step halves the residual.
func (r *refiner) solve(k invertible, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	n := len(a) + len(b)
	for _, w := range [...]*[]float64{&r.x, &r.next, &r.rhs, &r.residual} {
		*w = resize(*w, n)
	}
	copy(r.rhs[copy(r.rhs, a):], b)
	stats, err := r.refine(k, acc)
	copy(v, r.x[copy(u, r.x):])
	return stats, err
}

func (r *refiner) refine(k invertible, acc Accuracy) (Stats, error) {
	err := k.invert(r.x, r.rhs)
	if size := simd.NormInf(r.x); errors.Is(err, ldl.ErrOverflow) || size-size != 0 {
		clear(r.x)
		return Stats{Residual: 1}, errRefinement
	}
	size := simd.NormInf(r.rhs)
	if err != nil || acc.Unrefined || size == 0 {
		return Stats{}, err
	}
	measure := func(x []float64) float64 {
		k.multiply(r.residual, x)
		simd.Axpby(r.residual, 1, r.rhs, -1, r.residual)
		// A large x leaves a large residual by rounding alone, but only so much is excused.
		return simd.NormInf(r.residual) / (size + min(1e-4*simd.NormInf(x), 1e2*size))
	}
	stats := Stats{Residual: measure(r.x)}
	for stats.Residual > refinedResidual && stats.Iterations < maxRefinements && k.invert(r.next, r.residual) == nil {
		stats.Iterations++
		simd.Axpy(r.next, 1, r.x)
		before, after := stats.Residual, measure(r.next)
		if after < before {
			r.x, r.next, stats.Residual = r.next, r.x, after
		}
		if !(after < before/2) {
			break
		}
	}
	if stats.Residual <= acceptableResidual {
		return stats, nil
	}
	if math.IsNaN(stats.Residual) {
		stats.Residual = math.Inf(1)
	}
	// A solution that is backward stable owes its residual to the system, and no stricter pivoting would help.
	measure(r.x)
	if simd.NormInf(r.residual) <= roundingResidual*k.largestTerm(r.x) {
		return stats, errConditioning
	}
	return stats, errRefinement
}
