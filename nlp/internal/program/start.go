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

// startRadii are the relative distances from the start at which Start tries points.
var startRadii = [...]float64{0, 1e-8, 1e-4, 1e-4, 1e-2, 1e-2, 0.1, 0.1, 1, 1, 1, 1}

// firstShake is the index in startRadii at which a shaken start begins.
const firstShake = 8

// Start returns the evaluated and differentiated point that is nearest to the source's
// point x and keeps the margin of [PushInside], and sets the scales to 1. Where the
// problem is undefined there, it tries points further and further away, and reports
// whether it found one. A shaken start begins with the furthest of those.
func (p *Program) Start(x []float64, margin float64, shaken bool) (*Point, bool) {
	p.resetScales()
	pt := p.NewPoint()
	random := rand.New(rand.NewPCG(1, 1))
	for try, radius := range startRadii {
		if shaken && try < firstShake {
			continue
		}
		p.variables.gather(pt.X, x)
		for j, v := range pt.X {
			if radius > 0 {
				// Every other try moves only upwards, as most domains lie to the right of zero.
				move := random.Float64()
				if try%2 == 0 {
					move = 2*move - 1
				}
				v += radius * max(1, math.Abs(v)) * move
			}
			pt.X[j] = PushInside(v, p.Lower[j], p.Upper[j], max(margin, min(radius, 0.01)))
		}
		if p.Evaluate(pt) && p.Differentiate(pt) {
			return pt, true
		}
	}
	return nil, false
}
