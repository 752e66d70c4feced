package qn

import (
	"math"

	"github.com/saddle/saddle/simd"
)

// LSR1 is the limited-memory symmetric rank-one approximation, which may be
// indefinite, as the Hessian of a Lagrangian is. It ignores the damping settings.
//
// A σ from sᵀy/sᵀs to yᵀy/sᵀy would cost B its definiteness even on a convex function.
// So it takes twice the latter for ScaleByGradient, and half the former for the other rules.
type LSR1 struct{ compact }

// NewLSR1 returns an approximation of order n with no pairs yet.
func NewLSR1(n int, s *Settings) (*LSR1, error) {
	b := new(LSR1)
	if err := b.init(n, s); err != nil {
		return nil, err
	}
	return b, nil
}

// Update takes the pair in, as [Approximation] describes, unless y − Bs is
// nearly zero or nearly orthogonal to s.
func (b *LSR1) Update(s, y []float64) bool {
	p := &b.pair
	if !p.load(s, y) {
		return false
	}
	b.MulVecTo(p.work, p.s)
	simd.Axpby(p.work, 1, p.y, -1, p.work)
	if !safePivot(simd.Dot(p.s, p.work), simd.Norm2(p.work), simd.Norm2(p.y)) {
		return false
	}
	p.measure(b.settings.Diagonal)
	if p.curved() {
		switch rule := b.settings.Scaling; rule {
		case ScaleByGradient:
			b.sigma = 2 * p.scale(rule)
		case ScaleByStep, ScaleByNorms:
			b.sigma = p.scale(ScaleByStep) / 2
		}
	}
	b.store()
	b.rebuild()
	return true
}

// safePivot reports whether an update may divide by sᵀr, for a unit s and r = y − Bs.
func safePivot(sr, normR, normY float64) bool {
	const rounding = 1e-12
	return math.Abs(sr) > max(minCosine*normR, rounding*normY)
}

// rebuild applies B ← B + rrᵀ/sᵀr for each pair. A pivot that was safe when its
// pair arrived may not be with a new σ or without an older pair: that pair is skipped.
func (b *LSR1) rebuild() {
	b.signs = b.signs[:0]
	for _, slot := range b.slots {
		s, y := 2*slot, 2*slot+1
		r := b.predict(slot)
		simd.Scale(r, -1)
		r[y]++
		var rr float64
		for j, rj := range r {
			rr += rj * simd.Dot(b.gramColumn(j), r)
		}
		sr, normS := simd.Dot(r, b.gramColumn(s)), math.Sqrt(b.gramColumn(s)[s])
		if safePivot(sr/normS, math.Sqrt(max(rr, 0)), math.Sqrt(b.gramColumn(y)[y])+b.sigma*normS) {
			b.pushTerm(sr)
		}
	}
}
