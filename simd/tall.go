package simd

//go:generate go run -C internal/gen ./tall

// Project overwrites dst with Aᵀx, for a tall matrix A with len(x) rows and
// len(dst) columns, whose column j begins at a[j*stride]. It reads x once for
// every six columns.
func Project(dst, a []float64, stride int, x []float64) { active.Project(dst, a, stride, x) }

// Combine overwrites dst with A·c + b·y, for a tall matrix A with len(dst) rows
// and len(c) columns, stored as for [Project].
func Combine(dst, a []float64, stride int, c []float64, b float64, y []float64) {
	active.Combine(dst, a, stride, c, b, y)
}

// checkTall panics unless a holds that many columns. It divides, so that no stride can overflow.
func checkTall(a []float64, stride, rows, cols int) {
	if cols > 0 && (stride < rows || len(a) < rows || cols > 1 && (len(a)-rows)/(cols-1) < stride) {
		panic(badLength)
	}
}

// Project is [Project] on k's instruction set.
func (k Kernels) Project(dst, a []float64, stride int, x []float64) {
	checkTall(a, stride, len(x), len(dst))
	for j := 0; j < len(dst); {
		out, cols := dst[j:], a[j*stride:]
		switch {
		case len(out) >= 6 && k.isa == avx512:
			project6AVX512(out, cols, stride, x)
			j += 6
		case len(out) >= 6 && k.isa == avx2:
			project6AVX2(out, cols, stride, x)
			j += 6
		case len(out) >= 6 && k.isa == neon:
			project6NEON(out, cols, stride, x)
			j += 6
		case len(out) >= 2 && k.isa == avx512:
			project2AVX512(out, cols, stride, x)
			j += 2
		case len(out) >= 2 && k.isa == avx2:
			project2AVX2(out, cols, stride, x)
			j += 2
		case len(out) >= 2 && k.isa == neon:
			project2NEON(out, cols, stride, x)
			j += 2
		case len(out) >= 4:
			project4(out, cols, stride, x)
			j += 4
		default:
			out[0] = k.Dot(cols[:len(x)], x)
			j++
		}
	}
}

func project4(dst, a []float64, stride int, x []float64) {
	n := len(x)
	a0, a1, a2, a3 := a[:n], a[stride:][:n], a[2*stride:][:n], a[3*stride:][:n]
	var s0, s1, s2, s3 float64
	for i, v := range x {
		s0 += a0[i] * v
		s1 += a1[i] * v
		s2 += a2[i] * v
		s3 += a3[i] * v
	}
	dst[0], dst[1], dst[2], dst[3] = s0, s1, s2, s3
}

// Combine is [Combine] on k's instruction set.
func (k Kernels) Combine(dst, a []float64, stride int, c []float64, b float64, y []float64) {
	checkTall(a, stride, len(dst), len(c))
	if len(dst) != len(y) {
		panic(badLength)
	}
	if len(c) == 0 {
		k.ScaleTo(dst, b, y)
	}
	for j := 0; j < len(c); b, y = 1, dst {
		weights, cols := c[j:], a[j*stride:]
		switch {
		case len(weights) >= 6 && k.isa == avx512:
			combine6AVX512(dst, cols, stride, weights, b, y)
			j += 6
		case len(weights) >= 6 && k.isa == avx2:
			combine6AVX2(dst, cols, stride, weights, b, y)
			j += 6
		case len(weights) >= 6 && k.isa == neon:
			combine6NEON(dst, cols, stride, weights, b, y)
			j += 6
		case len(weights) >= 2 && k.isa == avx512:
			combine2AVX512(dst, cols, stride, weights, b, y)
			j += 2
		case len(weights) >= 2 && k.isa == avx2:
			combine2AVX2(dst, cols, stride, weights, b, y)
			j += 2
		case len(weights) >= 2 && k.isa == neon:
			combine2NEON(dst, cols, stride, weights, b, y)
			j += 2
		case len(weights) >= 4:
			combine4(dst, cols, stride, weights, b, y)
			j += 4
		default:
			k.Axpby(dst, weights[0], cols[:len(dst)], b, y)
			j++
		}
	}
}

func combine4(dst, a []float64, stride int, c []float64, b float64, y []float64) {
	n := len(y)
	a0, a1, a2, a3 := a[:n], a[stride:][:n], a[2*stride:][:n], a[3*stride:][:n]
	c0, c1, c2, c3 := c[0], c[1], c[2], c[3]
	dst = dst[:n]
	for i, v := range y {
		dst[i] = b*v + c0*a0[i] + c1*a1[i] + c2*a2[i] + c3*a3[i]
	}
}
