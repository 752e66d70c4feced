package kkt

import (
	"context"
	"errors"
	"fmt"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl"
)

// Inertia counts a matrix's positive, negative and zero eigenvalues.
type Inertia = ldl.Inertia

// ErrInertia is a system that no permitted shift makes fit for a minimizer.
var ErrInertia = errors.New("kkt: no shift corrects the inertia")

// The schedule of shifts is that of Wächter and Biegler's Algorithm IC.
const (
	firstShift     = 1e-4
	firstGrowth    = 100
	laterGrowth    = 8
	shiftDecay     = 3
	smallestShift  = 1e-20
	largestShift   = 1e20
	singularDelta  = 1e-8  // the least δ for a singular system
	intendedDelta  = 1e-15 // the least δ that is meant to regularize
	largestDelta   = 1e-4  // the most that δ is raised to
	deltaGrowth    = 100
	inexactAllowed = 1e-3 // the residual up to which an inaccurate solution still serves as a step
)

// A Corrector regularizes a sequence of systems so that each has n positive and m
// negative eigenvalues, which makes its solution a step towards a minimizer. It
// remembers the last shift that it needed. The zero value is ready to use.
type Corrector struct {
	last    float64 // the last shift that was needed
	shifted int     // systems in a row that needed one
	falls   int     // systems in a row whose shift was smaller than the one before
	doubted bool    // a system has seemed singular
}

// A defect is what keeps a system from giving a step.
type defect int

const (
	sound defect = iota
	singular
	nonconvex
	unstable
)

// Solve prepares s with sys and solves it, as [Solver] describes. It starts from
// sys.Rho and sys.Delta, and leaves in them the values that it ended with: a
// singular system first gets a larger δ, and one with too many negative eigenvalues
// a larger ρ. After it succeeds, s can solve for further right-hand sides.
//
// The first singular system tightens a [Tightener]. So does any inaccurate solution, which then counts as a sign of singularity, unless its relative
// residual is below 1e-3. Zero pivots in a dual block with δ ≥ 1e-15 are rounding, and count only if the solution is inaccurate.
func (c *Corrector) Solve(ctx context.Context, s Solver, sys *System, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	if s == nil || sys == nil {
		return Stats{}, fmt.Errorf("%w: it, or the back end, is nil", ErrInvalid)
	}
	a, b = vector.Apart(u, a), vector.Apart(v, b)
	rho, shift := sys.Rho, 0.0
	deltaTried := len(v) == 0
	if c.shifted >= 3 && c.falls < 2 {
		// In a nonconvex region whose shifts are not falling, trying none would waste a factorization.
		shift = c.nextShift(0)
		sys.Rho = rho + shift
	}
	for {
		stats, found, err := attempt(ctx, s, sys, u, v, a, b, acc)
		if err != nil {
			return stats, err
		}
		if t, ok := s.(Tightener); ok && found == singular && !c.doubted {
			// Under a loose threshold, growth in the factors can fake a zero pivot, and a δ would then stay for long.
			if c.doubted = true; t.Tighten() {
				continue
			}
		}
		if found == unstable {
			if t, ok := s.(Tightener); ok && t.Tighten() {
				continue
			}
			if found = singular; stats.Residual <= inexactAllowed {
				found = sound
			}
		}
		switch {
		case found == sound:
			c.remember(shift)
			return stats, nil
		case found == singular && !deltaTried && sys.Delta < largestDelta:
			sys.Delta = min(max(singularDelta, deltaGrowth*sys.Delta), largestDelta)
			deltaTried = true
		default:
			if shift == largestShift {
				return stats, fmt.Errorf("%w: ρ reached %.3g", ErrInertia, sys.Rho)
			}
			shift = min(c.nextShift(shift), largestShift)
			sys.Rho = rho + shift
			// A system that stays singular under a large ρ lacks δ after all.
			deltaTried = deltaTried && (shift < 1 || len(v) == 0)
		}
	}
}

func (c *Corrector) remember(shift float64) {
	switch {
	case shift == 0:
		c.shifted, c.falls = 0, 0
	case shift < c.last:
		c.last, c.shifted, c.falls = shift, c.shifted+1, c.falls+1
	default:
		c.last, c.shifted, c.falls = shift, c.shifted+1, 0
	}
}

func (c *Corrector) nextShift(shift float64) float64 {
	switch {
	case shift == 0 && c.last == 0:
		return firstShift
	case shift == 0:
		return max(smallestShift, c.last/shiftDecay)
	case c.last == 0 || shift > 1e5*c.last:
		return firstGrowth * shift
	}
	return laterGrowth * shift
}

// attempt prepares and solves once. It returns as an error only what regularization cannot mend.
func attempt(ctx context.Context, s Solver, sys *System, u, v, a, b []float64, acc Accuracy) (Stats, defect, error) {
	var stats Stats
	asked := sys.OnlyIfConvex
	sys.OnlyIfConvex = true
	err := s.Prepare(ctx, sys)
	sys.OnlyIfConvex = asked
	if r, ok := s.(InertiaReporter); ok && err == nil {
		switch inertia := r.Inertia(); {
		case inertia.Negative > len(v):
			return stats, nonconvex, nil
		case inertia.Zero > 0 && inertia.Positive == len(u) && sys.Delta >= intendedDelta:
			// With that δ the dual block has no zero eigenvalue. Either rounding has swallowed δ in a few dependent
			// rows, and the system can be solved without them, or growth in the factors has hidden a pivot.
			if stats, err = s.Solve(ctx, u, v, a, b, acc); err != nil || acc.Unrefined {
				return Stats{Residual: 1}, unstable, ctx.Err()
			}
			return stats, sound, nil
		case inertia.Zero > 0 || inertia.Negative < len(v):
			return stats, singular, nil
		}
	}
	if err == nil {
		stats, err = s.Solve(ctx, u, v, a, b, acc)
	}
	if r, ok := s.(InertiaReporter); ok && err == nil && r.Inertia().Positive < len(u) {
		return stats, singular, nil // the back end has factorized again, more stably
	}
	switch {
	case errors.Is(err, ErrSingular) && errors.Is(err, ErrInaccurate) && stats.Residual <= inexactAllowed:
		return stats, sound, nil
	case errors.Is(err, ErrSingular):
		return stats, singular, nil
	case errors.Is(err, ErrCurvature):
		return stats, nonconvex, nil
	case errors.Is(err, ErrInaccurate):
		return stats, unstable, nil
	}
	return stats, sound, err
}
