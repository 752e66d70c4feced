package qn

import (
	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

// LBFGS is the limited-memory BFGS approximation, which is positive definite.
// With m pairs, an update and a product with B or B⁻¹ each take O(mn) time.
type LBFGS struct{ compact }

// NewLBFGS returns an approximation of order n with no pairs yet.
func NewLBFGS(n int, s *Settings) (*LBFGS, error) {
	b := new(LBFGS)
	if err := b.init(n, s); err != nil {
		return nil, err
	}
	return b, nil
}

// Update damps the pair and takes it in, as [Approximation] describes. The
// oldest pair makes room, and more go if B would be singular to rounding with them.
func (b *LBFGS) Update(s, y []float64) bool {
	if !b.pair.load(s, y) || !b.pair.damp(b, &b.settings, b.Pairs() == 0) {
		return false
	}
	if b.settings.Scaling != NoScaling {
		b.sigma = b.pair.scale(b.settings.Scaling)
	}
	b.store()
	for !b.rebuild() {
		b.dropOldest()
	}
	return true
}

// rebuild applies B ← B − (Bs)(Bs)ᵀ/sᵀBs + yyᵀ/sᵀy for each pair, and reports
// whether each sᵀBs stood clear of the rounding errors in it.
func (b *LBFGS) rebuild() bool {
	const cancellation = 1e-12
	b.signs = b.signs[:0]
	for _, slot := range b.slots {
		ws := b.gramColumn(2 * slot)
		sBs := simd.Dot(b.predict(slot), ws)
		if !(sBs > cancellation*b.sigma*ws[2*slot]) {
			return false
		}
		b.pushTerm(-sBs)
		y := b.term(len(b.signs))
		clear(y)
		y[2*slot+1] = 1
		b.pushTerm(ws[2*slot+1])
	}
	return true
}

// InverseMulVecTo sets dst ← B⁻¹x.
func (b *LBFGS) InverseMulVecTo(dst, x []float64) {
	checkLengths(b.n, dst, x)
	x = vector.Apart(dst, x)
	// This is the two-loop recursion, in coordinates. Its vector is first x + W·weights,
	// and then D⁻¹(x/σ + W·weights).
	projection, weights := b.projection[:b.width], b.weights[:b.width]
	b.vectors.Project(projection, b.w, b.stride, times(b.pair.work, b.inverseD, x))
	clear(weights)
	for k := len(b.slots) - 1; k >= 0; k-- {
		s, y := 2*b.slots[k], 2*b.slots[k]+1
		weights[y] = -(projection[s] + simd.Dot(b.gramColumn(s), weights)) / b.gramColumn(s)[y]
	}
	simd.Scale(weights, 1/b.sigma)
	for _, slot := range b.slots {
		s, y := 2*slot, 2*slot+1
		alpha := -weights[y] * b.sigma
		weights[s] = alpha - (projection[y]/b.sigma+simd.Dot(b.gramColumn(y), weights))/b.gramColumn(s)[y]
	}
	b.vectors.Combine(dst, b.w, b.stride, weights, 1/b.sigma, x)
	times(dst, b.inverseD, dst)
}
