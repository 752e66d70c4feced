package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/driver"
)

// A Schedule chooses μ, in one of two modes.
//
// The monotone mode is Fiacco and McCormick's: it holds μ until the barrier problem is roughly
// solved. The adaptive mode is Mehrotra's: it sets μ at each iteration from how far a step for
// μ = 0 would get. It is faster, and lasts for as long as the error keeps falling. A nonlinear
// problem solves one barrier problem first, since a central point leads to better minima.
type Schedule struct {
	stepper  *Stepper
	monotone bool           // the adaptive mode is forbidden
	adaptive bool           // it is on
	errors   driver.History // the errors that it accepted
	maxMu    float64
	jammed   int // short steps in a row
}

// errorMemory is the number of earlier errors of which the adaptive mode must beat the worst.
const errorMemory = 4

// jamLength is the number of steps in a row, each below 0.1, that make a jam.
const jamLength = 5

// NewSchedule returns the schedule for a stepper at its start.
func NewSchedule(s *Stepper, monotone bool) *Schedule {
	return &Schedule{
		stepper: s, monotone: monotone,
		adaptive: !monotone && s.hasBounds() && (s.env.Warm || s.env.M > 0 && s.env.AllLinear()),
		maxMu:    1e3 * max(s.Now.Complementarity(), s.Mu),
	}
}

// Direction updates μ, and computes the step for it. If it reports that the step is corrected
// to second order, the step may fail to descend, and [Stepper.Recenter] gives the plain one.
func (c *Schedule) Direction(ctx context.Context) (corrected bool, err error) {
	s := c.stepper
	if !s.hasBounds() {
		s.Mu = 0
		return false, s.Direction(ctx, 0)
	}
	residuals := s.Residuals(s.Now, s.Mu)
	if c.adaptive {
		c.review(residuals)
	} else {
		c.lower(residuals)
	}
	if !c.adaptive {
		return false, s.Direction(ctx, s.Mu)
	}

	if err := s.Direction(ctx, 0); err != nil {
		return false, err
	}
	prediction := s.pairs().Predict()
	mean := prediction.Mean
	mu := mean * min(prediction.Centering(), 100)
	if s.Rho() > 0 || s.Backtracks > 0 {
		// The model is poor, and a μ far below the error would pin the iterate to the wrong bounds.
		mu = max(mu, min(mean, max(residuals.Primal, residuals.Dual)/100))
	}
	s.Mu = max(min(mu, c.maxMu), s.LeastMu())
	// The second-order term is as trustworthy as the step for μ = 0 is long.
	return true, s.correct(ctx, prediction.Primal*prediction.Dual)
}

// review ends the adaptive mode if the error is no lower than the last four.
func (c *Schedule) review(r Residuals) {
	s := c.stepper
	worst, now := c.errors.Max(errorMemory), c.error(r)
	if c.errors[errorMemory-1] == 0 || now <= 0.9999*worst {
		c.errors.Push(now)
		return
	}
	c.adaptive = false
	s.Mu = max(min(c.maxMu, max(0.8*s.Now.Complementarity(), min(coldMu, 1e-4*worst))), s.LeastMu())
}

// lower reduces μ while its barrier problem is solved, and then resumes the adaptive mode if
// the error allows. It raises a μ that is so far below the error that the steps have jammed.
func (c *Schedule) lower(r Residuals) {
	s := c.stepper
	if c.jammed++; s.Length > 0.1 {
		c.jammed = 0
	}
	if c.jammed > 0 && c.jammed%jamLength == 0 {
		mu := r.Max() / 1e3
		if s.Backtracks == 0 { // the bounds, and not the search, cut the step
			mu = max(mu, 100*s.Mu)
		}
		if mu = min(mu, coldMu); mu > 10*s.Mu {
			s.Mu = mu
		}
	}
	// Large multipliers scale the residuals down, so a jam is better evidence than they are.
	for c.jammed < jamLength && r.Max() <= 10*s.Mu && c.Lower() {
		if now := c.error(r); !c.monotone && (c.errors[0] == 0 || now <= c.errors.Max(errorMemory)) {
			c.adaptive = true
			c.errors.Push(now)
			return
		}
		r = s.Residuals(s.Now, s.Mu)
	}
}

// Lower goes on to the next barrier problem in the monotone mode, and reports whether there is one.
func (c *Schedule) Lower() bool {
	s, least := c.stepper, c.stepper.LeastMu()
	if !(s.Mu > 1.01*least) {
		return false
	}
	c.adaptive, c.jammed = false, 0
	s.Mu = max(least, min(0.2*s.Mu, s.Mu*math.Sqrt(s.Mu)))
	return true
}

// Hold leaves the adaptive mode with the present μ.
func (c *Schedule) Hold() { c.adaptive = false }

func (c *Schedule) error(r Residuals) float64 {
	return r.Dual + r.Primal + c.stepper.Now.Complementarity()
}
