package small

import (
	"math"

	"github.com/saddle/saddle/sparse"
)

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

// PowerOfTwo returns 2ᵉ, or the nearest that is fit to be a scale.
func PowerOfTwo(e int) float64 {
	return math.Float64frombits(uint64(min(max(e, -maxScale), maxScale)+exponentBias) << exponentShift)
}

// RoundDown returns the largest scale that is at most |v|, or else the least of all.
func RoundDown(v float64) float64 { return PowerOfTwo(exponent(magnitude(v))) }

// Reciprocal inverts a power of two.
func Reciprocal(s float64) float64 {
	return math.Float64frombits(2*exponentBias<<exponentShift - math.Float64bits(s))
}

// Equilibrate sets out to the values of S·A·S, in which the largest magnitude of each nonzero row is in [½, 2).
// It returns the largest magnitude in A to six digits, and does nothing more if that is not finite.
// work has two zeros for each row, and is left so.
//
// The first pass is a step of Ruiz's iteration, sᵢ = 1/√maxⱼ|aᵢⱼ|, which treats rows evenly and leaves
// no entry above 2. The iteration would need many more. Instead the second pass raises each sᵢ in turn
// as far as that bound allows, which makes some entry of row i large; no later step can shrink it.
func Equilibrate(out, scale, work []float64, a *sparse.Symmetric) (largest float64) {
	first, second := survey, raise
	if vectorized && len(scale) > 0 {
		first, second = surveyAVX2, raiseAVX2
	}
	start, index := a.Pattern().Raw()
	largest = math.Float64frombits(magnitude(first(start, index, a.Values(), work)) &^ math.MaxUint32)
	if largest <= math.MaxFloat64 {
		second(start, index, a.Values(), out, scale, work)
	} else {
		clear(work)
	}
	return largest
}

// survey leaves in heard, for each row, its first scale and its largest entry right of the diagonal under those scales.
// Going up, a row has by then heard from the rows below, which hold that part of it.
func survey(start, index []int32, values, heard []float64) float64 {
	var overall uint64
	for i := len(start) - 2; i >= 0; i-- {
		cols := index[start[i]:start[i+1]]
		row := values[start[i]:][:len(cols)]
		largest := math.Float64bits(heard[2*i])
		for _, v := range row {
			largest = max(largest, magnitude(v))
		}
		overall = max(overall, largest)
		si, beyond := 1.0, heard[2*i+1]
		if largest != 0 {
			si = PowerOfTwo(halfScale(largest))
		}
		for k, j := range cols {
			theirs := (*[2]float64)(heard[2*int(j):])
			theirs[0] = math.Float64frombits(max(math.Float64bits(theirs[0]), magnitude(row[k])))
			theirs[1] = math.Float64frombits(max(math.Float64bits(theirs[1]), magnitude(row[k]*si)))
		}
		heard[2*i], heard[2*i+1] = si, beyond
	}
	return math.Float64frombits(overall)
}

func raise(start, index []int32, values, out, scale, heard []float64) {
	for i := range scale {
		cols := index[start[i]:start[i+1]]
		row, dst := values[start[i]:][:len(cols)], out[start[i]:][:len(cols)]
		si, largest := heard[2*i], math.Float64bits(heard[2*i+1])
		var diagonal uint64
		off := cols
		if last := len(cols) - 1; last >= 0 && int(cols[last]) == i {
			diagonal, off = magnitude(row[last]), cols[:last]
		}
		for k, j := range off {
			dst[k] = row[k] * scale[j]
			largest = max(largest, magnitude(dst[k]))
		}
		if diagonal|largest != 0 {
			si = PowerOfTwo(min(halfScale(diagonal), -exponent(largest)))
		}
		scale[i] = si
		if len(off) < len(cols) {
			dst[len(off)] = row[len(off)] * si
		}
		for k := range dst {
			dst[k] *= si
		}
	}
	clear(heard)
}

// Scale sets out to the values of S·A·S.
func Scale(out, scale []float64, a *sparse.Symmetric) {
	start, index := a.Pattern().Raw()
	if vectorized && len(scale) > 0 {
		scaleAVX2(start, index, a.Values(), out, scale)
		return
	}
	values, k := a.Values()[:len(index)], 0
	for i, si := range scale {
		for end := int(start[i+1]); k < end; k++ {
			out[k] = values[k] * scale[index[k]] * si
		}
	}
}

// Residual sets r to b − A·x.
func Residual(r, b []float64, a *sparse.Symmetric, x []float64) {
	start, index := a.Pattern().Raw()
	if vectorized && len(x) > 0 {
		residualAVX2(start, index, a.Values(), r, x, b)
		return
	}
	// Row i scatters only to earlier rows, which are already set, and to r[i], which is set last.
	values, k := a.Values()[:len(index)], 0
	for i, xi := range x {
		sum := 0.0
		for end := int(start[i+1]); k < end; k++ {
			j, v := index[k], values[k]
			sum += v * x[j]
			r[j] -= v * xi
		}
		r[i] = b[i] - sum
	}
}

// Norms returns the infinity norms of x, S·x and S⁻¹·x.
func Norms(x, scale []float64) (plain, times, over float64) {
	if vectorized {
		plain, times, over, spoiled := normsAVX2(x, scale[:len(x)])
		return plain + spoiled, times + spoiled, over + spoiled
	}
	var p, t, o uint64
	for i, s := range scale[:len(x)] {
		p, t, o = max(p, magnitude(x[i])), max(t, magnitude(x[i]*s)), max(o, magnitude(x[i]*Reciprocal(s)))
	}
	return math.Float64frombits(p), math.Float64frombits(t), math.Float64frombits(o)
}
