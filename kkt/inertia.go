package kkt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl"
	"github.com/saddle/saddle/simd"
)

// Inertia counts a matrix's positive, negative and zero eigenvalues.
type Inertia = ldl.Inertia

// ErrInertia is a system that no permitted shift makes fit for a minimizer.
var ErrInertia = errors.New("kkt: no shift corrects the inertia")

// The schedule of shifts is that of Algorithm IC in A. Wächter and L. T. Biegler, "On the implementation of an
// interior-point filter line-search algorithm for large-scale nonlinear programming", Math. Program. 106 (2006).
const (
	firstShift    = 1e-4  // δw⁰
	firstGrowth   = 100   // κ̄w⁺, while no earlier shift is a guide
	laterGrowth   = 8     // κw⁺
	shiftDecay    = 3     // 1/κw⁻
	smallestShift = 1e-20 // δwmin
	largestShift  = 1e20  // δwmax
	// staleShift is the ratio to the last shift beyond which that is no guide.
	staleShift = 1e5
	// After so many shifted systems in a row, a first trial without a shift is a waste, unless the last few shifts fell.
	lastingShifts, fallingShifts = 3, 2
)

const (
	singularDelta  = 1e-8  // the least δ for a singular system
	intendedDelta  = 1e-15 // the least δ that is meant to regularize
	largestDelta   = 1e-4  // the most that δ is raised to
	deltaGrowth    = 100   // of a δ under which the system is still singular
	inexactAllowed = 1e-3  // the residual up to which an inaccurate solution still serves as a step
)

// A Corrector regularizes a sequence of systems so that each has n positive and m
// negative eigenvalues, which makes its solution a step towards a minimizer. It
// remembers the last shift that it needed. The zero value is ready to use.
type Corrector struct {
	last    float64 // the last shift that was needed
	shifted int     // systems in a row that needed one
	falls   int     // systems in a row whose shift was smaller than the one before
	doubted bool    // a system has seemed singular

	unshifted bool // the present system may not be shifted

	weighted bool
	ladder   ladder
	work     *correctorWork
}

// correctorWork is the memory of a corrector that has weights or chooses δ.
type correctorWork struct {
	weights, sigma []float64
	system         System // with the weighted shift in its Σx
	product, b     []float64
}

func (c *Corrector) workspace() *correctorWork {
	if c.work == nil {
		c.work = new(correctorWork)
	}
	return c.work
}

// SetWeights makes the corrector read a system's ρI as ρ·diag(weights), so that a shift holds back only
// the variables that need it, or each in its own unit. The weights are positive, and are
// not copied. Nil, the default, is ones. With n + m weights in place of n, the last m weigh δI in the same way.
func (c *Corrector) SetWeights(weights []float64) {
	c.weighted = weights != nil
	if c.weighted {
		c.workspace().weights = weights
	}
}

// Reset makes the corrector forget the systems that it has seen. It keeps its weights and its memory.
func (c *Corrector) Reset() { *c = Corrector{weighted: c.weighted, work: c.work} }

// PrepareConvex prepares s with sys as it stands. It returns [ErrCurvature] if the inertia shows more than m negative
// eigenvalues, and [ErrSingular] if it shows fewer, or a zero. A back end that knows no inertia may still find either in a solve.
func PrepareConvex(ctx context.Context, s Solver, sys *System) error {
	if err := cmp.Or(sys.Validate(), checkTakes(s, sys)); err != nil {
		return err
	}
	reporter := AbilitiesOf(s).InertiaReporter
	if err := s.Prepare(ctx, sys); err != nil || reporter == nil {
		return err
	}
	_, m := sys.Dims()
	switch inertia := reporter.Inertia(); {
	case inertia.Negative > m:
		return ErrCurvature
	case inertia.Zero > 0 || inertia.Negative < m:
		return ErrSingular
	}
	return nil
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
// The first singular system tightens a [Tightener]. So does any inaccurate solution, which then counts
// as a sign of singularity, unless its relative residual is below 1e-3. Zero pivots in a dual
// block with δ ≥ 1e-15 are rounding, and count only if the solution is inaccurate.
func (c *Corrector) Solve(ctx context.Context, s Solver, sys *System, u, v, a, b []float64, acc Accuracy) (Stats, error) {
	if s == nil || sys == nil {
		return Stats{}, fmt.Errorf("%w: it, or the back end, is nil", ErrInvalid)
	}
	if err := checkTakes(s, sys); err != nil {
		return Stats{}, err
	}
	if c.weighted {
		count := len(u)
		if len(c.work.weights) > count {
			count += len(v)
		}
		if err := checkDiagonal("the weights", c.work.weights, count, math.SmallestNonzeroFloat64); err != nil {
			return Stats{}, err
		}
	}
	a, b = vector.Apart(u, a), vector.Apart(v, b)
	abilities := AbilitiesOf(s)
	rho, shift := sys.Rho, 0.0
	deltaTried := len(v) == 0
	if !c.unshifted && c.shifted >= lastingShifts && c.falls < fallingShifts {
		shift = c.nextShift(0)
		sys.Rho = rho + shift
	}
	for {
		stats, found, err := attempt(ctx, s, abilities.InertiaReporter, c.posed(sys), sys.Delta, u, v, a, b, acc)
		if err != nil {
			return stats, err
		}
		if found == singular && !c.doubted {
			// Under a loose threshold, growth in the factors can fake a zero pivot, and a δ would then stay for long.
			c.doubted = true
			if abilities.tighten() {
				continue
			}
		}
		if found == unstable {
			if abilities.tighten() {
				continue
			}
			found = singular
			if stats.Residual <= inexactAllowed {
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
		case c.unshifted:
			return stats, ErrCurvature
		case shift == largestShift:
			return stats, fmt.Errorf("%w: ρ reached %.3g", ErrInertia, sys.Rho)
		default:
			shift = min(c.nextShift(shift), largestShift)
			sys.Rho = rho + shift
			// A system that stays singular under a large ρ lacks δ after all.
			deltaTried = deltaTried && (shift < 1 || len(v) == 0)
		}
	}
}

// posed returns the system that the back end is to see, which has a weighted shift as a part of Σx.
func (c *Corrector) posed(sys *System) *System {
	if !c.weighted || sys.Validate() != nil {
		return sys
	}
	w := c.work
	n, m := sys.Dims()
	w.system = *sys
	w.sigma = vector.Resize(w.sigma, len(w.weights))
	if sys.Rho > 0 && len(w.weights) >= n {
		w.system.SigmaX, w.system.Rho = weigh(w.sigma[:n], sys.SigmaX, sys.Rho, w.weights[:n]), 0
	}
	if m > 0 && len(w.weights) == n+m {
		w.system.SigmaY, w.system.Delta = weigh(w.sigma[n:], sys.SigmaY, sys.Delta, w.weights[n:]), 0
	}
	return &w.system
}

// weigh sets dst ← diagonal + shift·weights, and returns it. An empty diagonal is zero.
func weigh(dst, diagonal []float64, shift float64, weights []float64) []float64 {
	simd.ScaleTo(dst, shift, weights)
	if len(diagonal) > 0 {
		simd.Axpy(dst, 1, diagonal)
	}
	return dst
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
	case c.last == 0 || shift > staleShift*c.last:
		return firstGrowth * shift
	}
	return laterGrowth * shift
}

// attempt prepares and solves once. It returns as an error only what regularization cannot mend.
// The reporter is that of s, or nil, and delta is the δ that sys may hold as a part of Σy.
func attempt(ctx context.Context, s Solver, reporter InertiaReporter, sys *System, delta float64, u, v, a, b []float64, acc Accuracy) (Stats, defect, error) {
	var stats Stats
	asked := sys.OnlyIfConvex
	sys.OnlyIfConvex = true
	err := s.Prepare(ctx, sys)
	sys.OnlyIfConvex = asked
	if reporter != nil && err == nil {
		switch inertia := reporter.Inertia(); {
		case inertia.Negative > len(v):
			return stats, nonconvex, nil
		case inertia.Zero > 0 && inertia.Positive == len(u) && delta >= intendedDelta:
			// With that δ the dual block has no zero eigenvalue. Either rounding has swallowed δ in a few dependent
			// rows, and the system can be solved without them, or growth in the factors has hidden a pivot.
			stats, err = s.Solve(ctx, u, v, a, b, acc)
			if err != nil || acc.Unrefined {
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
	if reporter != nil && err == nil && reporter.Inertia().Positive < len(u) {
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
