package ldl

import (
	"fmt"
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/simd"
)

const (
	maxRefinements = 10
	// acceptable is the backward error, about √ε, above which a solve has failed.
	acceptable = 0x1p-26
	// inconsistent is the part of b that a singular system may leave. A long null vector in x makes any backward error small.
	inconsistent = 1e-6
	// denseError is about the backward error that dense pivoting leaves.
	denseError = 0x1p-50
)

// sizes are the norms of a right-hand side, a solution and its residual.
type sizes struct{ b, x, r norms }

// A system is one right-hand side under refinement. Its vectors are scaled while that lasts.
type system struct {
	b, x    []float64
	next, r []float64 // a trial solution, and its residual
	sizes   sizes
	err     float64 // the backward error of x, or a bound on it
}

func (f *Factorization) systems(w *workspace, count int) []*system {
	for n := f.size(); len(w.systems) < count; {
		all := make([]float64, 4*n)
		w.systems = append(w.systems, &system{b: all[:n], x: all[n : 2*n], next: all[2*n : 3*n], r: all[3*n:]})
	}
	return w.systems[:count]
}

// pose sets the right-hand side, and reports whether it is finite.
func (s *system) pose(b, scale []float64) bool {
	s.sizes.b.original, s.sizes.b.scaled, _ = small.Norms(b, scale)
	simd.MulTo(s.b, b, scale)
	s.err = math.Inf(1)
	return s.sizes.b.original <= math.MaxFloat64
}

// poseScaled takes s.b as the right-hand side of the scaled system.
func (s *system) poseScaled(scale []float64) {
	s.sizes.b.scaled, _, s.sizes.b.original = small.Norms(s.b, scale)
	s.err = math.Inf(1)
}

// solved reports whether x has been set.
func (s *system) solved() bool { return s.err <= math.MaxFloat64 }

// consistent reports whether x has been set, and leaves next to nothing of b.
func (s *system) consistent() bool {
	return s.solved() && s.sizes.r.scaled <= inconsistent*s.sizes.b.scaled
}

// refine solves the systems that have been posed, and leaves each x scaled.
func (f *Factorization) refine(w *workspace, systems []*system) {
	w.active = append(w.active[:0], systems...)
	f.iterate(w)
	if f.inertia.Zero > 0 {
		for _, s := range systems {
			if f.settings.Tolerance < s.err && s.err < acceptable {
				small.Residual(s.r, s.b, f.matrix.Symmetric, s.x)
				f.project(w, s)
				w.active = append(w.active, s)
			}
		}
		f.iterate(w)
	}
	for _, s := range systems {
		if !s.solved() {
			clear(s.x)
		}
	}
}

// project removes from s.r its part in the null space, which no correction can cancel.
//
// Rounding makes a singular system slightly inconsistent. A solve leaves the equations of the zero pivots out, so
// they take all of that error, where a projection spreads it. This one is Craig's method for Nᵀ·removed = Nᵀ·r.
func (f *Factorization) project(w *workspace, s *system) {
	order, in, out, direction := f.factors.Tree.Order, w.in[0], w.out[0], s.next
	clear(direction)
	previous, negligible := math.Inf(1), 0.0
	for range min(f.inertia.Zero, maxRefinements) {
		gather(in, s.r, order)
		w.solver.Solve(w.out[:1], w.in[:1], frontal.Null)
		scatter(in, out, order)
		left := simd.Dot(in, s.r) // ‖Nᵀr‖²
		if !(left > negligible) {
			return
		}
		simd.Axpby(direction, 1, in, left/previous, direction)
		simd.Axpy(s.r, -left/simd.Dot(direction, direction), direction)
		previous, negligible = left, max(negligible, 1e-8*left)
	}
}

// iterate corrects the active systems together, and drops each when it is done.
func (f *Factorization) iterate(w *workspace) {
	order := f.factors.Tree.Order
	for step := 0; len(w.active) > 0; step++ {
		count := len(w.active)
		for k, s := range w.active {
			if s.solved() {
				gather(w.in[k], s.r, order)
			} else {
				gather(w.in[k], s.b, order)
			}
		}
		w.solver.Solve(w.out[:count], w.in[:count], frontal.Inverse)
		for k, s := range w.active {
			scatter(s.next, w.out[k], order)
			if s.solved() {
				simd.Axpy(s.next, 1, s.x)
			}
		}
		remaining := w.active[:0]
		for _, s := range w.active {
			if f.consider(w, s, f.target(step)) && step < maxRefinements {
				remaining = append(remaining, s)
			}
		}
		w.active = remaining
	}
}

// target returns the backward error at which refinement stops after the given step. The default tolerance lets stable
// factors pass without refinement. Factors that need it, or have small pivots, go on to the accuracy of dense pivoting.
func (f *Factorization) target(step int) float64 {
	if f.settings.Tolerance == defaultTolerance && (step > 0 || f.counts.Doubtful > 0) {
		return denseError
	}
	return f.settings.Tolerance
}

// consider takes s.next if it is better than s.x, and reports whether to go on towards the target.
func (f *Factorization) consider(w *workspace, s *system, target float64) bool {
	m := &f.matrix
	small.Residual(s.r, s.b, m.Symmetric, s.next)
	next := sizes{b: s.sizes.b}
	next.r.scaled, _, next.r.original = small.Norms(s.r, m.scale)
	next.x.scaled, next.x.original, _ = small.Norms(s.next, m.scale)
	// The matrix's norms cost about as much as a step of refinement, and most solutions pass with lower bounds in their place.
	a := norms{0.5, m.least}
	if next.backwardError(a) > target {
		a = w.longest.bounds(m, a)
	}
	if next.backwardError(a) > target && s.solved() {
		if w.norms == (norms{}) {
			w.norms = m.norms(w.in[0], w.out[0])
		}
		a, s.err = w.norms, s.sizes.backwardError(w.norms)
	}
	err := next.backwardError(a)
	if !(err < s.err) {
		return false
	}
	halved := err < s.err/2
	s.x, s.next, s.sizes, s.err = s.next, s.x, next, err
	if !halved || err <= target {
		return false
	}
	if f.inertia.Zero == 0 { // the residual of a singular system must stay in its range
		s.dropRounding(a, m.scale)
	}
	return true
}

// dropRounding clears the entries of the residual that are rounding in both the scaled system and the given one.
// To correct them would gain nothing, and inexact factors would spread that noise to rows that are measured more finely.
func (s *system) dropRounding(a norms, scale []float64) {
	const epsilon = 0x1p-53
	scaled := epsilon * (a.scaled*s.sizes.x.scaled + s.sizes.b.scaled)
	original := epsilon * (a.original*s.sizes.x.original + s.sizes.b.original)
	for i, r := range s.r {
		if math.Abs(r) <= min(scaled, original*scale[i]) {
			s.r[i] = 0
		}
	}
}

// backwardError returns the larger of the backward errors of the scaled and the original system, for a matrix with the given norms.
func (s *sizes) backwardError(a norms) float64 {
	scaled := backwardError(s.r.scaled, a.scaled, s.x.scaled, s.b.scaled)
	original := backwardError(s.r.original, a.original, s.x.original, s.b.original)
	return max(scaled, original)
}

func backwardError(r, a, x, b float64) float64 {
	switch {
	case !(x <= math.MaxFloat64):
		return math.Inf(1)
	case r == 0:
		return 0
	}
	return r / (a*x + b)
}

func (f *Factorization) verdict(s *system) error {
	switch {
	case math.IsInf(s.err, 1):
		return fmt.Errorf("%w in the solution", ErrOverflow)
	case s.err > max(acceptable, f.settings.Tolerance):
		return fmt.Errorf("%w: the backward error is %.2g, with %d zero pivots", ErrInaccurate, s.err, f.inertia.Zero)
	case f.inertia.Zero > 0 && !s.consistent():
		return fmt.Errorf("%w: the matrix has nullity %d, and %.2g of the right-hand side is left", ErrInaccurate, f.inertia.Zero, s.sizes.r.scaled/s.sizes.b.scaled)
	}
	return nil
}
