package qn

import (
	"math"

	"github.com/saddle/saddle/simd"
)

// minCosine is the least cosine between two vectors whose inner product an update may divide by.
const minCosine = 1e-8

// A pair is a working copy of (s, y), on its way into an approximation.
type pair struct {
	s, y       []float64
	work       []float64
	ss, sy, yy float64 // sᵀDs, sᵀy and yᵀD⁻¹y, for the initial diagonal D
}

func newPair(n int) pair {
	return pair{s: make([]float64, n), y: make([]float64, n), work: make([]float64, n)}
}

// load copies s and y, and reports whether they are finite and s is not zero.
// It scales both to ‖s‖ = 1, which changes no update and keeps inner products in range.
func (p *pair) load(s, y []float64) bool {
	checkLengths(len(p.s), s, y)
	scale := 1 / simd.Norm2(s)
	simd.ScaleTo(p.s, scale, s)
	simd.ScaleTo(p.y, scale, y)
	return positive(scale) && simd.Dot(p.y, p.y) <= math.MaxFloat64
}

// measure sets the inner products.
func (p *pair) measure(diagonal []float64) {
	p.sy = simd.Dot(p.s, p.y)
	if diagonal == nil {
		p.ss, p.yy = simd.Dot(p.s, p.s), simd.Dot(p.y, p.y)
		return
	}
	p.ss, p.yy = 0, 0
	for i, d := range diagonal {
		p.ss += p.s[i] * p.s[i] * d
		p.yy += p.y[i] * p.y[i] / d
	}
}

// curved reports whether sᵀy is safely positive.
func (p *pair) curved() bool {
	return moderate(p.sy/p.ss) && p.sy > minCosine*math.Sqrt(p.ss)*math.Sqrt(p.yy)
}

// moderate reports whether a curvature is positive, and far enough from underflow and overflow to build on.
func moderate(curvature float64) bool { return 1e-60 < curvature && curvature < 1e60 }

// scale returns the σ that the rule draws from a curved pair.
func (p *pair) scale(rule Scaling) float64 {
	switch rule {
	case ScaleByStep:
		return p.sy / p.ss
	case ScaleByNorms:
		return math.Sqrt(p.yy / p.ss)
	}
	return p.yy / p.sy
}

type invertible interface {
	MulVecTo(dst, x []float64)
	InverseMulVecTo(dst, x []float64)
}

// damp readies the pair for a BFGS update of b, and reports whether it is fit for one.
//
// Before the first pair, the scale of b is a guess in no particular units. So a first pair
// with curvature sets the scale, which leaves nothing to damp it against.
func (p *pair) damp(b invertible, settings *Settings, first bool) bool {
	if first && settings.Scaling != NoScaling {
		p.measure(settings.Diagonal)
		if p.curved() {
			return true
		}
	}
	switch settings.Damping {
	case DampDirect:
		b.MulVecTo(p.work, p.s)
		blend(p.y, p.work, p.s, settings.DampingThreshold)
	case DampInverse:
		b.InverseMulVecTo(p.work, p.y)
		blend(p.s, p.work, p.y, settings.DampingThreshold)
	}
	p.measure(settings.Diagonal)
	return p.curved()
}

// blend moves seen towards predicted, just until alongᵀseen ≥ η·alongᵀpredicted.
func blend(seen, predicted, along []float64, eta float64) {
	have, want := simd.Dot(along, seen), simd.Dot(along, predicted)
	if want > 0 && have < eta*want {
		theta := (1 - eta) * want / (want - have)
		simd.Axpby(seen, theta, seen, 1-theta, predicted)
	}
}
