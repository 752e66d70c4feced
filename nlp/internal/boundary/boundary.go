// Package boundary holds what the interior methods share: how far a step may go towards the
// boundary, and Mehrotra's choice of the products at which it aims.
//
// Each inequality is a pair of a gap g > 0 and a multiplier z > 0. Newton's step aims gz at a target,
//
//	z·Δg + g·Δz = target − gz,
//
// and misses it by Δg·Δz. The predictor is the step for the target 0. The further it gets, the
// lower is the corrector's μ, whose target also makes up for the predictor's miss.
package boundary

import "github.com/saddle/saddle/simd"

// leastFraction is Wächter and Biegler's τmin.
const leastFraction = 0.99

// Fraction returns τ, the part of a gap or of a multiplier that one step may take. It tends to 1 as
// remaining, a measure of the way left to go, tends to 0. But each step leaves the part margin.
func Fraction(remaining, margin float64) float64 {
	return min(max(leastFraction, 1-remaining), 1-margin)
}

// Longest returns the longest step along dv, up to limit, that takes at most the part τ of each element of v.
func Longest(v, dv []float64, tau, limit float64) float64 {
	for k, d := range dv {
		if room := tau * v[k]; -limit*d > room {
			limit = -room / d
		}
	}
	return limit
}

// Pairs are an iterate's gaps and multipliers, with a direction for them. There is at least one.
type Pairs struct{ Gap, Z, DGap, DZ []float64 }

// Mean returns the mean of the products.
func (p *Pairs) Mean() float64 { return simd.Dot(p.Gap, p.Z) / float64(len(p.Z)) }

// A Prediction says how far a predictor gets.
type Prediction struct {
	// Primal and Dual are the lengths, up to 1, at which a gap and a multiplier reach zero.
	Primal, Dual float64
	// Mean is that of the products before the step, and Ratio the part of it that those lengths leave.
	Mean, Ratio float64
}

// Predict follows the direction, which is a predictor.
func (p *Pairs) Predict() Prediction {
	primal, dual, reached := Longest(p.Gap, p.DGap, 1, 1), Longest(p.Z, p.DZ, 1, 1), 0.0
	for k, gap := range p.Gap {
		reached += (gap + primal*p.DGap[k]) * (p.Z[k] + dual*p.DZ[k])
	}
	mean := p.Mean()
	return Prediction{primal, dual, mean, max(0, reached) / float64(len(p.Z)) / mean}
}

// Centering returns Mehrotra's σ, the corrector's μ over the mean.
func (p Prediction) Centering() float64 { return p.Ratio * p.Ratio * p.Ratio }

// Aim sets the corrector's targets: μ, less the given share of the direction's miss.
func (p *Pairs) Aim(target []float64, mu, share float64) {
	for k, dz := range p.DZ {
		target[k] = mu - share*p.DGap[k]*dz
	}
}

// Partner returns the change in v that aims the product uv at target, if u changes by du.
func Partner(target, u, v, du float64) float64 { return (target-v*du)/u - v }
