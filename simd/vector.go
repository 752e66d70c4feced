package simd

import "math"

//go:generate go run -C internal/gen ./vector

// Dot returns xᵀy.
func Dot(x, y []float64) float64 { return active.Dot(x, y) }

// Axpy adds a·x to dst.
func Axpy(dst []float64, a float64, x []float64) { active.Axpy(dst, a, x) }

// Axpby overwrites dst with a·x + b·y.
func Axpby(dst []float64, a float64, x []float64, b float64, y []float64) {
	active.Axpby(dst, a, x, b, y)
}

// Scale multiplies dst by a.
func Scale(dst []float64, a float64) { active.ScaleTo(dst, a, dst) }

// ScaleTo overwrites dst with a·x.
func ScaleTo(dst []float64, a float64, x []float64) { active.ScaleTo(dst, a, x) }

// MulTo overwrites dst with the elementwise product of x and y.
func MulTo(dst, x, y []float64) { active.MulTo(dst, x, y) }

// AddMul adds the elementwise product of x and y to dst.
func AddMul(dst, x, y []float64) { active.AddMul(dst, x, y) }

// Norm1 returns Σ|xᵢ|.
func Norm1(x []float64) float64 { return active.Norm1(x) }

// Norm2 returns the Euclidean norm of x, without undue overflow or underflow.
func Norm2(x []float64) float64 { return active.Norm2(x) }

// NormInf returns max|xᵢ|, or NaN if x holds one.
func NormInf(x []float64) float64 { return active.NormInf(x) }

// Dot is [Dot] on k's instruction set.
func (k Kernels) Dot(x, y []float64) float64 {
	if len(x) != len(y) {
		panic(badLength)
	}
	switch k.forLength(len(x)) {
	case avx512:
		return dotAVX512(x, y)
	case avx2:
		return dotAVX2(x, y)
	case neon:
		return dotNEON(x, y)
	}
	var s0, s1, s2, s3 float64
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

// Axpy is [Axpy] on k's instruction set.
func (k Kernels) Axpy(dst []float64, a float64, x []float64) {
	if len(dst) != len(x) {
		panic(badLength)
	}
	switch k.forLength(len(dst)) {
	case avx512:
		axpyAVX512(dst, a, x)
	case avx2:
		axpyAVX2(dst, a, x)
	case neon:
		axpyNEON(dst, a, x)
	default:
		for i, v := range x {
			dst[i] += a * v
		}
	}
}

// Axpby is [Axpby] on k's instruction set.
func (k Kernels) Axpby(dst []float64, a float64, x []float64, b float64, y []float64) {
	if len(dst) != len(x) || len(dst) != len(y) {
		panic(badLength)
	}
	switch k.forLength(len(dst)) {
	case avx512:
		axpbyAVX512(dst, a, x, b, y)
	case avx2:
		axpbyAVX2(dst, a, x, b, y)
	case neon:
		axpbyNEON(dst, a, x, b, y)
	default:
		for i, v := range x {
			dst[i] = a*v + b*y[i]
		}
	}
}

// Scale is [Scale] on k's instruction set.
func (k Kernels) Scale(dst []float64, a float64) { k.ScaleTo(dst, a, dst) }

// ScaleTo is [ScaleTo] on k's instruction set.
func (k Kernels) ScaleTo(dst []float64, a float64, x []float64) {
	if len(dst) != len(x) {
		panic(badLength)
	}
	switch k.forLength(len(dst)) {
	case avx512:
		scaleAVX512(dst, a, x)
	case avx2:
		scaleAVX2(dst, a, x)
	case neon:
		scaleNEON(dst, a, x)
	default:
		for i, v := range x {
			dst[i] = a * v
		}
	}
}

// MulTo is [MulTo] on k's instruction set.
func (k Kernels) MulTo(dst, x, y []float64) {
	if len(dst) != len(x) || len(dst) != len(y) {
		panic(badLength)
	}
	switch k.forLength(len(dst)) {
	case avx512:
		mulAVX512(dst, x, y)
	case avx2:
		mulAVX2(dst, x, y)
	case neon:
		mulNEON(dst, x, y)
	default:
		for i, v := range x {
			dst[i] = v * y[i]
		}
	}
}

// AddMul is [AddMul] on k's instruction set.
func (k Kernels) AddMul(dst, x, y []float64) {
	if len(dst) != len(x) || len(dst) != len(y) {
		panic(badLength)
	}
	switch k.forLength(len(dst)) {
	case avx512:
		addMulAVX512(dst, x, y)
	case avx2:
		addMulAVX2(dst, x, y)
	case neon:
		addMulNEON(dst, x, y)
	default:
		for i, v := range x {
			dst[i] += v * y[i]
		}
	}
}

// Norm1 is [Norm1] on k's instruction set.
func (k Kernels) Norm1(x []float64) float64 {
	sum, _ := k.magnitudes(x)
	return sum
}

// NormInf is [NormInf] on k's instruction set.
func (k Kernels) NormInf(x []float64) float64 {
	sum, largest := k.magnitudes(x)
	if math.IsNaN(sum) { // a vector maximum can drop a NaN, but a sum cannot
		return sum
	}
	return largest
}

// magnitudes returns Σ|xᵢ| and, unless that is NaN, max|xᵢ|.
func (k Kernels) magnitudes(x []float64) (sum, largest float64) {
	switch k.forLength(len(x)) {
	case avx512:
		return magnitudesAVX512(x)
	case avx2:
		return magnitudesAVX2(x)
	case neon:
		return magnitudesNEON(x)
	}
	for _, v := range x {
		v = math.Abs(v)
		sum += v
		if v > largest {
			largest = v
		}
	}
	return sum, largest
}

// Norm2 is [Norm2] on k's instruction set.
func (k Kernels) Norm2(x []float64) float64 {
	// Above this, the squares that underflowed are below the sum's rounding error.
	const safe = 0x1p-900
	if s := k.Dot(x, x); safe < s && s <= math.MaxFloat64 {
		return math.Sqrt(s)
	}
	scale := k.NormInf(x)
	if scale == 0 || math.IsInf(scale, 0) {
		return scale
	}
	var s float64
	for _, v := range x {
		s += (v / scale) * (v / scale)
	}
	return scale * math.Sqrt(s)
}
