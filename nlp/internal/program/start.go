package program

import (
	"math"
	"math/rand/v2"
)

// PushInside returns the point nearest to v that keeps a margin from each bound:
// margin·max(1, |bound|), or that fraction of the interval if it is less.
func PushInside(v, lower, upper, margin float64) float64 {
	width := upper - lower
	if !math.IsInf(lower, -1) {
		v = max(v, lower+margin*min(max(1, math.Abs(lower)), width))
	}
	if !math.IsInf(upper, 1) {
		v = min(v, upper-margin*min(max(1, math.Abs(upper)), width))
	}
	return v
}

// startRadii are the relative distances from an undefined start at which Scatter tries points.
var startRadii = [...]float64{1e-8, 1e-4, 1e-4, 1e-2, 1e-2, 0.1, 0.1, 1, 1, 1, 1}

// Place puts pt at the point that is nearest to the source's x and keeps the margin of [PushInside].
// It evaluates and differentiates pt, and reports whether the problem is defined there.
func (p *Program) Place(pt *Point, x []float64, margin float64) bool {
	p.importVariables(pt.X, x)
	return p.settle(pt, margin)
}

func (p *Program) settle(pt *Point, margin float64) bool {
	for j, v := range pt.X {
		pt.X[j] = PushInside(v, p.Lower[j], p.Upper[j], margin)
	}
	return p.Evaluate(pt) && p.Differentiate(pt)
}

// Scatter is Place for seeded points further and further from x. It stops at the first where the problem is defined.
func (p *Program) Scatter(pt *Point, x []float64, margin float64) bool {
	const largestMargin = 0.01
	random := rand.New(rand.NewPCG(1, 1))
	for try, radius := range startRadii {
		p.importVariables(pt.X, x)
		for j, v := range pt.X {
			// Every other try moves only upwards, as most domains lie to the right of zero.
			move := random.Float64()
			if try%2 == 1 {
				move = 2*move - 1
			}
			pt.X[j] += radius * max(1, math.Abs(v)) * move
		}
		if p.settle(pt, max(margin, min(radius, largestMargin))) {
			return true
		}
	}
	return false
}
