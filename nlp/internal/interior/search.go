package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/simd"
)

// A Judge decides whether a line search may stop.
type Judge interface {
	// Accepts reports whether the trial point, at the step length α, is good enough. Only its values are set.
	Accepts(trial *Iterate, alpha float64) bool
}

// maxCorrections is the number of second-order corrections of one trial step.
const maxCorrections = 4

// Search backtracks from the longest step that stays inside the bounds, until the judge
// accepts a point where the program is defined, or the length falls below least. It sets
// Trial to that point, and reports whether there is one.
func (s *Stepper) Search(ctx context.Context, judge Judge, least float64) (bool, error) {
	alpha := s.primalLimit(s.dw, s.tau())
	if driver.Negligible(1, s.dw, s.Now.w) {
		return s.Leap(), nil // only the multipliers move
	}
	for trial := 0; trial == 0 || alpha >= least && !driver.Negligible(alpha, s.dw, s.Now.w); trial++ {
		defined := s.evaluate(s.dw, alpha, alpha)
		accepted := defined && judge.Accepts(s.Trial, alpha)
		if defined && !accepted && trial < int(knob("soctrials", 3)) && s.Trial.Theta >= knob("socif", 1)*s.Now.Theta && s.Trial.Theta > 0 {
			var err error
			if accepted, err = s.correct(ctx, judge, alpha); err != nil {
				return false, err
			}
		}
		if accepted && s.complete(alpha) {
			s.Backtracks = trial
			return true, nil
		}
		if alpha /= 2; trial > 8 {
			alpha /= 2
		}
	}
	return false, nil
}

// Leap sets Trial to the longest step inside the bounds, and reports whether the program is defined there.
func (s *Stepper) Leap() bool {
	alpha := s.primalLimit(s.dw, s.tau())
	s.Backtracks = 0
	return s.evaluate(s.dw, alpha, alpha) && s.complete(alpha)
}

// correct bends the rejected step αΔw to cancel the curvature that r showed along it.
func (s *Stepper) correct(ctx context.Context, judge Judge, alpha float64) (bool, error) {
	if s.env.AllLinear() {
		return false, nil
	}
	n, dr := s.env.N, s.ResidualSlope()
	simd.ScaleTo(s.bent, alpha, s.dw)
	reach := simd.Norm2(s.bent)
	for range maxCorrections {
		theta := s.Trial.Theta
		clear(s.a)
		for i := range s.b {
			s.b[i] = s.Now.R[i] + alpha*dr[i] - s.Trial.R[i]
		}
		if !(simd.NormInf(s.b) < 1e100) {
			break
		}
		if err := s.solve(ctx, s.bend, s.scratch); err != nil {
			return false, err
		}
		simd.MulTo(s.bend[n:], s.sigmaY, s.scratch)
		if !(simd.Norm2(s.bend) <= knob("socreach", 1e3)*reach) {
			break
		}
		simd.Axpy(s.bent, 1, s.bend)
		fraction := s.primalLimit(s.bent, s.tau())
		if !s.evaluate(s.bent, fraction, alpha*fraction) {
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

// evaluate sets Trial's values at w + α·step, and reports whether they are finite.
func (s *Stepper) evaluate(step []float64, alpha, along float64) bool {
	trial := s.Trial
	simd.Axpby(trial.w, 1, s.Now.w, alpha, step)
	trial.measureGaps(s.bounds)
	if !s.env.Evaluate(trial.Point) {
		return false
	}
	if knob("absorb", 0.1) > 0 && s.absorb(trial, along) {
		trial.measureGaps(s.bounds)
	}
	if knob("sreset", 1) > 0 && s.resetSlacks(trial) {
		trial.measureGaps(s.bounds)
	}
	trial.measureResidual()
	return true
}

// resetSlacks moves each slack with a lone bound out to its constraint's value, if that is
// further from the bound, which lowers both θ and φ.
func (s *Stepper) resetSlacks(it *Iterate) (moved bool) {
	n := s.env.N
	for k := len(s.bounds) - 1; k >= 0 && int(s.bounds[k].index) >= n; k-- {
		b := s.bounds[k]
		if c := it.C[int(b.index)-n]; b.alone && b.sign*(c-it.w[b.index]) > 0 {
			it.w[b.index], moved = c, true
		}
	}
	return moved
}

// centralityLimit is how far gₖzₖ may stray from μ, as a factor.
const centralityLimit = 1e10

// complete gives Trial its multipliers and derivatives, and reports whether those are finite.
func (s *Stepper) complete(alpha float64) bool {
	trial, dual := s.Trial, s.dualLimit(s.tau())
	alphaY := alpha
	switch knob("alphay", 0) {
	case 1:
		alphaY = dual
	case 2:
		alphaY = math.Max(alpha, dual)
		if !s.HasBounds() {
			alphaY = alpha
		}
	}
	simd.Axpby(trial.Y, 1, s.Now.Y, alphaY, s.dy)
	for k, gap := range trial.gap {
		z, central := s.Now.Z[k]+dual*s.dz[k], s.Mu/gap
		trial.Z[k] = min(max(z, central/centralityLimit), central*centralityLimit)
	}
	s.length = alpha
	return s.env.Differentiate(trial.Point) && trial.LagrangianGradient(trial.GradL, 1, trial.Y)
}

func (s *Stepper) absorb(it *Iterate, alpha float64) (moved bool) {
	slacks := it.slacks()
	keep := knob("absorb", 0.1)
	for i, linear := range s.env.Linear {
		if linear || s.env.IsEquality(i) {
			continue
		}
		slack := slacks[i]
		want := it.C[i] - (1-alpha)*s.Now.R[i]
		if s.Lambda != nil {
			want += alpha * s.Delta * (s.Now.Y[i] + s.dy[i] - s.Lambda[i])
		}
		lower, upper := s.env.RowLower[i], s.env.RowUpper[i]
		low, high := min(slack, slack-(1-keep)*(slack-lower)), max(slack, slack+(1-keep)*(upper-slack))
		if knob("absorbclamp", 0) > 0 {
			want = min(max(want, low), high)
		}
		if want >= low && want <= high {
			slacks[i], moved = want, true
		}
	}
	return moved
}
