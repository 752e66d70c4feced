package kkt

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/simd"
)

// A Solver is a back end for a [System].
type Solver interface {
	// Prepare factorizes or preconditions sys, whose blocks must then stay unchanged
	// until the last Solve. It reuses its analysis while the pattern is the same.
	// A singular matrix is no error for an [InertiaReporter], which reports it.
	Prepare(ctx context.Context, sys *System) error
	// Solve sets (u, v) to the solution for the right-hand side (a, b), which it
	// leaves unchanged. No two of the slices may overlap. After [ErrInaccurate],
	// (u, v) holds the best finite solution found.
	Solve(ctx context.Context, u, v, a, b []float64, acc Accuracy) (Stats, error)
}

// Accuracy says how much of a solve a caller can do without. The zero value asks
// for all that the back end can give.
type Accuracy struct {
	// Tolerance is the relative residual at which an iterative back end may stop.
	// A direct back end ignores it.
	Tolerance float64
	// Descent asks an iterative back end to go on until u is also a direction of
	// descent for the augmented Lagrangian whose Newton system this is.
	Descent bool
	// Margin, if positive, puts Arreckx and Orban's own Test 1 in place of that of Descent, with
	// this γ. Where it cannot be met, the solve goes on to full accuracy.
	Margin float64
	// Unrefined lets a direct back end return its first solution unchecked.
	Unrefined bool
	// Plain lets an iterative back end stop as soon as the residual is within Tolerance. Without it, a positive
	// Σy + δI also brings in Arreckx and Orban's Tests 2 and 3, which grow stricter as δ falls. Descent applies either way.
	Plain bool
	// Warm says that (u, v) holds a finite first guess, such as the last solution. An iterative back end
	// starts there, unless zero has the smaller residual. The tolerance stays relative to (a, b). Any back end may ignore it.
	Warm bool
}

// check returns an [ErrInvalid] for a setting that is not a number.
func (acc Accuracy) check() error {
	if math.IsNaN(acc.Tolerance) || math.IsNaN(acc.Margin) {
		return fmt.Errorf("%w: Accuracy has the Tolerance %v and the Margin %v", ErrInvalid, acc.Tolerance, acc.Margin)
	}
	return nil
}

// Stats describes one solve.
type Stats struct {
	// Iterations counts Krylov iterations, or steps of refinement.
	Iterations int
	// Residual is the relative residual in the back end's own norm, or 0 if it was not measured.
	Residual float64
}

// The errors of back ends wrap one of these.
var (
	// ErrInvalid is a system or a right-hand side of the wrong shape, or with a NaN or an infinity.
	ErrInvalid = errors.New("kkt: invalid system")
	// ErrUnsupported is a kind of block that the back end cannot take, such as an operator where it needs entries.
	ErrUnsupported = errors.New("kkt: the back end cannot take this system")
	// ErrNotPrepared is a Solve without a successful Prepare before it.
	ErrNotPrepared = errors.New("kkt: no system is prepared")
	// ErrSingular is a system that needs a larger δ or ρ to be solved at all.
	ErrSingular = errors.New("kkt: the system is singular")
	// ErrCurvature stands in for wrong inertia: the back end met negative curvature, and ρ should grow.
	ErrCurvature = errors.New("kkt: negative curvature")
	// ErrInaccurate is a solution that misses the accuracy asked for. It comes together with
	// ErrSingular when the system's condition is the cause, and not the back end.
	ErrInaccurate = errors.New("kkt: the solution is inaccurate")
)

// CheckVectors returns an [ErrInvalid] unless the arguments of a back end's Solve suit a
// system with blocks of order n and m, and the right-hand side is finite.
func CheckVectors(n, m int, u, v, a, b []float64) error {
	if len(u) != n || len(a) != n || len(v) != m || len(b) != m {
		return fmt.Errorf("%w: u, v, a and b have lengths %d, %d, %d and %d, for blocks of order %d and %d",
			ErrInvalid, len(u), len(v), len(a), len(b), n, m)
	}
	if size := max(simd.NormInf(a), simd.NormInf(b)); size-size != 0 {
		return fmt.Errorf("%w: the right-hand side holds %v", ErrInvalid, size)
	}
	return nil
}
