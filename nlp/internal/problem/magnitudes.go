package problem

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Terms sets dst ← |J||v|: the size of the terms that each row of Jv sums. Where J has no
// entries to give, it is the larger of two products with seeded signs, which is rarely far below.
func (pt *Point) Terms(dst, v []float64) {
	if j, ok := pt.J.(*sparse.CSR); ok {
		start, index := j.Pattern().Raw()
		values := j.Values()
		for i := range dst {
			sum := 0.0
			for k := start[i]; k < start[i+1]; k++ {
				sum += math.Abs(values[k] * v[index[k]])
			}
			dst[i] = sum
		}
		return
	}
	EstimateMagnitudes(dst, v, pt.J.MulVecTo)
}

// TransposeTerms sets dst ← |J|ᵀ|y|: the size of the terms that each element of Jᵀy sums.
func (pt *Point) TransposeTerms(dst, y []float64) {
	j, ok := pt.J.(*sparse.CSR)
	if !ok {
		EstimateMagnitudes(dst, y, pt.J.MulTransVecTo)
		return
	}
	clear(dst)
	start, index := j.Pattern().Raw()
	values := j.Values()
	for i, multiplier := range y {
		for k := start[i]; k < start[i+1]; k++ {
			dst[index[k]] += math.Abs(values[k] * multiplier)
		}
	}
}

// EstimateMagnitudes sets dst to about |A||v|, from two products with A.
func EstimateMagnitudes(dst, v []float64, multiply func(dst, v []float64)) {
	clear(dst)
	signed, product := make([]float64, len(v)), make([]float64, len(dst))
	for seed := range uint64(2) {
		vector.Scatter(signed, seed)
		simd.MulTo(signed, signed, v)
		multiply(product, signed)
		for i, p := range product {
			dst[i] = max(dst[i], math.Abs(p))
		}
	}
}

// SymmetricTerms sets dst ← |H||v|.
func SymmetricTerms(dst []float64, h *sparse.Symmetric, v []float64) {
	clear(dst)
	for i := range dst {
		index, values := h.Row(i)
		for k, j := range index {
			dst[i] += math.Abs(values[k] * v[j])
			if int(j) != i {
				dst[j] += math.Abs(values[k] * v[i])
			}
		}
	}
}

// LowerMedian returns the lower median of the positive, finite elements of v, rounded down to a
// power of two, or 0 if there are none. A few huge elements do not move it, nor do a few tiny ones.
func LowerMedian(v []float64) float64 {
	const mantissaBits, infinite = 52, 0x7ff
	var counts [infinite]int32
	total := int32(0)
	for _, e := range v {
		if exponent := math.Float64bits(e) >> mantissaBits; 0 < exponent && exponent < infinite {
			counts[exponent]++
			total++
		}
	}
	seen := int32(0)
	for exponent, count := range counts {
		seen += count
		if seen > 0 && 2*seen >= total {
			return math.Float64frombits(uint64(exponent) << mantissaBits)
		}
	}
	return 0
}
