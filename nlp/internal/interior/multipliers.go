package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// inflation is the size, in multiplier units, from which multipliers are suspect.
const inflation = 1e3

// multiplierUnit is the size of the multipliers of a well-scaled, regular problem.
func (s *Stepper) multiplierUnit() float64 { return max(1, simd.NormInf(s.Now.G)) }

// Deflate breaks a vicious circle: large multipliers make the Hessian indefinite, that calls for a
// large ρ, and the next multipliers are as large as ρΔx. It is called once an iteration.
func (s *Stepper) Deflate(ctx context.Context) error {
	if s.env.AllLinear() {
		return nil
	}
	limit := inflation * s.multiplierUnit()
	if s.inflated++; s.Rho() == 0 || simd.NormInf(s.Now.Y) < limit {
		s.inflated = 0
	}
	if s.inflated <= 10 && s.Rho()*simd.NormInf(s.dw[:s.env.N]) <= limit {
		return nil
	}
	s.inflated = 0
	return s.ResetMultipliers(ctx)
}

// ResetMultipliers replaces multipliers that have been inflated with estimates.
func (s *Stepper) ResetMultipliers(ctx context.Context) error {
	if z := s.Now.Z; simd.NormInf(z) > inflation {
		for k := range z {
			z[k] = min(z[k], 1)
		}
	}
	return s.estimateMultipliers(ctx)
}

// estimateMultipliers sets y to minimize the dual residual for the present z.
func (s *Stepper) estimateMultipliers(ctx context.Context) error {
	now, n := s.Now, s.env.N
	copy(s.a, now.G)
	clear(s.a[n:])
	for k, b := range s.bounds {
		s.a[b.index] -= b.sign * now.Z[k]
	}
	for i := range s.sigmaY {
		if s.sigmaY[i] = 1; s.env.IsEquality(i) {
			s.sigmaY[i] = 0
		}
	}
	err := s.env.EstimateMultipliers(ctx, now.Y, now.Point, s.a[:n], s.a[n:], s.sigmaY, inflation)
	now.LagrangianGradient(now.GradL, now.Y)
	return err
}

// balanceMultipliers moves Trial's y on by up to reach·Δy, to where the dual residual is least.
// Δy has to balance both HΔx and Δz, so neither the primal nor the dual step length always suits it.
func (s *Stepper) balanceMultipliers(reach float64) {
	trial, n, rate := s.Trial, s.env.N, s.bent
	trial.J.MulTransVecTo(rate[:n], s.dy)
	simd.Scale(rate[:n], -1)
	s.onInequalities(rate[n:], s.dy)
	if best := -simd.Dot(s.dualResidual(trial), rate) / simd.Dot(rate, rate); best*reach > 0 {
		best = math.Copysign(min(math.Abs(best), math.Abs(reach)), reach)
		simd.Axpy(trial.Y, best, s.dy)
		trial.LagrangianGradient(trial.GradL, trial.Y)
	}
}

// Penalize starts the feasibility phase. Its δ makes the multipliers −r/δ a hundred times those
// of the objective, and its μ gives the iterate room to move by as much as it is infeasible.
func (s *Stepper) Penalize() {
	now := s.Now
	violation, pull := simd.NormInf(now.R), 100*s.multiplierUnit()
	s.Mu, s.Penalty = max(s.Mu, min(coldMu, violation)), violation/pull
	simd.ScaleTo(now.Y, -1/s.Penalty, now.R)
	now.LagrangianGradient(now.GradL, now.Y)
	for k, gap := range now.gap {
		now.Z[k] = min(now.Z[k], max(10*pull, s.Mu/gap))
	}
}

// Reweigh sets δ so that the multipliers −r/δ are at most 1, and μ to the given share of the largest term of the penalty.
func (s *Stepper) Reweigh(share float64) {
	now := s.Now
	s.Penalty = max(simd.NormInf(now.R), 1e-300)
	s.Mu = share * s.Penalty
	simd.ScaleTo(now.Y, -1/s.Penalty, now.R)
	now.LagrangianGradient(now.GradL, now.Y)
	for k, gap := range now.gap {
		now.Z[k] = min(now.Z[k], 100*s.Mu/gap)
	}
}
