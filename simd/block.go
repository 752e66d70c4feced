package simd

import "math"

//go:generate go run -C internal/gen ./block

// A Block is a dense matrix stored by columns: entry (i, j) is Data[i+j*Stride].
type Block struct {
	Rows, Cols int
	Stride     int // at least Rows
	Data       []float64
}

// check panics unless Data holds every entry.
func (b *Block) check() {
	const limit = math.MaxInt32 // keeps the product below from overflowing
	if b.Rows < 0 || uint(b.Cols) > limit || b.Stride < b.Rows || b.Stride > limit ||
		b.Rows > 0 && int64(b.Cols-1)*int64(b.Stride)+int64(b.Rows) > int64(len(b.Data)) {
		panic("simd: block exceeds its data")
	}
}

func (b *Block) column(j int) []float64 { return b.Data[j*b.Stride:][:b.Rows] }

// SubMulVecTo overwrites dst with y − A·x, where x's entries lie inc ≥ 1 apart, as those
// of a block's row do. It returns the largest magnitude in dst, passing over any NaN.
func SubMulVecTo(dst, y []float64, a *Block, x []float64, inc int) float64 {
	return active.SubMulVecTo(dst, y, a, x, inc)
}

// SubMulTransVec subtracts Aᵀ·x from dst.
func SubMulTransVec(dst []float64, a *Block, x []float64) { active.SubMulTransVec(dst, a, x) }

// SubMulVecTo is [SubMulVecTo] on k's instruction set.
func (k Kernels) SubMulVecTo(dst, y []float64, a *Block, x []float64, inc int) (largest float64) {
	a.check()
	if len(dst) != a.Rows || len(y) != a.Rows || inc < 1 || inc > math.MaxInt32 || int64(a.Cols-1)*int64(inc) >= int64(len(x)) {
		panic(badLength)
	}
	if a.Rows == 0 {
		return 0
	}
	var a0, x0 *float64
	if a.Cols > 0 {
		a0, x0 = &a.Data[0], &x[0]
	}
	switch k.isa {
	case avx512:
		return subMulVecAVX512(&dst[0], &y[0], a0, a.Stride, x0, inc, a.Rows, a.Cols)
	case avx2:
		return subMulVecAVX2(&dst[0], &y[0], a0, a.Stride, x0, inc, a.Rows, a.Cols)
	case neon:
		if a.Cols > 0 {
			return subMulVecNEON(&dst[0], &y[0], a0, a.Stride, x0, inc, a.Rows, a.Cols)
		}
	}
	copy(dst, y)
	j := 0
	for ; j+1 < a.Cols; j += 2 {
		u, v, s, t := a.column(j)[:len(dst)], a.column(j + 1)[:len(dst)], x[j*inc], x[(j+1)*inc]
		for i := range dst {
			dst[i] -= s*u[i] + t*v[i]
		}
	}
	if j < a.Cols {
		k.Axpy(dst, -x[j*inc], a.column(j))
	}
	for _, v := range dst {
		v = math.Abs(v)
		if v > largest {
			largest = v
		}
	}
	return largest
}

// SubMulTransVec is [SubMulTransVec] on k's instruction set.
func (k Kernels) SubMulTransVec(dst []float64, a *Block, x []float64) {
	a.check()
	if len(dst) != a.Cols || len(x) != a.Rows {
		panic(badLength)
	}
	if a.Rows == 0 {
		return
	}
	j := 0
	for ; j+4 <= a.Cols && k.isa != portable; j += 4 {
		switch columns := &a.Data[j*a.Stride]; k.isa {
		case avx512:
			subMulTransVec4AVX512(&dst[j], columns, a.Stride, &x[0], a.Rows)
		case avx2:
			subMulTransVec4AVX2(&dst[j], columns, a.Stride, &x[0], a.Rows)
		case neon:
			subMulTransVec4NEON(&dst[j], columns, a.Stride, &x[0], a.Rows)
		}
	}
	for ; j < a.Cols; j++ {
		dst[j] -= k.Dot(a.column(j), x)
	}
}

// ScatterAdd adds each x[i] to dst[index[i]−first]. It is fastest where indices are
// consecutive. An index out of range panics, after the entries before it were added.
func ScatterAdd(dst []float64, first int, index []int32, x []float64) {
	active.ScatterAdd(dst, first, index, x)
}

// ScatterAdd is [ScatterAdd] on k's instruction set.
func (k Kernels) ScatterAdd(dst []float64, first int, index []int32, x []float64) {
	if len(index) != len(x) {
		panic(badLength)
	}
	inRange := true
	switch k.isa {
	case avx512:
		inRange = scatterAddAVX512(dst, first, index, x)
	case avx2:
		inRange = scatterAddAVX2(dst, first, index, x)
	default:
		for i, place := range index {
			dst[int(place)-first] += x[i]
		}
	}
	if !inRange {
		panic("simd: index out of range")
	}
}
