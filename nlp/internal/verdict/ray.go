package verdict

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

const (
	// Infinite is the size at which a variable, or the objective, has run off.
	Infinite = 1e20
	// growth is the ratio of each point's distance along a ray to the last one's.
	growth = 10
)

// RanOff reports whether both x and f are infinite at the evaluated point far, which is feasible. pt has derivatives.
func (g *Gauge) RanOff(pt, far *problem.Point) bool {
	return far.F <= -Infinite*math.Abs(g.program.ObjectiveScale) && simd.NormInf(far.X) >= Infinite && g.feasibleFarOut(pt, far)
}

func (g *Gauge) feasibleFarOut(pt, far *problem.Point) bool {
	return g.test.FeasibleToRounding(pt, far.X, far.C, Verified, g.program.Curved)
}

// FollowRay extends d tenfold again and again, in the variables that no bound stops. If the points stay
// feasible while f falls until both have run off, it returns a differentiated one, and else nil. It changes d.
func (g *Gauge) FollowRay(pt *problem.Point, d []float64) *problem.Point {
	const (
		minor       = 1e-6 // a variable that moves by so much less than the fastest is converging
		leastGrowth = 1.01
		overflow    = -1e200
		farthest    = Infinite * Infinite * Infinite
	)
	p, far := g.program, g.program.Nearby()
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
	for length > 0 && lowest > overflow && !(far.F == lowest && g.RanOff(pt, far)) {
		simd.Axpby(far.X, 1, pt.X, reached*factor, d)
		switch defined := p.Evaluate(far); {
		case !defined && factor > leastGrowth:
			factor = math.Sqrt(factor)
		case defined && far.F < lowest && reached*length < farthest && g.feasibleFarOut(pt, far):
			reached, lowest = reached*factor, far.F
		default:
			return nil
		}
	}
	if length == 0 || !g.staysFeasible(pt, d, reached) {
		return nil
	}
	simd.Axpby(far.X, 1, pt.X, reached, d)
	if !p.Evaluate(far) || !p.Differentiate(far) {
		return pt
	}
	if !g.feasibleFarOut(far, far) { // its own terms may have vanished
		return nil
	}
	return far
}

// staysFeasible follows the rows alone along a ray, from the given multiple of d until x has run off.
func (g *Gauge) staysFeasible(pt *problem.Point, d []float64, from float64) bool {
	far := g.program.Nearby()
	for t := from * growth; t*simd.NormInf(d) < growth*Infinite; t *= growth {
		simd.Axpby(far.X, 1, pt.X, t, d)
		g.program.Evaluate(far)
		if !g.feasibleFarOut(pt, far) {
			return false
		}
	}
	return true
}
