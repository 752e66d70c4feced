package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/run"
)

// A Schedule chooses μ, in one of two modes.
//
// The monotone mode is Fiacco and McCormick's: it holds μ until the barrier problem is roughly
// solved. The adaptive mode is Mehrotra's: it sets μ at each iteration from how far a step for
// μ = 0 would get. It is faster, and lasts for as long as the error keeps falling. A nonlinear
// problem solves one barrier problem first, since a central point leads to better minima.
type Schedule struct {
	stepper  *Stepper
	monotone bool        // the adaptive mode is forbidden
	adaptive bool        // it is on
	errors   run.History // the errors that it accepted
	least    float64     // of those
	idle     int         // its iterations since that last fell
	caution  float64     // the least σ
	maxMu    float64
	cramped  bool // the start is our own guess, and may yet prove too near its bounds
	first    bool // μ has not yet been lowered

	jammed     int     // steps in a row that were cut short
	jamCeiling float64 // the highest μ that a jam may still bring
}

// The constants of Wächter and Biegler's update (7), and of Nocedal, Wächter and Waltz's switch between the modes.
const (
	solvedBelow      = 10     // κε: a barrier problem is solved when its error is below so many μ
	muFactor         = 0.2    // κμ; the power θμ is 1.5
	errorMemory      = 4      // the number of earlier errors of which the adaptive mode must beat the worst
	errorDecrease    = 0.9999 // κ: by this factor
	fallbackShare    = 0.8    // of the mean complementarity: the μ with which the monotone mode takes over
	largestCentering = 100    // σmax
	muRange          = 1e3    // μ stays below so many times its first value
)

// A μ that is far below the error pins the iterate to the wrong bounds. These are its least ratios
// to the error: after a step whose model was poor, out of a jam, and when the adaptive mode has failed.
const poorModelShare, jamShare, failedShare = 1e-2, 1e-3, 1e-4

// The probe knows nothing of the constraints' curvature, so there σ is at least curvedCaution until μ is small.
// Each failure of the adaptive mode raises that least σ, until μ falls no faster than in the monotone mode.
const curvedCaution, firstCaution, cautionGrowth = 0.003, 0.05, 2

// maxIdle iterations without a new least error end the adaptive mode until there is one. So it cannot cycle.
const maxIdle = 10

// jamLength steps in a row that are cut short make a jam. If it was the bounds that cut them, μ rises by jamRise.
const jamLength, jamRise = 5, 100

// Each such rise lowers the ceiling on the next by ceilingFall, so that jams cannot keep μ from converging.
const ceilingFall = 0.3

// NewSchedule returns the schedule for a stepper at its start.
func NewSchedule(s *Stepper, monotone bool) *Schedule {
	c := &Schedule{
		stepper: s, monotone: monotone, first: true, jamCeiling: coldMu, cramped: s.guessed && s.env.M > 0,
		adaptive: !monotone && s.hasBounds() && (s.env.Warm || s.env.M > 0 && s.env.AllLinear()),
	}
	s.steady = monotone
	if !s.env.AllLinear() {
		c.caution = curvedCaution
	}
	c.setRange()
	return c
}

func (c *Schedule) setRange() { c.maxMu = muRange * max(c.stepper.now.complementarity(), c.stepper.mu) }

// Direction updates μ, and computes the step for it. If it reports that the step is corrected
// to second order, the step may fail to descend, and [Stepper.Recenter] gives the plain one.
func (c *Schedule) Direction(ctx context.Context) (corrected bool, err error) {
	s := c.stepper
	if !s.hasBounds() {
		s.mu = 0
		return false, s.direction(ctx, 0)
	}
	if c.cramped && c.first && !c.adaptive && s.blocked() {
		s.lift()
		c.cramped = false
		c.setRange()
	}
	s.yield()
	errors := s.residuals(s.now)
	if c.adaptive {
		c.review(errors)
	} else {
		c.lower(errors)
	}
	if !c.adaptive {
		return false, s.direction(ctx, s.mu)
	}

	if err := s.direction(ctx, 0); err != nil {
		return false, err
	}
	prediction, cramped := s.pairs().Predict(), c.cramped && s.env.AllLinear()
	c.cramped, c.first = false, false
	if cramped && min(prediction.Primal, prediction.Dual) <= shortStep && s.spread() {
		c.errors, c.least = run.History{}, 0
		c.setRange()
		return c.Direction(ctx)
	}
	mu := prediction.Mean * min(max(prediction.Centering(), min(c.caution, math.Sqrt(prediction.Mean))), largestCentering)
	if s.system.Rho > 0 || s.backtracks > 0 {
		mu = max(mu, min(prediction.Mean, poorModelShare*max(errors.primal, errors.dual)))
	}
	s.mu = max(min(mu, c.maxMu), s.leastMu())
	// The second-order term is as trustworthy as the step for μ = 0 is long.
	return true, s.correct(ctx, prediction.Primal*prediction.Dual)
}

// review ends the adaptive mode if the error is no lower than its last few, or has long been above its least.
func (c *Schedule) review(r residuals) {
	s := c.stepper
	worst, now := c.errors.Max(errorMemory), c.error(r)
	if c.note(now) < maxIdle && (c.errors[errorMemory-1] == 0 || now <= errorDecrease*worst) {
		c.errors.Push(now)
		return
	}
	c.adaptive, c.caution = false, min(muFactor, max(firstCaution, cautionGrowth*c.caution))
	s.mu = max(min(c.maxMu, max(fallbackShare*s.now.complementarity(), min(coldMu, failedShare*worst))), s.leastMu())
}

// note returns the number of errors since the last that was clearly the least so far.
func (c *Schedule) note(now float64) int {
	const clearly = 0.9
	c.idle++
	if c.least == 0 || now < clearly*c.least {
		c.least, c.idle = now, 0
	}
	return c.idle
}

// lower reduces μ while its barrier problem is solved, and then resumes the adaptive mode if
// the error allows. It raises a μ that is so far below the error that the steps have jammed.
func (c *Schedule) lower(r residuals) {
	s := c.stepper
	c.jammed++
	if !s.cutShort() {
		c.jammed = 0
	}
	if c.jammed > 0 && c.jammed%jamLength == 0 {
		mu := jamShare * r.max()
		if s.blocked() {
			mu = max(mu, jamRise*s.mu)
		}
		mu = min(mu, c.jamCeiling)
		if mu > solvedBelow*s.mu {
			s.mu, c.jamCeiling = mu, ceilingFall*c.jamCeiling
		}
	}
	// Large multipliers scale the residuals down, so a jam is better evidence than they are.
	for c.jammed < jamLength && c.solved(r) && c.Lower() {
		if now := c.error(r); !c.monotone && c.note(now) < maxIdle && (c.errors[0] == 0 || now <= c.errors.Max(errorMemory)) {
			c.adaptive = true
			c.errors.Push(now)
			return
		}
		r = s.residuals(s.now)
	}
}

// solved reports whether the barrier problem is. The first μ is so large that the usual test would pass most starts.
func (c *Schedule) solved(r residuals) bool {
	if c.first && !c.monotone {
		return r.max() <= c.stepper.mu
	}
	return r.max() <= solvedBelow*c.stepper.mu
}

// Lower goes on to the next barrier problem in the monotone mode, and reports whether there is one.
func (c *Schedule) Lower() bool {
	s := c.stepper
	if s.muIsLeast() {
		return false
	}
	c.adaptive, c.first, c.jammed = false, false, 0
	s.mu = max(s.leastMu(), min(muFactor*s.mu, s.mu*math.Sqrt(s.mu)))
	return true
}

// Hold leaves the adaptive mode with the present μ.
func (c *Schedule) Hold() { c.adaptive = false }

func (c *Schedule) error(r residuals) float64 {
	return r.dual + r.primal + c.stepper.now.complementarity()
}
