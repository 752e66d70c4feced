package homogeneous

// The drift e = d₀ − d₁ of a predictor changes no residual, and has et/t + ez/z = 1 in each pair. Where there is no
// solution, one member of each pair runs off, and its term tends to 1. If the other's were 0, then e would hold an exact
// ray in x, or exact weights in y. Further solves with the same factors take it there, long before the iterates come so near.

import (
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// A Judge checks candidates for proofs, and reports whether the one that it was given is. They are valid during the call only.
type Judge interface {
	IsRay(dx []float64) bool
	IsFarkas(y []float64) bool
}

// receding is a dτ from which the sums of a check are worth their cost.
const receding = -0.3

// seekProof shows the judge the multipliers and the drift, if τ is about to fall as it does where there is no solution.
func (m *Method) seekProof(ctx context.Context, judge Judge) (proved bool, err error) {
	const (
		decided     = 0.5 // the doubt from which a solve is worth its cost
		contraction = 0.2 // of that doubt, which earns another
		mostRounds  = 8
	)
	if !(m.now.dTau() < receding) {
		return false, nil
	}
	n, e := m.q.N, &m.drift
	if judge.IsFarkas(m.Y[n:]) {
		return true, nil
	}
	limit := decided
	for range mostRounds {
		if judge.IsFarkas(e.step[n:]) || judge.IsRay(e.step[:n]) {
			return true, nil
		}
		left := m.aimAtLosers()
		if !(left < limit) {
			break
		}
		limit = contraction * left
		if err := m.purify(ctx); err != nil {
			return false, err
		}
	}
	return false, nil
}

// aimAtLosers sets the targets that take the smaller term out of each pair of the drift. It returns the norm of their doubt.
// With curvature, both members of a pair may grow as the square root of the others. Then both terms tend to ½, and both must go.
func (m *Method) aimAtLosers() float64 {
	const winning = 0.75
	e, sum := &m.drift, 0.0
	for i := range m.pairs {
		a, b := e.gap[i]/m.gap[i], e.z[i]/m.z[i]
		loser := min(a, b)
		doubt := loser
		if !m.linear && max(a, b) < winning {
			loser, doubt = a+b, min(math.Abs(a-b), math.Abs(a+b))
		}
		m.target[i], sum = -loser*m.gap[i]*m.z[i], sum+doubt*doubt
	}
	return math.Sqrt(sum)
}

// purify takes Newton's step on the drift, for those targets and for its own residuals.
func (m *Method) purify(ctx context.Context) error {
	q, e, r := m.q, &m.drift, &m.driftResidual
	v, y := m.move, m.force
	copy(v, e.step[:q.N])
	q.MulA(v)
	clear(y[:q.N])
	copy(y[q.N:], e.step[q.N:])
	m.sumSides(y, e.z)
	copy(e.step[q.N:], y[q.N:])
	q.MulH(r.constraints[:q.N], v[:q.N])
	m.measure(r, v, y, e.gap, e.z, 0)
	if err := m.newton(ctx, &m.trial, r, 1, 0); err != nil {
		return err
	}
	simd.Axpy(e.step, 1, m.trial.step)
	simd.Axpy(e.gap, 1, m.trial.gap)
	simd.Axpy(e.z, 1, m.trial.z)
	return nil
}
