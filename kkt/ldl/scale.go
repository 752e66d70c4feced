package ldl

import (
	"context"
	"fmt"
	"math"

	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/order"
)

// A scaled matrix is S·A·S, the one that is factorized. It also keeps A for refinement, since S is exact.
type scaled struct {
	*sparse.Symmetric
	scale []float64
	upper []float64 // workspace
}

func newScaled(p *sparse.Pattern) (scaled, error) {
	n, _ := p.Dims()
	a, err := sparse.NewSymmetric(p, nil)
	return scaled{Symmetric: a, scale: make([]float64, n), upper: make([]float64, n)}, err
}

// magnitude returns an integer that is ordered as |v| is, with NaN above all. Its maximum needs no branch.
func magnitude(v float64) uint64 { return math.Float64bits(v) &^ (1 << 63) }

const (
	exponentShift = 52
	exponentBias  = 1023
	maxScale      = 511 // as an exponent, so that a product of two is finite
)

// exponent returns ⌊log₂⌋ of a magnitude.
func exponent(m uint64) int { return int(m>>exponentShift) - exponentBias }

// halfScale returns the e that brings a magnitude times 4ᵉ into [½, 2).
func halfScale(m uint64) int { return -((exponent(m) + 1) >> 1) }

func powerOfTwo(e int) float64 {
	return math.Float64frombits(uint64(min(max(e, -maxScale), maxScale)+exponentBias) << exponentShift)
}

// equilibrate scales a so that the largest magnitude in each nonzero row is in [½, 2),
// and reports whether every entry is finite.
//
// The first pass is a step of Ruiz's iteration, sᵢ = 1/√maxⱼ|aᵢⱼ|, which treats rows evenly and leaves
// no entry above 2. The iteration would need many more. Instead the second pass raises each sᵢ in turn
// as far as that bound allows, which makes some entry of row i large; no later step can shrink it.
func (m *scaled) equilibrate(a *sparse.Symmetric) (finite bool) {
	start, index := a.Pattern().Raw()
	values, out, s, upper := a.Values(), m.Values(), m.scale, m.upper[:len(m.scale)]
	// Going up, row i has heard from the rows below, which hold its part right of the diagonal.
	clear(s)
	clear(upper)
	var overall uint64
	for i := len(s) - 1; i >= 0; i-- {
		cols := index[start[i]:start[i+1]]
		row := values[start[i]:][:len(cols)]
		largest := math.Float64bits(s[i])
		for _, v := range row {
			largest = max(largest, magnitude(v))
		}
		overall = max(overall, largest)
		si, beyond := 1.0, upper[i]
		if largest != 0 {
			si = powerOfTwo(halfScale(largest))
		}
		for k, j := range cols {
			s[j] = math.Float64frombits(max(math.Float64bits(s[j]), magnitude(row[k])))
			upper[j] = math.Float64frombits(max(math.Float64bits(upper[j]), magnitude(row[k]*si)))
		}
		s[i], upper[i] = si, beyond
	}
	if overall >= magnitude(math.Inf(1)) {
		return false
	}
	for i := range s {
		cols := index[start[i]:start[i+1]]
		row, dst := values[start[i]:][:len(cols)], out[start[i]:][:len(cols)]
		bound, largest := maxScale, math.Float64bits(upper[i])
		off := cols
		if last := len(cols) - 1; last >= 0 && int(cols[last]) == i {
			bound, off = halfScale(magnitude(row[last])), cols[:last]
		}
		for k, j := range off {
			dst[k] = row[k] * s[j]
			largest = max(largest, magnitude(dst[k]))
		}
		if bound = min(bound, -exponent(largest)); bound < maxScale || largest != 0 {
			s[i] = powerOfTwo(bound)
		}
		si := s[i]
		if len(off) < len(cols) {
			dst[len(off)] = row[len(off)] * si
		}
		for k := range dst {
			dst[k] *= si
		}
	}
	return true
}

// apply sets the values to those of a, scaled by s.
func (m *scaled) apply(a *sparse.Symmetric, s []float64) {
	start, index := a.Pattern().Raw()
	values, out, k := a.Values()[:len(index)], m.Values()[:len(index)], 0
	for i, si := range s {
		for end := int(start[i+1]); k < end; k++ {
			out[k] = values[k] * s[index[k]] * si
		}
	}
}

// set scales a. Equilibration starts from the scaling matched, unless that is nil.
func (m *scaled) set(a *sparse.Symmetric, mode Scaling, matched []float64) error {
	if mode == NoScaling {
		m.normalize(a)
		return checkFinite(a)
	}
	if matched != nil {
		if m.apply(a, matched); m.equilibrate(m.Symmetric) {
			simd.MulTo(m.scale, m.scale, matched)
			return nil
		}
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
	common := powerOfTwo(halfScale(magnitude(simd.NormInf(a.Values()))))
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
	matching, err := order.Match(ctx, a)
	if err != nil {
		return nil, err
	}
	for i, s := range matching.Scale {
		matching.Scale[i] = powerOfTwo(exponent(magnitude(s * math.Sqrt2)))
	}
	return matching.Scale, nil
}

// reciprocal inverts a power of two.
func reciprocal(s float64) float64 {
	return math.Float64frombits(2*exponentBias<<exponentShift - math.Float64bits(s))
}
