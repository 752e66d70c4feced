package monitor

import (
	"fmt"
	"math"

	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

const (
	// infinite is the size at which a variable, or the objective, has run off.
	infinite = 1e20
	// outward is the number of steps in a row, each to a larger x and a lower f, that suggest a ray.
	outward = 4
	// longStep suggests one by itself.
	longStep = 1e8
	// growth is the ratio of each point's distance along a ray to the last one's.
	growth = 10
)

// ErrDiverged is the outcome of a run whose iterates have run off without showing a ray.
var ErrDiverged = fmt.Errorf("%w: the iterates diverge", ErrStalled)

// A trend follows the iterates outwards.
type trend struct {
	x                                       []float64 // the last iterate
	size, f                                 float64
	steps                                   int     // outward ones in a row
	initialSize, initialF, initialViolation float64 // before them
}

// divergence ends an attempt whose objective falls without limit along feasible points, or whose iterates have run off.
func (m *Monitor) divergence(pt *program.Point, y []float64) error {
	t, size := &m.trend, simd.NormInf(pt.X)
	if t.steps++; !(pt.F < t.f && (size > t.size || pt.F < 2*t.f && t.f < 0)) {
		t.steps, t.initialSize, t.initialF, t.initialViolation = 0, size, pt.F, m.Errors.Plain.Primal
	}
	suggestive := t.steps > 0 && (t.steps%outward == 0 && (size > 2*t.initialSize || pt.F < 2*t.f) ||
		size > longStep*max(1, t.initialSize) || pt.F < -longStep*max(1, math.Abs(t.initialF)))
	proved := m.ranOff(pt, pt) && m.keepFar(pt, y) || suggestive && m.followRays(pt, y)
	t.size, t.f = size, pt.F
	copy(t.x, pt.X)
	switch {
	case proved:
		return ErrUnbounded
	case size > infinite*infinite:
		return ErrDiverged
	case t.steps > outward && size > longStep*max(1, t.initialSize) && m.Errors.Plain.Primal >= t.initialViolation/2 && !m.Feasible(m.Errors):
		// The objective draws the iterates off, and they come no nearer to being feasible.
		return ErrDiverged
	}
	return nil
}

// ranOff reports whether both x and f are infinite at the evaluated point far, which is feasible. pt has derivatives.
func (m *Monitor) ranOff(pt, far *program.Point) bool {
	p := m.program
	return far.F <= -infinite*math.Abs(p.ObjectiveScale) && simd.NormInf(far.X) >= infinite &&
		m.feasibleFarOut(pt, far)
}

func (m *Monitor) feasibleFarOut(pt, far *program.Point) bool {
	return m.gauge.test.FeasibleToRounding(pt, far.X, far.C, Verified, m.program.Curved)
}

// followRays tries as a ray from pt the last step, the steepest descent, and x itself once f has run off.
// It overwrites the last iterate.
func (m *Monitor) followRays(pt *program.Point, y []float64) bool {
	d := m.trend.x
	simd.Axpby(d, 1, pt.X, -1, d)
	length := simd.NormInf(d)
	if m.followRay(pt, y, d) {
		return true
	}
	simd.ScaleTo(d, -length/simd.NormInf(pt.G), pt.G)
	if m.followRay(pt, y, d) {
		return true
	}
	copy(d, pt.X)
	return pt.F < -infinite && m.followRay(pt, y, d)
}

// followRay extends d tenfold again and again, in the variables that no bound stops, and
// reports whether the points stay feasible while f falls until both have run off.
func (m *Monitor) followRay(pt *program.Point, y, d []float64) bool {
	const (
		minor       = 1e-6 // a variable that moves by so much less than the fastest is converging
		leastGrowth = 1.01
		overflow    = -1e200
		farthest    = infinite * infinite * infinite
	)
	p, far := m.program, m.program.Nearby()
	for j := range d {
		if d[j] > 0 && !math.IsInf(p.Upper[j], 1) || d[j] < 0 && !math.IsInf(p.Lower[j], -1) {
			d[j] = 0
		}
	}
	length := simd.NormInf(d)
	for j := range d {
		if math.Abs(d[j]) < minor*length {
			d[j] = 0
		}
	}
	// Past an overflow f may be NaN, so a step that ends undefined is retried shorter.
	reached, lowest, factor := 1.0, pt.F, float64(growth)
	for length > 0 && lowest > overflow && !(far.F == lowest && m.ranOff(pt, far)) {
		simd.Axpby(far.X, 1, pt.X, reached*factor, d)
		switch defined := p.Evaluate(far); {
		case !defined && factor > leastGrowth:
			factor = math.Sqrt(factor)
		case defined && far.F < lowest && reached*length < farthest && m.feasibleFarOut(pt, far):
			reached, lowest = reached*factor, far.F
		default:
			return false
		}
	}
	if length == 0 || !m.staysFeasible(pt, d, reached) {
		return false
	}
	simd.Axpby(far.X, 1, pt.X, reached, d)
	if !p.Evaluate(far) || !p.Differentiate(far) {
		far = pt
	}
	return m.keepFar(far, y)
}

// staysFeasible follows the rows alone along a ray, from the given multiple of d until x has run off.
func (m *Monitor) staysFeasible(pt *program.Point, d []float64, from float64) bool {
	far := m.program.Nearby()
	for t := from * growth; t*simd.NormInf(d) < growth*infinite; t *= growth {
		simd.Axpby(far.X, 1, pt.X, t, d)
		if m.program.Evaluate(far); !m.feasibleFarOut(pt, far) {
			return false
		}
	}
	return true
}

// keepFar makes pt the end of the ray.
func (m *Monitor) keepFar(pt *program.Point, y []float64) bool {
	m.Far = m.NewRecord(pt, y)
	return true
}
