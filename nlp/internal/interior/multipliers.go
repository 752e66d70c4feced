package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// The sizes, in multiplier units, from which a multiplier is large, and from which it is suspect.
const largeMultiplier, inflation = 100, 1e3

// maxInflated iterations in a row with suspect multipliers and a shift are a vicious circle.
const maxInflated = 10

// multiplierUnit is the size of the multipliers of a well-scaled, regular problem.
func (s *Stepper) multiplierUnit() float64 { return max(1, simd.NormInf(s.now.G)) }

// CheckMultipliers breaks a vicious circle: large multipliers make the Hessian indefinite, that calls for a
// large ρ, and the next multipliers are as large as ρΔx. It is called once an iteration.
func (s *Stepper) CheckMultipliers(ctx context.Context) error {
	if s.env.AllLinear() {
		return nil
	}
	limit := inflation * s.multiplierUnit()
	s.inflated++
	if !s.modified() || simd.NormInf(s.now.y) < limit {
		s.inflated = 0
	}
	if s.inflated <= maxInflated && s.shiftForce() <= limit {
		return nil
	}
	s.inflated = 0
	return s.resetMultipliers(ctx)
}

// resetMultipliers replaces multipliers that have been inflated with estimates.
func (s *Stepper) resetMultipliers(ctx context.Context) error {
	if z := s.now.z; simd.NormInf(z) > inflation {
		for k := range z {
			z[k] = min(z[k], 1)
		}
	}
	return s.estimateMultipliers(ctx)
}

// estimateMultipliers sets y to minimize the dual residual for the present z.
func (s *Stepper) estimateMultipliers(ctx context.Context) error {
	now, n := s.now, s.env.N
	copy(s.a, now.G)
	clear(s.a[n:])
	for k, b := range s.bounds {
		s.a[b.index] -= b.sign * now.z[k]
	}
	for i := range s.sigmaY {
		s.sigmaY[i] = 1
		if s.env.IsEquality(i) {
			s.sigmaY[i] = 0
		}
	}
	simd.Scale(s.a[n:], -1) // a slack's own multipliers are the guess for its row's
	err := s.env.EstimateMultipliers(ctx, now.y, now.Point, s.a[:n], s.a[n:], s.sigmaY, inflation)
	now.LagrangianGradient(now.gradL, now.y)
	return err
}

// balanceMultipliers moves the trial point's y on by up to reach·Δy, to where the dual residual is least.
// Δy has to balance both HΔx and Δz, so neither the primal nor the dual step length always suits it.
func (s *Stepper) balanceMultipliers(reach float64) {
	trial, n, rate := s.trial, s.env.N, s.corrected
	trial.J.MulTransVecTo(rate[:n], s.dy)
	simd.Scale(rate[:n], -1)
	s.onInequalities(rate[n:], s.dy)
	if best := -simd.Dot(s.dualResidual(trial), rate) / simd.Dot(rate, rate); best*reach > 0 {
		best = math.Copysign(min(math.Abs(best), math.Abs(reach)), reach)
		simd.Axpy(trial.y, best, s.dy)
		trial.LagrangianGradient(trial.gradL, trial.y)
	}
}
