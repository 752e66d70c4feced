package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/boundary"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/simd"
)

// A Judge decides whether a line search may stop.
type Judge interface {
	// Accepts reports whether the trial point, at the step length α, is good enough. Only its values are set.
	Accepts(trial *Iterate, alpha float64) bool
}

// The first bentTrials steps of a search may each get maxBends second-order corrections.
const bentTrials, maxBends = 3, 4

// Search backtracks from the longest step that stays inside the bounds, until the judge
// accepts a point where the program is defined, or the length falls below least. It sets
// Trial to that point, and reports whether there is one.
func (s *Stepper) Search(ctx context.Context, judge Judge, least float64) (bool, error) {
	alpha := s.primalLimit(s.dgap)
	for trial := 0; (trial == 0 || alpha >= least) && !driver.Negligible(alpha, s.dw, s.Now.w); trial++ {
		defined := s.evaluate(s.dw, alpha, alpha)
		accepted := defined && judge.Accepts(s.Trial, alpha)
		if defined && !accepted && trial < bentTrials && s.Trial.Theta >= s.Now.Theta && s.Trial.Theta > 0 && !s.env.AllLinear() {
			var err error
			if accepted, err = s.bend(ctx, judge, alpha); err != nil {
				return false, err
			}
		}
		if accepted && trial == 0 && alpha == 1 && s.env.AllLinear() && s.Penalty == 0 {
			alpha = s.extend()
		}
		if accepted && s.complete(alpha) {
			s.Backtracks = trial
			return true, nil
		}
		if alpha /= 2; trial > 8 {
			alpha /= 2
		}
		if err := ctx.Err(); err != nil {
			return false, err
		}
	}
	return false, nil
}

// extend doubles the accepted full step for as long as φ keeps falling, and returns its length. A quadratic
// gains half of what its slope promises. More shows that the model's curvature was too high, as it is under a
// shift, at a singular minimizer and on an exponential, where Newton's steps are slow.
func (s *Stepper) extend() float64 {
	const telling, longest = 0.58, 1024
	before, lowest := s.Now.Phi(s.Mu), s.Trial.Phi(s.Mu)
	slope := s.Slope()
	if !s.env.Monitor.Feasible(s.env.Monitor.Errors) || !(lowest-before < telling*slope-100*driver.Roundoff*math.Abs(before)) || slope >= 0 {
		return 1
	}
	alpha, limit := 1.0, boundary.Longest(s.Now.gap, s.dgap, 0.9, longest)
	for theta := max(s.Now.Theta, s.Trial.Theta); 2*alpha <= limit; alpha *= 2 {
		if !s.evaluate(s.dw, 2*alpha, 1) || !(s.Trial.Phi(s.Mu) < lowest) || s.Trial.Theta > 2*theta+s.env.Monitor.Tolerance/100 {
			s.evaluate(s.dw, alpha, 1)
			break
		}
		lowest = s.Trial.Phi(s.Mu)
	}
	return alpha
}

// Leap sets Trial to the longest step inside the bounds, and reports whether the program is defined there.
func (s *Stepper) Leap() bool {
	alpha := s.primalLimit(s.dgap)
	s.Backtracks = 0
	return s.evaluate(s.dw, alpha, alpha) && s.complete(alpha)
}

// bend corrects the rejected step αΔw, to cancel the curvature that r showed along it.
func (s *Stepper) bend(ctx context.Context, judge Judge, alpha float64) (bool, error) {
	n, dr, correction := s.env.N, s.residualSlope(), s.workW
	simd.ScaleTo(s.bent, alpha, s.dw)
	reach := 1e3 * simd.Norm2(s.bent)
	clear(s.a)
	for range maxBends {
		theta := s.Trial.Theta
		for i := range s.b {
			s.b[i] = s.Now.R[i] + alpha*dr[i] - s.Trial.R[i]
		}
		if !(simd.NormInf(s.b) < 1e100) {
			break
		}
		if err := s.solve(ctx, correction, s.workY); err != nil {
			return false, err
		}
		simd.MulTo(correction[n:], s.sigmaY, s.workY)
		simd.Axpy(s.bent, 1, correction)
		fraction := s.primalLimit(s.gapChanges(s.bentGap, s.bent))
		if !(simd.Norm2(correction) <= reach) || !s.evaluate(s.bent, fraction, fraction*alpha) {
			break
		}
		if judge.Accepts(s.Trial, alpha) {
			return true, nil
		}
		if fraction < 1 || s.Trial.Theta > 0.99*theta {
			break
		}
	}
	return false, nil
}

// evaluate sets Trial's values at w + factor·step, which stands for the step length α, and
// reports whether they are finite.
func (s *Stepper) evaluate(step []float64, factor, alpha float64) bool {
	trial := s.Trial
	simd.Axpby(trial.w, 1, s.Now.w, factor, step)
	trial.measureGaps(s.bounds)
	if !s.env.Evaluate(trial.Point) {
		return false
	}
	if s.adjustSlacks(alpha) {
		trial.measureGaps(s.bounds)
	}
	trial.measureResidual()
	return true
}

// adjustSlacks lets Trial's slacks follow their constraints, and reports whether any moved.
//
// A slack takes up its constraint's curvature, if that leaves it a tenth of its gaps, so that an
// inequality far from its bounds never shortens a step. And one with a lone bound moves out to
// its constraint's value if that is further from the bound, which lowers both θ and φ.
func (s *Stepper) adjustSlacks(alpha float64) (moved bool) {
	env, now, slacks := s.env, s.Now, s.Trial.slacks()
	for i, slack := range slacks {
		lower, upper, c := env.RowLower[i], env.RowUpper[i], s.Trial.C[i]
		if lower == upper {
			continue
		}
		if !env.Linear[i] {
			predicted := (1-alpha)*now.R[i] - alpha*s.Penalty*(now.Y[i]+s.dy[i])
			if v := c - predicted; v >= slack-0.9*max(0, slack-lower) && v <= slack+0.9*max(0, upper-slack) {
				slacks[i] = v
			}
		}
		if c > slacks[i] && math.IsInf(upper, 1) || c < slacks[i] && math.IsInf(lower, -1) {
			slacks[i] = c
		}
		moved = moved || slacks[i] != slack
	}
	return moved
}

// centralityLimit is how far gₖzₖ may stray from μ, as a factor.
const centralityLimit = 1e10

// complete gives Trial its multipliers and derivatives, and reports whether those are finite.
func (s *Stepper) complete(alpha float64) bool {
	trial, dual := s.Trial, boundary.Longest(s.Now.Z, s.dz, s.tau(), 1)
	simd.Axpby(trial.Y, 1, s.Now.Y, min(alpha, 1), s.dy)
	for k, gap := range trial.gap {
		z := s.Now.Z[k] + dual*s.dz[k]
		if product := z * gap; !(product >= s.Mu/centralityLimit) {
			z = s.Mu / centralityLimit / gap
		} else if product > s.Mu*centralityLimit {
			z = s.Mu * centralityLimit / gap
		}
		trial.Z[k] = z
	}
	s.Length = alpha
	if !s.env.Differentiate(trial.Point) || !trial.LagrangianGradient(trial.GradL, trial.Y) {
		return false
	}
	if alpha = min(alpha, 1); dual != alpha && s.hasBounds() && s.env.M > 0 {
		s.balanceMultipliers(dual - alpha)
	}
	return true
}
