package verdict

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

const (
	// Infinite is the size at which a variable, or the objective, has run off.
	Infinite = 1e20
	// growth is the ratio of each point's distance along a ray to the last one's.
	growth = 10
	// rayRounding is the relative error of a row far out, since a ray's direction is the difference of two iterates.
	rayRounding = 1e-13
)

// A ray is the points x + td from a differentiated point. A variable that a curved equality
// defines, such as a slack or a name for the objective, follows its row instead.
type ray struct {
	*Gauge
	from      *problem.Point
	d         []float64 // nil if the direction is unknown
	curvature *problem.Curvature
}

// RanOff reports whether the differentiated point pt is feasible, and both x and f are infinite there.
func (g *Gauge) RanOff(pt *problem.Point) bool {
	return g.infinite(pt) && ray{g, pt, nil, g.program.Curvature(pt)}.feasible(pt, pt)
}

func (g *Gauge) infinite(pt *problem.Point) bool {
	return pt.F <= -Infinite*math.Abs(g.program.ObjectiveScale) && simd.NormInf(pt.X) >= Infinite
}

// FollowRay extends d tenfold again and again, in the variables that no bound stops. If the points stay
// feasible while f falls until both have run off, it returns a differentiated one, and else nil. It changes d.
func (g *Gauge) FollowRay(pt *problem.Point, d []float64) *problem.Point {
	const (
		leastGrowth = 1.01
		overflow    = -1e200
		farthest    = Infinite * Infinite * Infinite
	)
	r, far := ray{g, pt, d, g.program.Curvature(pt)}, g.program.Nearby()
	length := r.trim()
	if length == 0 || !vector.Finite(d) {
		return nil
	}
	reached, lowest, factor := 1.0, pt.F, float64(growth)
	for ranOff := false; lowest > overflow && !ranOff; {
		defined := r.place(far, reached*factor)
		switch {
		case !defined && factor > leastGrowth:
			factor = math.Sqrt(factor) // past an overflow f may be NaN
		case defined && far.F < lowest && reached*length < farthest && r.feasible(pt, far):
			reached, lowest, ranOff = reached*factor, far.F, g.infinite(far)
		default:
			return nil
		}
	}
	// If f has overflowed first, the rows alone are followed until x has run off.
	for t := reached * growth; t*length < growth*Infinite; t *= growth {
		r.place(far, t)
		if !r.feasible(pt, far) {
			return nil
		}
	}
	if !r.place(far, reached) || !g.program.Differentiate(far) {
		return pt
	}
	if !r.feasible(far, far) { // its own terms may have vanished
		return nil
	}
	return far
}

// trim takes out of d what cannot run off, and returns the norm of the rest.
func (r ray) trim() float64 {
	const minor = 1e-6 // a variable that moves by so much less than the fastest is converging
	p, d := r.program, r.d
	for j := range d {
		if d[j] > 0 && !math.IsInf(p.Upper[j], 1) || d[j] < 0 && !math.IsInf(p.Lower[j], -1) {
			d[j] = 0
		}
	}
	for i := range p.M {
		if j, _, ok := r.curvature.Definer(r.from, i); ok {
			d[j] = 0
		}
	}
	length := simd.NormInf(d)
	for j := range d {
		if math.Abs(d[j]) < minor*length {
			d[j] = 0
		}
	}
	return length
}

// place evaluates far at the given multiple of d, and reports whether the functions are defined there.
func (r ray) place(far *problem.Point, t float64) bool {
	p := r.program
	simd.Axpby(far.X, 1, r.from.X, t, r.d)
	if !p.Evaluate(far) {
		return false
	}
	moved := false
	for i, c := range far.C {
		if j, coefficient, ok := r.curvature.Definer(r.from, i); ok {
			far.X[j] = min(max(far.X[j]-p.Violation(i, c)/coefficient, p.Lower[j]), p.Upper[j])
			moved = true
		}
	}
	return !moved || p.Evaluate(far)
}

// feasible reports whether each row holds at the evaluated point far, with the Jacobian of pt. A violation must be
// within [Verified] of what a move by the lengths changes in its row, or else within the rounding of its terms.
// A curved row must hold in spite of that rounding, which would in the end hide any term that grows slowly.
func (r ray) feasible(pt, far *problem.Point) bool {
	t, f := &r.test, &r.program.Form
	pt.Terms(t.moves, t.Lengths(far.X))
	pt.Terms(t.terms, far.X)
	for i, c := range far.C {
		allowed := Verified * min(1, f.RowScale[i], t.moves[i])
		blur := rayRounding * t.terms[i]
		violation := math.Abs(f.Violation(i, c))
		if r.curvature.MayCurve(pt, i, r.d) && !r.absorbs(far, i, blur) {
			violation = max(f.Violation(i, c+blur), -f.Violation(i, c-blur))
			blur = 0
		}
		if !(violation <= max(allowed, blur)) {
			return false
		}
	}
	return true
}

// absorbs reports whether a variable that row i defines has the room at far to take up an error of either sign.
func (r ray) absorbs(far *problem.Point, i int, err float64) bool {
	j, coefficient, ok := r.curvature.Definer(r.from, i)
	return ok && math.Abs(coefficient)*min(far.X[j]-r.program.Lower[j], r.program.Upper[j]-far.X[j]) > err
}
