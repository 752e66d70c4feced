package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// proximal is a ρ without which the system is singular wherever the minimum of the violation is not unique.
// A step would then run off along those minima, as far as rounding takes it.
const proximal = 1e-10

// MinimizeViolation is the feasibility phase on its own, for a program whose objective is scaled away.
// Unless it ends as [run.Feasible], it leaves the weights of the violations in the monitor's last iterate.
func MinimizeViolation(ctx context.Context, env *run.Env) error {
	const (
		rounds = 30
		// So many rounds that crawl show a violation that falls only as x runs off.
		mostCrawls = 3
		// The barrier's weight, against the largest squared violation: at first, when it no longer moves a minimum, and at least.
		firstWeight, faintWeight, leastWeight = 0.1, 1e-6, 1e-20
	)
	s, err := Start(ctx, env, 0)
	if s == nil {
		return err
	}
	s.fitBoundsToPenalty()
	judge, weight := merit{maxTheta: math.Inf(1), leastRho: proximal}, firstWeight
	feasible := func() bool { return env.Monitor.Feasible(env.Monitor.Errors) }
	for round, crawls := 0, 0; round < rounds && crawls < mostCrawls && err == nil && !feasible(); round++ {
		s.reweigh(weight)
		var crawled bool
		crawled, err = s.lowerViolation(ctx, &judge)
		if crawled {
			crawls++
		}
		if weight < faintWeight && err == nil && !feasible() {
			if y := s.violationWeights(ctx); env.Monitor.StationaryViolation(s.now.Point, y) {
				env.Monitor.Last = run.Iterate{Point: s.now.Point, Y: y}
				return run.End{Outcome: run.StillViolated}
			}
		}
		weight = max(weight/penaltyFall, leastWeight)
	}
	switch {
	case err == nil && feasible():
		return run.End{Outcome: run.Feasible}
	case err == nil:
		err = run.End{Outcome: run.StillViolated}
	}
	env.Monitor.Last = run.Iterate{Point: s.now.Point, Y: s.violationWeights(ctx)}
	return err
}

// lowerViolation takes the steps of one round, and reports whether it crawled, which is to use them all.
func (s *Stepper) lowerViolation(ctx context.Context, judge *merit) (crawled bool, err error) {
	m, goal := s.env.Monitor, s.now.theta/penaltyFall
	for range stepsPerRound {
		found, err := s.penaltyStep(ctx, judge)
		if err != nil || !found || s.centred(judge) || s.now.theta < goal || m.Feasible(m.Errors) {
			return false, err
		}
	}
	return true, nil
}

// violationWeights returns the multipliers that one more step would bring, in the workspace. A search could not
// take that step: near a minimum of the violation, Δx is all rounding, and Δy still removes the rounding of r from y.
// A row that holds keeps the barrier's faint weight only if it is linear, and so may be part of a proof.
func (s *Stepper) violationWeights(ctx context.Context) []float64 {
	const noise = 1e-13 // of the largest weight: what a row gets that has no part in the violation
	env, now := s.env, s.now
	if s.shiftedDirection(ctx, s.mu, proximal) != nil || s.refineMultipliers(ctx) != nil {
		clear(s.dy)
	}
	simd.Axpby(s.workY, 1, now.y, 1, s.dy)
	least := noise * simd.NormInf(s.workY)
	for i, y := range s.workY {
		distance := problem.Distance(y, now.C[i], env.RowLower[i], env.RowUpper[i])
		if math.Abs(y) < least || math.IsInf(distance, 1) || distance > 0 && !env.Linear[i] {
			s.workY[i] = 0
		}
	}
	return s.workY
}

// fitBoundsToPenalty fits the bounds to a solve without an objective. The slacks lose their relaxation, which a penalty does
// not need, and which would shift its minimum. And each element is held near its lone bound, or the
// barrier would push it so far out that the violations look small beside the terms of their rows.
func (s *Stepper) fitBoundsToPenalty() {
	for l := range s.relaxations {
		s.setRelaxation(l, relaxation{})
	}
	s.relaxations = nil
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
