package interior

// The feasibility phase takes the same steps as the method does, with λ = 0. They minimize
// φ + ‖r‖²/2δ, and as δ falls, what is left is the least-squares problem of the violation.

import (
	"context"

	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

const (
	// penaltyFall is the factor by which each round lowers δ, or the barrier's weight.
	penaltyFall = 10
	// stepsPerRound is the most that a round takes. One that ended far from its minimum would
	// leave the next with a barrier too faint to keep the iterate off the wrong bounds.
	stepsPerRound = 500
	// shortestPenaltyStep is the length below which a search gives up.
	shortestPenaltyStep = 1e-12
)

var errRestoration = run.Stall("the feasibility phase found no better point")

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
			admitted := filter.admits(s.now)
			if s.now.theta <= theta/overrule || s.now.theta <= theta/2 && admitted {
				if !admitted {
					filter.Clear()
				}
				s.mu, s.penalty = mu, 0
				return s.resetMultipliers(ctx)
			}
			if s.centred(&judge) || s.now.theta > strayed*theta {
				break
			}
		}
		if round >= roundsToInfeasible && s.env.Monitor.StationaryViolation(s.now.Point, nil) {
			return run.End{Outcome: run.StillViolated}
		}
		if round < fallingRounds {
			s.penalty = delta / penaltyFall
		}
	}
	if s.env.Monitor.StationaryViolation(s.now.Point, nil) {
		return run.End{Outcome: run.StillViolated}
	}
	return errRestoration
}

// penalize starts the feasibility phase. Its δ makes the multipliers −r/δ large beside those
// of the objective, and its μ gives the iterate room to move by as much as it is infeasible.
func (s *Stepper) penalize() {
	now := s.now
	violation := simd.NormInf(now.r)
	s.mu = max(s.mu, min(coldMu, violation))
	s.setPenalty(violation / (largeMultiplier * s.multiplierUnit()))
	for k, gap := range now.gap {
		now.z[k] = min(now.z[k], max(inflation*s.multiplierUnit(), s.mu/gap))
	}
}

func (s *Stepper) setPenalty(delta float64) {
	s.penalty = delta
	simd.ScaleTo(s.now.y, -1/delta, s.now.r)
	s.now.LagrangianGradient(s.now.gradL, s.now.y)
}

// penaltyStep takes one step of the feasibility phase, and reports whether it found one.
func (s *Stepper) penaltyStep(ctx context.Context, judge *merit) (bool, error) {
	if err := s.shiftedDirection(ctx, s.mu, judge.leastRho); err != nil {
		return false, err
	}
	judge.aim(s)
	found, err := s.Search(ctx, judge, shortestPenaltyStep)
	if !found {
		s.env.Hessian.Forget()
		return false, err
	}
	return true, s.Accept(ctx)
}

// merit is the [Judge] of the feasibility phase. It asks for Armijo's decrease of φ + ‖r‖²/2δ.
type merit struct {
	maxTheta float64 // keeps a falling objective from outrunning the penalty
	leastRho float64 // the shift of every step

	mu, delta     float64
	before, slope float64
	convex        bool // the inertia asked for no shift
}

// aim sets up a search along the stepper's direction.
func (m *merit) aim(s *Stepper) {
	r := s.now.r
	m.mu, m.delta, m.convex = s.mu, s.penalty, s.system.Rho <= m.leastRho
	m.before = m.value(s.now)
	m.slope = min(0, s.slope()+simd.Dot(r, s.residualSlope())/m.delta)
}

func (m *merit) value(it *iterate) float64 { return it.phi(m.mu) + simd.Dot(it.r, it.r)/(2*m.delta) }

func (m *merit) accepts(trial *iterate, alpha float64) bool {
	const sufficient = 1e-4
	return trial.theta <= m.maxTheta && run.Armijo(m.before, m.value(trial), sufficient*alpha*m.slope)
}

// centred reports whether the last step was near a minimum of the judge's function: its model was convex, it was not
// cut short, and it promised to gain less than the barrier's own scale, μ. Or else all that it gained was rounding.
func (s *Stepper) centred(judge *merit) bool {
	stalled := run.Armijo(judge.value(s.now), judge.before, 0)
	return stalled || judge.convex && !s.cutShort() && -judge.slope <= judge.mu
}
