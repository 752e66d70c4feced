package interior

import (
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/boundary"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// A Judge decides whether a line search may stop.
type Judge interface {
	// accepts reports whether the trial point, at the step length α, is good enough. Only its values are set.
	accepts(trial *iterate, alpha float64) bool
}

const (
	// The first correctedTrials steps of a search may each get maxCorrections second-order corrections.
	correctedTrials, maxCorrections = 3, 4
	// After so many halvings the direction is poor, and the search quarters the step.
	patientTrials = 8
)

// Search backtracks from the longest step that stays inside the bounds, until the judge
// accepts a point where the program is defined, or the length falls below least. It sets
// the trial point to that point, and reports whether there is one.
func (s *Stepper) Search(ctx context.Context, judge Judge, least float64) (bool, error) {
	alpha := s.primalLimit(s.dgap)
	if s.convex.used {
		least = max(least, shortStep*alpha) // a shift does better than a sliver of this direction
	}
	undefined := 0.0 // the length of the last trial, if it was
	for trial := 0; (trial == 0 || alpha >= least) && !run.Negligible(alpha, s.dw, s.now.w); trial++ {
		defined := s.evaluate(s.dw, alpha, alpha)
		accepted := defined && judge.accepts(s.trial, alpha)
		// The Maratos effect: the constraints' curvature makes a good step raise θ.
		curved := !s.env.AllLinear() && s.trial.theta >= s.now.theta && s.trial.theta > 0
		if defined && !accepted && trial < correctedTrials {
			var err error
			if curved {
				accepted, err = s.secondOrderCorrection(ctx, judge, alpha)
			} else if s.fit != nil {
				accepted, err = s.followResiduals(ctx, judge, alpha)
			}
			if err != nil {
				return false, err
			}
		}
		fullStep := trial == 0 && alpha == 1
		if accepted && fullStep && s.env.AllLinear() && s.penalty == 0 && s.fit == nil {
			alpha = s.extrapolate()
		}
		if accepted && s.complete(alpha) {
			s.backtracks = trial
			s.edge.note(alpha, undefined)
			return true, nil
		}
		undefined = 0
		if !defined {
			undefined = alpha
		}
		alpha /= 2
		if trial > patientTrials {
			alpha /= 2
		}
		if err := ctx.Err(); err != nil {
			return false, err
		}
	}
	return false, nil
}

// extrapolate doubles the accepted full step for as long as φ keeps falling, and returns its length. A quadratic
// gains half of what its slope promises. More shows that the model's curvature was too high, as it is under a
// shift, at a singular minimizer and on an exponential, where Newton's steps are slow.
func (s *Stepper) extrapolate() float64 {
	const (
		telling  = 0.58 // between the ½ of a quadratic and the 0.6 of a quartic
		longest  = 1024
		fraction = 0.9 // of the way to a bound
		noise    = 100 * run.Roundoff
	)
	m := s.env.Monitor
	before, lowest, slope := s.now.phi(s.mu), s.trial.phi(s.mu), s.slope()
	gainedMore := slope < 0 && lowest-before < telling*slope-noise*math.Abs(before)
	if !m.Feasible(m.Errors) || !gainedMore {
		return 1
	}
	alpha, limit := 1.0, boundary.Longest(s.now.gap, s.dgap, fraction, longest)
	maxTheta := 2*max(s.now.theta, s.trial.theta) + m.Tolerance/100
	for ; 2*alpha <= limit; alpha *= 2 {
		// Where f is not convex, a move by more than the size of x may cross a ridge, onto a plateau.
		if s.modified() && !s.movesLessThan(1/(2*alpha)) {
			break
		}
		better := s.evaluate(s.dw, 2*alpha, 1) && s.trial.phi(s.mu) < lowest && s.trial.theta <= maxTheta
		if !better {
			s.evaluate(s.dw, alpha, 1)
			break
		}
		lowest = s.trial.phi(s.mu)
	}
	return alpha
}

// SoftRestoration is that of Wächter and Biegler's section 3.3. It takes the longest step inside
// the bounds for the trial point, and reports whether that lowers the residuals.
func (s *Stepper) SoftRestoration() bool {
	alpha := s.primalLimit(s.dgap)
	s.backtracks = 0
	defined := s.evaluate(s.dw, alpha, alpha) && s.complete(alpha)
	return defined && s.residuals(s.trial).max() < errorDecrease*s.residuals(s.now).max()
}

// secondOrderCorrection corrects the rejected step αΔw, to cancel the curvature that r showed along it.
func (s *Stepper) secondOrderCorrection(ctx context.Context, judge Judge, alpha float64) (bool, error) {
	const (
		longest  = 1e3   // of a correction, over the step
		overflow = 1e100 // a curvature from which the solve would overflow
		decrease = 0.99  // κsoc: each correction must lower θ by this factor
	)
	n, dr, correction := s.env.N, s.residualSlope(), s.workW
	simd.ScaleTo(s.corrected, alpha, s.dw)
	reach := longest * simd.Norm2(s.corrected)
	for range maxCorrections {
		theta := s.trial.theta
		for i := range s.b {
			s.b[i] = s.trial.r[i] - (s.now.r[i] + alpha*dr[i])
		}
		if !(simd.NormInf(s.b) < overflow) {
			break
		}
		if _, err := kkt.Correction(ctx, s.env.Backend, correction[:n], s.workY, s.b, s.a[:n], s.accuracy()); err != nil {
			return false, err
		}
		simd.MulTo(correction[n:], s.sigmaY, s.workY)
		simd.Axpy(s.corrected, 1, correction)
		fraction := s.primalLimit(s.gapChanges(s.correctedGap, s.corrected))
		if !(simd.Norm2(correction) <= reach) || !s.evaluate(s.corrected, fraction, fraction*alpha) {
			break
		}
		if judge.accepts(s.trial, alpha) {
			return true, nil
		}
		if fraction < 1 || s.trial.theta > decrease*theta {
			break
		}
	}
	return false, nil
}

// evaluate sets the trial point's values at w + factor·step, which stands for the step length α, and
// reports whether they are finite.
func (s *Stepper) evaluate(step []float64, factor, alpha float64) bool {
	trial := s.trial
	simd.Axpby(trial.w, 1, s.now.w, factor, step)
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

// adjustSlacks lets the trial point's slacks follow their constraints, and reports whether any moved.
//
// A slack takes up its constraint's curvature, if that leaves it a tenth of its gaps, so that an
// inequality far from its bounds never shortens a step. And one with a lone bound moves out to
// its constraint's value if that is further from the bound. Under a penalty, a move by r gains
// r²/2δ and costs up to μr times the damping, so a short one is not made: it would undo the search.
func (s *Stepper) adjustSlacks(alpha float64) (moved bool) {
	const absorbed = 0.9 // of a gap
	env, now, slacks := s.env, s.now, s.trial.slacks()
	for i, slack := range slacks {
		lower, upper, c := env.RowLower[i], env.RowUpper[i], s.trial.C[i]
		if lower == upper || env.Linear[i] {
			continue
		}
		predicted := (1-alpha)*now.r[i] - alpha*s.penalty*(now.y[i]+s.dy[i])
		lowest := slack - absorbed*max(0, slack-lower)
		highest := slack + absorbed*max(0, upper-slack)
		if v := c - predicted; lowest <= v && v <= highest && v != slack {
			slacks[i], moved = v, true
		}
	}
	for _, b := range slices.Backward(s.bounds) {
		i := int(b.index) - env.N
		if i < 0 {
			break // the slacks' bounds come last
		}
		if b.damping > 0 && b.sign*(s.trial.C[i]-slacks[i]) > 2*s.penalty*s.mu*b.damping {
			slacks[i], moved = s.trial.C[i], true
		}
	}
	return moved
}

// centralityLimit is how far gₖzₖ may stray from μ, as a factor.
const centralityLimit = 1e10

// complete gives the trial point its multipliers and derivatives, and reports whether those are finite.
func (s *Stepper) complete(alpha float64) bool {
	trial, dual := s.trial, boundary.Longest(s.now.z, s.dz, s.tau(), 1)
	simd.Axpby(trial.y, 1, s.now.y, min(alpha, 1), s.dy)
	for k, gap := range trial.gap {
		z := s.now.z[k] + dual*s.dz[k]
		if product := z * gap; !(product >= s.mu/centralityLimit) {
			z = s.mu / centralityLimit / gap
		} else if product > s.mu*centralityLimit {
			z = s.mu * centralityLimit / gap
		}
		trial.z[k] = z
	}
	s.length = alpha
	if !s.env.Differentiate(trial.Point) || !trial.LagrangianGradient(trial.gradL, trial.y) {
		return false
	}
	alpha = min(alpha, 1)
	if dual != alpha && s.hasBounds() && s.env.M > 0 {
		s.balanceMultipliers(dual - alpha)
	}
	return true
}
