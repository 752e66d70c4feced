package simd

//go:generate go run -C internal/gen ./gather

// AddMulStrided adds a[i*stride]·x[i] to each dst[i]: the product with a diagonal
// of a sparse matrix whose rows have stride entries each. The stride is positive.
func AddMulStrided(dst, a []float64, stride int, x []float64) {
	active.AddMulStrided(dst, a, stride, x)
}

// AddMulStrided is [AddMulStrided] on k's instruction set.
func (k Kernels) AddMulStrided(dst, a []float64, stride int, x []float64) {
	checkTall(a, stride, 1, len(dst))
	if len(dst) != len(x) {
		panic(badLength)
	}
	whole := len(dst) &^ 7
	switch {
	case stride == 1:
		k.AddMul(dst, a[:len(dst)], x)
		return
	case whole > 0 && k.isa == avx512:
		addMulStridedAVX512(dst[:whole], a, stride, x)
	case whole > 0 && k.isa == avx2:
		addMulStridedAVX2(dst[:whole], a, stride, x)
	default:
		whole = 0
	}
	for i := whole; i < len(dst); i++ {
		dst[i] += a[i*stride] * x[i]
	}
}
