package run

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
	"github.com/saddle/saddle/simd"
)

const (
	// outwardSteps in a row, each to a larger x and a lower f, suggest a ray.
	outwardSteps = 4
	// longStep is a growth of x or of f that suggests one by itself.
	longStep = 1e8
)

// A trend follows the iterates outwards.
type trend struct {
	x       []float64 // the last iterate
	size, f float64   // its ‖x‖∞ and its objective
	steps   int       // outward ones in a row

	initialSize, initialF, initialViolation float64 // before those steps
}

// divergence ends a leg whose objective falls without limit along feasible points, or whose iterates have run off.
func (m *Monitor) divergence(pt *problem.Point, y []float64) error {
	t, size := &m.trend, simd.NormInf(pt.X)
	if m.Last.Step.Proving {
		t.f = pt.F
		return nil
	}
	doubled := pt.F < 2*t.f && t.f < 0
	if pt.F < t.f && (size > t.size || doubled) {
		t.steps++
	} else {
		t.steps, t.initialSize, t.initialF, t.initialViolation = 0, size, pt.F, m.Errors.Plain.Primal
	}
	steady := t.steps%outwardSteps == 0 && (size > 2*t.initialSize || pt.F < 2*t.f)
	farOut := size > longStep*max(1, t.initialSize)
	farDown := pt.F < -longStep*max(1, math.Abs(t.initialF))

	var far *problem.Point
	if m.RanOff(pt) {
		far = pt
	} else if t.steps > 0 && (steady || farOut || farDown) {
		far = m.followRays(pt)
	}
	t.size, t.f = size, pt.F
	copy(t.x, pt.X)

	// The objective may draw the iterates off while they come no nearer to being feasible.
	drawnOff := t.steps > outwardSteps && farOut && m.Errors.Plain.Primal >= t.initialViolation/2 && !m.Feasible(m.Errors)
	switch {
	case far != nil:
		m.Far = m.NewRecord(far, y)
		return End{Outcome: Unbounded}
	case drawnOff || size > verdict.Infinite*verdict.Infinite:
		return End{Outcome: Diverged}
	}
	return nil
}

// followRays tries as a ray from pt the last step, the steepest descent, and x itself once f has run off.
// It returns the end of the first that is one, or nil, and overwrites the last iterate.
func (m *Monitor) followRays(pt *problem.Point) *problem.Point {
	d := m.trend.x
	simd.Axpby(d, 1, pt.X, -1, d)
	length := simd.NormInf(d)
	if far := m.FollowRay(pt, d); far != nil {
		return far
	}
	simd.ScaleTo(d, -length/simd.NormInf(pt.G), pt.G)
	if far := m.FollowRay(pt, d); far != nil || pt.F >= -verdict.Infinite {
		return far
	}
	copy(d, pt.X)
	return m.FollowRay(pt, d)
}
