package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/boundary"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/nlp/internal/run"
)

// A Schedule chooses μ. It switches between two modes, as in J. Nocedal, A. Wächter and R. A. Waltz,
// "Adaptive barrier update strategies for nonlinear interior methods", SIAM J. Optim. 19 (2009).
//
// The monotone mode is Fiacco and McCormick's: it holds μ until the barrier problem is roughly
// solved. The adaptive mode is Mehrotra's: it sets μ at each iteration from how far the predictor, a step for
// μ = 0, would get. It is faster, and lasts for as long as the error keeps falling. A nonlinear
// problem solves one barrier problem first, since a central point leads to better minima.
type Schedule struct {
	stepper      *Stepper
	monotoneOnly bool
	adaptive     bool // the present mode
	firstProblem bool // μ has not yet been lowered
	trialStart   bool // the start is our own guess, and may yet prove too near its bounds
	maxMu        float64

	progress       progress
	leastCentering float64 // σmin

	shortSteps  int     // steps in a row that were cut short
	riseCeiling float64 // the highest μ to which such steps may still raise it
}

// The constants of Wächter and Biegler's update (7), and of the switch between the modes.
const (
	solvedBelow      = 10     // κε: a barrier problem is solved when its error is below so many μ
	muFactor         = 0.2    // κμ; the power θμ is 1.5
	errorMemory      = 4      // the number of earlier errors of which the adaptive mode must beat the worst
	errorDecrease    = 0.9999 // κ: by this factor
	fallbackShare    = 0.8    // of the mean complementarity: the μ with which the monotone mode takes over
	largestCentering = 100    // σmax
	muRange          = 1e3    // μ stays below so many times its first value
)

// A μ that is far below the error holds the iterate at the wrong bounds. These are its least ratios to the error.
const (
	poorModelShare = 1e-2 // after a step that needed a shift or a backtrack
	shortStepShare = 1e-3 // after a series of short steps
	failedShare    = 1e-4 // when the adaptive mode has failed
)

// The predictor knows nothing of the constraints' curvature, so there σ has a floor until μ is small.
// Each failure of the adaptive mode raises the floor, until μ falls no faster than in the monotone mode.
const (
	curvedCentering = 0.003
	failedCentering = 0.05
	centeringGrowth = 2
)

const (
	// maxShortSteps in a row are a reason to raise μ.
	maxShortSteps = 5
	// blockedRise is the factor by which it rises if it was the bounds that cut them.
	blockedRise = 100
	// ceilingFall lowers the ceiling after each rise, so that rises cannot keep μ from converging.
	ceilingFall = 0.3
)

// NewSchedule returns the schedule for a stepper at its start.
func NewSchedule(s *Stepper, monotoneOnly bool) *Schedule {
	env := s.env
	linearRows := env.M > 0 && env.AllLinear()
	c := recycle.New(env.Bin, Schedule{
		stepper:      s,
		monotoneOnly: monotoneOnly,
		adaptive:     !monotoneOnly && s.hasBounds() && (env.Warm || linearRows),
		firstProblem: true,
		trialStart:   s.guessed && env.M > 0,
		riseCeiling:  coldMu,
	})
	s.uniform = monotoneOnly
	if !env.AllLinear() {
		c.leastCentering = curvedCentering
	}
	c.setMaxMu()
	return c
}

func (c *Schedule) setMaxMu() { c.maxMu = muRange * max(c.stepper.now.complementarity(), c.stepper.mu) }

// Direction updates μ, and computes the step for it. If it reports that the step is corrected
// to second order, the step may fail to descend, and [Stepper.Recenter] gives the plain one.
func (c *Schedule) Direction(ctx context.Context) (corrected bool, err error) {
	s := c.stepper
	if !s.hasBounds() {
		s.mu = 0
		return false, s.direction(ctx, 0)
	}
	if c.trialStart && c.firstProblem && !c.adaptive && s.blocked() {
		s.raiseMultipliers()
		c.trialStart = false
		c.setMaxMu()
	}
	s.relaxDegenerateRows()

	errors := s.residuals(s.now)
	if c.adaptive {
		c.reviewAdaptive(errors)
	} else {
		c.raiseAfterShortSteps(errors)
		c.lowerWhileSolved(errors)
	}
	if c.adaptive {
		return c.predictorCorrector(ctx, errors)
	}
	return false, s.direction(ctx, s.mu)
}

// predictorCorrector is Mehrotra's step.
func (c *Schedule) predictorCorrector(ctx context.Context, errors residuals) (corrected bool, err error) {
	s := c.stepper
	if err := s.direction(ctx, 0); err != nil {
		return false, err
	}
	predictor := s.pairs().Predict()

	startTooNear := c.trialStart && s.env.AllLinear() && min(predictor.Primal, predictor.Dual) <= shortStep
	c.trialStart, c.firstProblem = false, false
	if startTooNear && s.mehrotraStart() {
		c.progress.errors, c.progress.least = run.History{}, 0
		c.setMaxMu()
		return c.Direction(ctx)
	}

	s.mu = c.adaptiveMu(predictor, errors)
	// The second-order term is as trustworthy as the predictor is long.
	return true, s.correct(ctx, predictor.Primal*predictor.Dual)
}

// adaptiveMu returns σ times the mean complementarity, within the limits on both.
func (c *Schedule) adaptiveMu(predictor boundary.Prediction, errors residuals) float64 {
	s := c.stepper
	floor := min(c.leastCentering, math.Sqrt(predictor.Mean))
	sigma := min(max(predictor.Centering(), floor), largestCentering)
	mu := sigma * predictor.Mean
	if s.modified() || s.backtracks > 0 {
		infeasibility := max(errors.primal, errors.dual)
		mu = max(mu, min(predictor.Mean, poorModelShare*infeasibility))
	}
	return c.limited(mu)
}

func (c *Schedule) limited(mu float64) float64 { return max(min(mu, c.maxMu), c.stepper.leastMu()) }

// reviewAdaptive ends the adaptive mode if the error is no lower than its last few, or has long been above its least.
func (c *Schedule) reviewAdaptive(errors residuals) {
	p, s := &c.progress, c.stepper
	worst, now := p.errors.Max(errorMemory), c.totalError(errors)
	p.note(now)
	tooFew := p.errors[errorMemory-1] == 0
	if p.recent() && (tooFew || now <= errorDecrease*worst) {
		p.errors.Push(now)
		return
	}
	c.adaptive = false
	c.leastCentering = min(muFactor, max(failedCentering, centeringGrowth*c.leastCentering))
	floor := min(coldMu, failedShare*worst)
	s.mu = c.limited(max(fallbackShare*s.now.complementarity(), floor))
}

// raiseAfterShortSteps raises a μ that is so far below the error that step after step is cut short.
func (c *Schedule) raiseAfterShortSteps(errors residuals) {
	s := c.stepper
	if !s.cutShort() {
		c.shortSteps = 0
		return
	}
	c.shortSteps++
	if c.shortSteps%maxShortSteps != 0 {
		return
	}
	mu := shortStepShare * errors.max()
	if s.blocked() {
		mu = max(mu, blockedRise*s.mu)
	}
	mu = min(mu, c.riseCeiling)
	if mu > solvedBelow*s.mu {
		s.mu = mu
		c.riseCeiling *= ceilingFall
	}
}

// lowerWhileSolved reduces μ while its barrier problem is solved, until the error allows the adaptive mode again.
func (c *Schedule) lowerWhileSolved(errors residuals) {
	// Large multipliers scale the residuals down, so a series of short steps is better evidence than they are.
	for c.shortSteps < maxShortSteps && c.solved(errors) && c.Lower() {
		if !c.monotoneOnly && c.resumeAdaptive(errors) {
			return
		}
		errors = c.stepper.residuals(c.stepper.now)
	}
}

// resumeAdaptive goes over to the adaptive mode if the error is no worse than when that last ran, and reports whether it did.
func (c *Schedule) resumeAdaptive(errors residuals) bool {
	p, now := &c.progress, c.totalError(errors)
	p.note(now)
	neverRan := p.errors[0] == 0
	c.adaptive = p.recent() && (neverRan || now <= p.errors.Max(errorMemory))
	if c.adaptive {
		p.errors.Push(now)
	}
	return c.adaptive
}

// solved reports whether the barrier problem is. The first μ is so large that the usual test would pass most starts.
func (c *Schedule) solved(errors residuals) bool {
	if c.stepper.roundedMu == c.stepper.mu {
		errors.dual = 0
	}
	if c.firstProblem && !c.monotoneOnly {
		return errors.max() <= c.stepper.mu
	}
	return errors.max() <= solvedBelow*c.stepper.mu
}

// Lower goes on to the next barrier problem in the monotone mode, and reports whether there is one.
func (c *Schedule) Lower() bool {
	s := c.stepper
	if s.muIsLeast() {
		return false
	}
	c.adaptive, c.firstProblem, c.shortSteps = false, false, 0
	s.mu = max(s.leastMu(), min(muFactor*s.mu, s.mu*math.Sqrt(s.mu)))
	return true
}

// Hold leaves the adaptive mode with the present μ.
func (c *Schedule) Hold() { c.adaptive = false }

func (c *Schedule) totalError(errors residuals) float64 {
	return errors.dual + errors.primal + c.stepper.now.complementarity()
}

// progress is what the adaptive mode has achieved.
type progress struct {
	errors run.History // those that it accepted
	least  float64     // of all errors noted
	idle   int         // the number noted since that clearly fell
}

func (p *progress) note(err float64) {
	const clearly = 0.9
	p.idle++
	if p.least == 0 || err < clearly*p.least {
		p.least, p.idle = err, 0
	}
}

// recent reports whether the least error is a recent one. The adaptive mode needs that, and so cannot cycle.
func (p *progress) recent() bool {
	const maxIdle = 10
	return p.idle < maxIdle
}
