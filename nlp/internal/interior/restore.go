package interior

// The feasibility phase takes the same steps as the method does, with λ = 0. They minimize
// φ + ‖r‖²/2δ, and as δ falls, what is left is the least-squares problem of the violation.

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

const (
	// penaltyFall is the factor by which each round lowers δ, or the barrier's weight.
	penaltyFall = 10
	// stepsPerRound is the most that a round takes. It need only minimize roughly.
	stepsPerRound = 20
	// shortestPenaltyStep is the length below which a search gives up.
	shortestPenaltyStep = 1e-12
)

var errRestoration = driver.Stalled("the feasibility phase found no better point")

// Restore is the feasibility phase within a solve, which the objective still guides. It ends when
// the violation has halved at a point that the filter admits, or has fallen a hundredfold.
func (s *Stepper) Restore(ctx context.Context, filter *Filter) error {
	const (
		rounds, fallingRounds = 16, 10 // the last ones hold δ, which is then near rounding
		roundsToInfeasible    = 4      // before the objective has faded, it may be what holds the violation up
		maxIdleRounds         = 4
		overrule              = 100   // the fall in θ that counts for more than the filter
		strayed, runaway      = 5, 10 // the growth of θ that ends a round, and that rejects a step
	)
	filter.bar(s.now)
	mu, theta := s.mu, s.now.theta
	judge := merit{maxTheta: runaway * theta}
	s.penalize()
	for round, idle := 0, 0; round < rounds && idle < maxIdleRounds; round++ {
		delta := s.penalty
		idle++
		for range stepsPerRound {
			found, err := s.penaltyStep(ctx, &judge)
			if err != nil {
				return err
			}
			if !found {
				break
			}
			idle = 0
			if admitted := filter.admits(s.now); s.now.theta <= theta/overrule || s.now.theta <= theta/2 && admitted {
				if !admitted {
					filter.Clear()
				}
				s.mu, s.penalty = mu, 0
				return s.resetMultipliers(ctx)
			}
			if judge.exhausted() && !s.cutShort() || s.now.theta > strayed*theta {
				break
			}
		}
		if round >= roundsToInfeasible && s.env.Monitor.StationaryViolation(s.now.Point) {
			return monitor.ErrInfeasible
		}
		if round < fallingRounds {
			s.penalty = delta / penaltyFall
		}
	}
	if s.env.Monitor.StationaryViolation(s.now.Point) {
		return monitor.ErrInfeasible
	}
	return errRestoration
}

// penalize starts the feasibility phase. Its δ makes the multipliers −r/δ large beside those
// of the objective, and its μ gives the iterate room to move by as much as it is infeasible.
func (s *Stepper) penalize() {
	now := s.now
	violation, pull := simd.NormInf(now.r), largeMultiplier*s.multiplierUnit()
	s.mu, s.leastRho = max(s.mu, min(coldMu, violation)), 0
	s.setPenalty(violation / pull)
	for k, gap := range now.gap {
		now.z[k] = min(now.z[k], max(inflation*s.multiplierUnit(), s.mu/gap))
	}
}

func (s *Stepper) setPenalty(delta float64) {
	s.penalty = delta
	simd.ScaleTo(s.now.y, -1/delta, s.now.r)
	s.now.LagrangianGradient(s.now.gradL, s.now.y)
}

// MinimizeViolation is the feasibility phase on its own, for a program whose objective is scaled away.
// It returns its last iterate, with no error if that is feasible.
func MinimizeViolation(ctx context.Context, env *driver.Env) (*program.Point, error) {
	const (
		rounds = 30
		// The barrier's weight, against the largest squared violation: at first, when it no longer moves a minimum, and at least.
		firstWeight, faintWeight, leastWeight = 0.1, 1e-6, 1e-14
	)
	s, err := Start(ctx, env, 0)
	if s == nil {
		return nil, err
	}
	s.tether()
	judge, weight := merit{maxTheta: math.Inf(1)}, firstWeight
	feasible := func() bool { return env.Monitor.Feasible(env.Monitor.Errors) }
	for round := 0; round < rounds && err == nil && !feasible(); round++ {
		s.reweigh(weight)
		start := s.now.theta
		for range stepsPerRound {
			var found bool
			found, err = s.penaltyStep(ctx, &judge)
			if err != nil || !found || judge.centred() && !s.cutShort() || s.now.theta < start/penaltyFall || feasible() {
				break
			}
		}
		if weight < faintWeight && env.Monitor.StationaryViolation(s.now.Point) {
			break
		}
		weight = max(weight/penaltyFall, leastWeight)
	}
	if err == nil && !feasible() {
		err = monitor.ErrInfeasible
	}
	return s.now.Point, err
}

// tether fits the bounds to a solve without an objective. The slacks lose their leeway, which a penalty does
// not need, and which would shift its minimum. And each element is held near its lone bound, or the
// barrier would push it so far out that the violations look small beside the terms of their rows.
func (s *Stepper) tether() {
	for l := range s.leeways {
		s.setLeeway(l, leeway{})
	}
	s.leeways = nil
	for k := range s.bounds {
		if b := &s.bounds[k]; b.damping > 0 {
			b.damping = 1 / max(1, s.now.gap[k])
		}
	}
	s.now.measure(s.bounds)
}

// reweigh sets δ so that the multipliers −r/δ are at most 1, and μ to the given share of the largest term of the penalty.
func (s *Stepper) reweigh(share float64) {
	const tiny = 1e-300
	s.setPenalty(max(simd.NormInf(s.now.r), tiny))
	s.mu = share * s.penalty
	for k, gap := range s.now.gap {
		s.now.z[k] = min(s.now.z[k], largeMultiplier*s.mu/gap)
	}
}

// penaltyStep takes one step of the feasibility phase, and reports whether it found one.
func (s *Stepper) penaltyStep(ctx context.Context, judge *merit) (bool, error) {
	if err := s.direction(ctx, s.mu); err != nil {
		return false, err
	}
	judge.aim(s)
	found, err := s.Search(ctx, judge, shortestPenaltyStep)
	if found {
		err = s.Accept(ctx)
	} else {
		s.env.Hessian.Forget()
	}
	return found, err
}

// merit is the [Judge] of the feasibility phase. It asks for Armijo's decrease of φ + ‖r‖²/2δ.
type merit struct {
	maxTheta float64 // keeps a falling objective from outrunning the penalty

	mu, delta              float64
	before, slope, penalty float64
}

// aim sets up a search along the stepper's direction.
func (m *merit) aim(s *Stepper) {
	r := s.now.r
	m.mu, m.delta = s.mu, s.penalty
	m.before, m.penalty = m.value(s.now), simd.Dot(r, r)/(2*m.delta)
	m.slope = min(0, s.slope()+simd.Dot(r, s.residualSlope())/m.delta)
}

func (m *merit) value(it *iterate) float64 { return it.phi(m.mu) + simd.Dot(it.r, it.r)/(2*m.delta) }

func (m *merit) accepts(trial *iterate, alpha float64) bool {
	const sufficient = 1e-4
	return trial.theta <= m.maxTheta && driver.Armijo(m.before, m.value(trial), sufficient*alpha*m.slope)
}

// exhausted reports whether the direction promised to gain less than a hundredth of the penalty term.
func (m *merit) exhausted() bool { return -m.slope <= m.penalty/100 }

// centred reports whether the direction promised to gain less than the barrier's own scale, μ.
func (m *merit) centred() bool { return -m.slope <= m.mu }
