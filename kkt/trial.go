package kkt

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
)

// Steps are counted here as LSMR's. MINRES takes two for each, since only every other one gains.
const (
	// trialGain is the fall in the residual for which a trial counts the steps.
	trialGain = 1e-6
	// quick is the most steps that a trial takes. If they suffice, the set-up of another preconditioner
	// would not repay itself. It allows for a pause of some tens of steps, which an isolated eigenvalue causes.
	quick = 75
	// dragging is the number of steps after which a solve doubts a choice that was made for an earlier system.
	dragging = 2 * quick
)

// A trial is a short solve of the back end's system for a seeded right-hand side.
type trial struct {
	backend *Iterative
	stop    func(krylov.Progress) bool // observe, made once
	first   float64                    // the method's first estimate of the residual
}

// steps returns those in which the preconditioner in use gains trialGain. It takes at most so many, and predicts the rest from their mean rate.
func (t *trial) steps(ctx context.Context, s *Iterative, most float64) float64 {
	if t.stop == nil {
		t.stop = t.observe
	}
	t.backend = s
	rhs := s.judge.rhs
	s.method.seedRightHandSide(s, rhs)
	copy(s.best.residual, rhs)

	scale := float64(s.stepsPerGain())
	s.run = krylov.Settings{Tolerance: -1, MaxIterations: int(math.Ceil(most * scale)), Stop: t.stop}
	result, _ := s.method.iterate(ctx, s) // an error leaves no gain
	left := s.trial.residual
	wholeSystem{s}.MulVecTo(left, s.method.correction(s))
	simd.Axpy(left, -1, rhs)
	// A solve is judged by the plain norm, in which a barrier's rows can hide all others.
	gain := max(simd.Norm2(left)/simd.Norm2(rhs), s.unitFreeNorm(left)/s.unitFreeNorm(rhs))
	if !(gain < 1) {
		return math.Inf(1)
	}
	return float64(result.Iterations) / scale * max(1, math.Log(trialGain)/math.Log(gain))
}

// observe is the trial's stopping test. It goes further than it must, since the estimate is in the preconditioner's own norm.
func (t *trial) observe(p krylov.Progress) bool {
	const margin = 10
	estimate := t.backend.method.estimate(p)
	if p.Iterations == 1 {
		t.first = estimate
	}
	return estimate <= trialGain/margin*t.first
}

// unitFreeNorm returns the norm of a residual in the weights of Jacobi.
func (s *Iterative) unitFreeNorm(r []float64) float64 {
	sum := 0.0
	for j, w := range s.diagonals.inverseG {
		sum += w * r[j] * r[j]
	}
	for i, w := range s.diagonals.ofDual {
		sum += w * r[s.n+i] * r[s.n+i]
	}
	return math.Sqrt(sum)
}

// seed fills x with numbers between −1 and 1, each times its weight to the given power.
func seed(x, weights []float64, power float64) {
	var random rand.PCG
	for i, w := range weights {
		x[i] = float64(int64(random.Uint64())) * 0x1p-63 * math.Pow(w, power)
	}
}

// seededCG runs conjugate gradients with Jacobi on an operator of order n, for a seeded right-hand side, and returns how it ended.
func (s *Iterative) seededCG(ctx context.Context, a krylov.Operator, settings *krylov.Settings) krylov.Status {
	x, b := s.scratch()[:s.n], s.trial.residual[:s.n]
	seed(b, s.diagonals.inverseG, -0.5)
	settings.Preconditioner = &s.diagonals.inverseG
	result, _ := s.workspace.CG(ctx, x, a, b, settings) // an error is in the status too
	return result.Status
}
