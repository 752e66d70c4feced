package kkt

// An active-set method, a sensitivity and a test of optimality all solve
//
//	((H + Σx)u + Jᵀv)ⱼ = aⱼ  for a free variable,    uⱼ = aⱼ  for a held one,
//	  (Ju − (C + Σy)v)ᵢ = bᵢ  for a held row,         vᵢ = 0   for a free one.
//
// These equations are the limit of a system whose Σx and Σy grow without bound on the second
// kind of each pair. So every active set has the same sparsity, and a back end keeps its analysis.
//
// The held rows may be dependent, and H may be singular along them. The system that is prepared
// therefore has the proximal terms ρ and δ, and refinement on the exact equations removes their
// effect. That is the proximal point method: if the equations have many solutions, it converges
// to the shortest.

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

const (
	// rigid is the ratio to its unit at which a diagonal entry stands for infinity. Its
	// square root is below rounding, so the rest of the system feels nothing of that unknown.
	rigid = 1e32
	// heldResidual is the default tolerance, and maxProximalSteps halve a residual of 1 that far.
	heldResidual     = 1e-9
	maxProximalSteps = 30
)

var errHeld = fmt.Errorf("%w: %w on the held rows and variables", ErrInaccurate, ErrSingular)

// Held is a back end for a system restricted to an active set: some variables are held, and
// only some rows. It is a [Wrapper], and allocates nothing once it has solved a system of that size.
//
// For a held variable, Solve sets uⱼ = aⱼ. For a row that is not held, it sets vᵢ = 0. The system's
// Rho and Delta only keep its factorization regular: a solution meets the equations without them,
// unless [Accuracy.Unrefined] is set. The inertia counts a held variable as positive and a free row
// as negative, so it is (n, m, 0) if H is positive definite along the active set.
type Held struct {
	// Backend does the work. Prepare sets a nil one to the default [LDL].
	Backend Solver
	// Variables marks the variables that are held. Nil is none.
	Variables []bool
	// Rows marks the rows that are held. Nil is all.
	Rows []bool
	// Units holds a typical size of each of the system's n + m diagonal entries: a curvature for
	// a variable, and the reciprocal of one for a row. Rho, Delta and the residuals are measured
	// in them. Nil is ones.
	Units []float64

	exact, near    System
	prepared       bool
	sigma          []float64 // near's Σx, and then its Σy
	residual, step []float64
}

// Unwrap implements [Wrapper].
func (h *Held) Unwrap() Solver { return h.Backend }

// Prepare implements [Solver]. The fields of h must then stay unchanged until the last Solve.
func (h *Held) Prepare(ctx context.Context, sys *System) error {
	h.prepared = false
	if err := h.validate(sys); err != nil {
		return err
	}
	if h.Backend == nil {
		h.Backend = NewLDL(nil)
	}
	if err := checkTakes(h.Backend, sys); err != nil {
		return err
	}
	n, m := sys.Dims()
	h.exact = *sys
	h.exact.Rho, h.exact.Delta = 0, 0

	h.sigma = vector.Resize(h.sigma, n+m)
	for k := range h.sigma {
		switch {
		case h.isOut(k, n):
			h.sigma[k] = rigid * h.unit(k)
		case k < n:
			h.sigma[k] = h.exact.primalShift(k) + sys.Rho*h.unit(k)
		default:
			h.sigma[k] = h.exact.dualShift(k-n) + sys.Delta*h.unit(k)
		}
	}
	h.near = h.exact
	h.near.SigmaX, h.near.SigmaY = h.sigma[:n], h.sigma[n:]
	err := h.Backend.Prepare(ctx, &h.near)
	h.prepared = err == nil
	return err
}

func (h *Held) validate(sys *System) error {
	if err := sys.Validate(); err != nil {
		return err
	}
	n, m := sys.Dims()
	if h.Variables != nil && len(h.Variables) != n || h.Rows != nil && len(h.Rows) != m {
		return fmt.Errorf("%w: Held has %d Variables and %d Rows, for blocks of order %d and %d", ErrInvalid, len(h.Variables), len(h.Rows), n, m)
	}
	return checkDiagonal("Held.Units", h.Units, n+m, math.SmallestNonzeroFloat64)
}

// isOut reports whether unknown k of (u, v) is out of the equations, as a held variable or a free row.
func (h *Held) isOut(k, n int) bool {
	if k < n {
		return h.Variables != nil && h.Variables[k]
	}
	return h.Rows != nil && !h.Rows[k-n]
}

func (h *Held) unit(k int) float64 {
	if h.Units == nil {
		return 1
	}
	return h.Units[k]
}

// Solve implements [Solver]. It refines until the residual has fallen by [Accuracy.Tolerance], or by
// 1e-9. Equations that have no solution give [ErrInaccurate] together with [ErrSingular].
func (h *Held) Solve(ctx context.Context, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	if !h.prepared {
		return Stats{}, ErrNotPrepared
	}
	n, m := h.near.Dims()
	if err := errors.Join(CheckVectors(n, m, u, v, a, b), acc.check()); err != nil {
		return Stats{}, err
	}
	a, b = vector.Apart(u, a), vector.Apart(v, b)
	h.residual, h.step = vector.Resize(h.residual, n+m), vector.Resize(h.step, n+m)
	clear(u)
	clear(v)
	for j, held := range h.Variables {
		if held {
			u[j] = a[j]
		}
	}

	first := h.measure(u, v, a, b)
	if first == 0 {
		return Stats{}, nil
	}
	tolerance := max(acc.Tolerance, heldResidual)
	stats := Stats{Residual: 1}
	for stats.Iterations < maxProximalSteps {
		if err := h.advance(ctx, u, v); err != nil {
			return stats, err
		}
		if acc.Unrefined {
			return Stats{}, nil
		}
		before := stats.Residual
		stats = Stats{Iterations: stats.Iterations + 1, Residual: h.measure(u, v, a, b) / first}
		if stats.Residual <= tolerance {
			return stats, nil
		}
		// The first step trades residuals between the blocks, and may well raise their norm.
		if stats.Iterations > 2 && !(stats.Residual < before/2) {
			break
		}
	}
	return stats, errHeld
}

// measure sets the residual of the exact equations, and returns its norm in the units.
func (h *Held) measure(u, v, a, b []float64) float64 {
	n := len(u)
	ra, rb := h.residual[:n], h.residual[n:]
	h.exact.MulTo(ra, rb, u, v, h.step[:n])
	simd.Axpby(ra, 1, a, -1, ra)
	simd.Axpby(rb, 1, b, -1, rb)
	norm := 0.0
	for k, r := range h.residual {
		if h.isOut(k, n) {
			h.residual[k] = 0
		} else {
			norm = max(norm, math.Abs(r)/math.Sqrt(h.unit(k)))
		}
	}
	return norm
}

// advance adds to (u, v) the prepared system's solution for the residual.
func (h *Held) advance(ctx context.Context, u, v []float64) error {
	n := len(u)
	_, err := h.Backend.Solve(ctx, h.step[:n], h.step[n:], h.residual[:n], h.residual[n:], Accuracy{})
	if err != nil && !errors.Is(err, ErrInaccurate) {
		return err
	}
	for k := range h.step {
		if h.isOut(k, n) {
			h.step[k] = 0
		}
	}
	simd.Axpy(u, 1, h.step[:n])
	simd.Axpy(v, 1, h.step[n:])
	return nil
}
