package kkt

// Eliminating v leaves the matrix A = H + Σx + ρI + Jᵀ(C + Σy + δI)⁻¹J, or in the limit its restriction to the
// null space of the rows. The system has the inertia (n, m, 0) exactly if A is positive definite.
//
// If A is not, some M = A + σI is. Conjugate gradients on A, preconditioned with M, then meet a
// direction of negative curvature, the sooner the nearer −σ is to the least eigenvalue.
// They need no product with A, whose last term may be infinite: Ap = Mp − σp, and Mp follows
// by the same recurrence as p.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
)

const (
	// The shift is divided by narrowing for as long as M stays positive definite, at most so many times.
	narrowing, maxNarrowings = 16, 8
	// These limit the steps of conjugate gradients. With so close a shift, a few dozen find any
	// eigenvalue that matters. A product with the rest of H may cost a gradient, and gets fewer.
	shiftedSteps, productSteps = 60, 10
	// exhausted is the fall in rᵀM⁻¹r after which the directions are only rounding.
	exhausted = 1e-12
)

// NegativeCurvature looks for a direction of negative curvature along the rows of sys. It starts
// from d, which should follow no pattern. If it returns a negative curvature, then d is the
// direction, and the curvature is dᵀ(H + Σx + ρI + Jᵀ(C + Σy + δI)⁻¹J)d. It reports convex only if the
// inertia has verified that there is none. It leaves s prepared with a convex system, for a [Correction].
//
// If rest is nil, s must know the inertia. Otherwise sys must be convex, and the curvature is
// that of sys with rest added to H. This is for a Hessian that is known only by its products:
// it finds the plain cases, and verifies nothing.
func NegativeCurvature(ctx context.Context, s Solver, sys *System, d []float64, rest krylov.Operator) (curvature float64, convex bool, err error) {
	if err := cmp.Or(sys.Validate(), checkTakes(s, sys)); err != nil {
		return 0, false, err
	}
	n, m := sys.Dims()
	if len(d) != n {
		return 0, false, fmt.Errorf("%w: the direction has length %d, not %d", ErrInvalid, len(d), n)
	}
	if rest != nil {
		if sys.H == nil && m == 0 {
			s = diagonalSolver{sys}
		}
		if err := s.Prepare(ctx, sys); err != nil {
			return 0, false, err
		}
		curvature, err = conjugateGradients(ctx, s, d, m, min(n, productSteps), rest.MulVecTo)
		return curvature, false, err
	}

	shift, err := prepareLeastShift(ctx, s, *sys)
	if err != nil || shift == 0 {
		return 0, err == nil, err
	}
	curvature, err = conjugateGradients(ctx, s, d, m, shiftedSteps, func(dst, p []float64) { simd.ScaleTo(dst, -shift, p) })
	return curvature, false, err
}

// prepareLeastShift prepares s with about the least shift of sys that is convex, and returns that shift.
func prepareLeastShift(ctx context.Context, s Solver, sys System) (shift float64, err error) {
	reporter := AbilitiesOf(s).InertiaReporter
	if reporter == nil {
		return 0, fmt.Errorf("%w: a %T does not know the inertia", ErrUnsupported, s)
	}
	n, m := sys.Dims()
	rho := sys.Rho
	var corrector Corrector
	solution, zeros := make([]float64, n+m), make([]float64, n+m)
	if _, err := corrector.Solve(ctx, s, &sys, solution[:n], solution[n:], zeros[:n], zeros[n:], Accuracy{}); err != nil || sys.Rho == rho {
		return 0, err
	}
	shift = sys.Rho - rho
	for range maxNarrowings {
		sys.Rho = rho + shift/narrowing
		if s.Prepare(ctx, &sys) != nil || reporter.Inertia().Positive != n {
			break
		}
		shift /= narrowing
	}
	sys.Rho = rho + shift
	return shift, s.Prepare(ctx, &sys)
}

// conjugateGradients solves Ax = d with the prepared system as M, until a direction p has pᵀAp < 0.
// Then it sets d to p and returns that curvature, and else 0. The function excess sets dst ← (A − M)p.
func conjugateGradients(ctx context.Context, s Solver, d []float64, m, steps int, excess func(dst, p []float64)) (float64, error) {
	columns := func() []float64 { return make([]float64, len(d)) }
	r, z, p, mp, ap := slices.Clone(d), columns(), columns(), columns(), columns()
	v, zeros := make([]float64, m), make([]float64, m)
	largest, last := 0.0, math.Inf(1)
	for range steps {
		// An unrefined solve keeps the shift in M also behind a [Held].
		if _, err := s.Solve(ctx, z, v, r, zeros, Accuracy{Unrefined: true}); err != nil && !errors.Is(err, ErrInaccurate) {
			return 0, err
		}
		rz := simd.Dot(r, z)
		largest = max(largest, rz)
		if !(rz > exhausted*largest) {
			break
		}
		simd.Axpby(p, 1, z, rz/last, p)   // p ← z + βp
		simd.Axpby(mp, 1, r, rz/last, mp) // Mp ← r + βMp
		excess(ap, p)
		simd.Axpy(ap, 1, mp)
		curvature := simd.Dot(p, ap)
		if curvature < 0 {
			copy(d, p)
			return curvature, nil
		}
		if !(curvature > 0) {
			break
		}
		simd.Axpy(r, -rz/curvature, ap) // r ← r − αAp
		last = rz
	}
	return 0, nil
}

// A diagonalSolver is the back end for a system that is Σx + ρI alone, whose analysis would cost more than a whole search.
type diagonalSolver struct{ sys *System }

func (diagonalSolver) Prepare(ctx context.Context, _ *System) error { return ctx.Err() }

func (d diagonalSolver) Solve(ctx context.Context, u, _, a, _ []float64, _ Accuracy) (Stats, error) {
	for j := range u {
		u[j] = a[j] / d.sys.primalShift(j)
	}
	return Stats{}, ctx.Err()
}
