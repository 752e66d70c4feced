package ldl

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/order"
)

// A scaled matrix is S·A·S, the one that is factorized. It also keeps A for refinement, since S is exact.
type scaled struct {
	*sparse.Symmetric
	scale   []float64
	least   float64   // a lower bound on the norm of A
	matched bool      // S started from a matching's scaling
	work    []float64 // zero, but during an equilibration
}

func newScaled(p *sparse.Pattern) (scaled, error) {
	n, _ := p.Dims()
	a, err := sparse.NewSymmetric(p, nil)
	return scaled{Symmetric: a, scale: make([]float64, n), work: make([]float64, 2*n)}, err
}

// equilibrate scales a so that the largest magnitude in each nonzero row is in [½, 2),
// and reports whether every entry is finite.
func (m *scaled) equilibrate(a *sparse.Symmetric) (finite bool) {
	m.least = small.Equilibrate(m.Values(), m.scale, m.work, a)
	return m.least <= math.MaxFloat64
}

// apply sets the values to those of a, scaled by s.
func (m *scaled) apply(a *sparse.Symmetric, s []float64) { small.Scale(m.Values(), s, a) }

// negatedProduct sets dst ← −S·A·S·x, as the residual of a zero right-hand side.
func (m *scaled) negatedProduct(dst, x []float64) {
	small.Residual(dst, m.work[:len(x)], m.Symmetric, x)
}

// unscaleTo sets the values of dst to those of A.
func (m *scaled) unscaleTo(dst *sparse.Symmetric) {
	reciprocals := make([]float64, len(m.scale))
	for i, s := range m.scale {
		reciprocals[i] = small.Reciprocal(s)
	}
	small.Scale(dst.Values(), reciprocals, m.Symmetric)
}

// set scales a. Equilibration starts from the scaling matched, unless that is nil.
func (m *scaled) set(a *sparse.Symmetric, mode Scaling, matched []float64) error {
	m.matched = false
	if mode == NoScaling {
		m.normalize(a)
		return checkFinite(a)
	}
	if matched != nil {
		m.apply(a, matched)
		m.matched = m.equilibrate(m.Symmetric)
	}
	if m.matched {
		simd.MulTo(m.scale, m.scale, matched)
		m.least = simd.NormInf(a.Values())
		return nil
	}
	if !m.equilibrate(a) {
		return checkFinite(a)
	}
	return nil
}

func checkFinite(a *sparse.Symmetric) error {
	if err := a.CheckFinite(); err != nil {
		return fmt.Errorf("ldl: %w", err)
	}
	return nil
}

// normalize scales every row alike, to bring the largest entry near 1.
func (m *scaled) normalize(a *sparse.Symmetric) {
	m.least = simd.NormInf(a.Values())
	_, exponent := math.Frexp(m.least)
	common := small.PowerOfTwo(-(exponent >> 1))
	for i := range m.scale {
		m.scale[i] = common
	}
	m.apply(a, m.scale)
}

// matchingScale returns the scaling of a maximum-product matching, rounded to powers of two.
func matchingScale(ctx context.Context, a *sparse.Symmetric) ([]float64, error) {
	if err := checkFinite(a); err != nil {
		return nil, err
	}
	// The search for a matching ends much sooner among ties, and S is rounded in any case.
	rounded, err := sparse.NewSymmetric(a.Pattern(), nil)
	if err != nil {
		return nil, err
	}
	values := rounded.Values()
	for k, v := range a.Values() {
		const exponent = 0x7ff << 52
		values[k] = cmp.Or(math.Float64frombits(math.Float64bits(v)&exponent), v) // a subnormal number has no such bits
	}
	matching, err := order.Match(ctx, rounded)
	if err != nil {
		return nil, err
	}
	for i, s := range matching.Scale {
		matching.Scale[i] = small.RoundDown(s * math.Sqrt2)
	}
	return matching.Scale, nil
}
