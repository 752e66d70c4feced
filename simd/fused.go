package simd

//go:generate go run -C internal/gen ./fused

// AxpbyDot overwrites dst with a·x + b·dst and returns the new dstᵀz, in one
// pass: a step of Lanczos or Golub–Kahan. With z = dst it is the squared norm.
func AxpbyDot(dst []float64, a float64, x []float64, b float64, z []float64) float64 {
	return active.AxpbyDot(dst, a, x, b, z)
}

// A Recurrence holds the coefficients of a Krylov method's next direction and iterate.
type Recurrence struct {
	V, D, W float64 // d ← V·v + D·d + W·w
	Step    float64 // x ← x + Step·d
}

// Advance renews the direction d and moves x along it as r says, in one pass.
// A two-term recurrence has a nil w.
func Advance(x, d, v, w []float64, r Recurrence) { active.Advance(x, d, v, w, r) }

// AxpbyDot is [AxpbyDot] on k's instruction set.
func (k Kernels) AxpbyDot(dst []float64, a float64, x []float64, b float64, z []float64) float64 {
	if len(dst) != len(x) || len(dst) != len(z) {
		panic(badLength)
	}
	switch k.forLength(len(dst)) {
	case avx512:
		return axpbyDotAVX512(dst, a, x, b, z)
	case avx2:
		return axpbyDotAVX2(dst, a, x, b, z)
	case neon:
		return axpbyDotNEON(dst, a, x, b, z)
	}
	var sum float64
	for i, v := range x {
		dst[i] = a*v + b*dst[i]
		sum += dst[i] * z[i]
	}
	return sum
}

// Advance is [Advance] on k's instruction set.
func (k Kernels) Advance(x, d, v, w []float64, r Recurrence) {
	if len(x) != len(d) || len(x) != len(v) || w != nil && len(x) != len(w) {
		panic(badLength)
	}
	switch isa := k.forLength(len(x)); {
	case isa == avx512 && w == nil:
		advanceAVX512(x, r.Step, d, r.V, v, r.D)
	case isa == avx512:
		advance3AVX512(x, r.Step, d, r.V, v, r.D, r.W, w)
	case isa == avx2 && w == nil:
		advanceAVX2(x, r.Step, d, r.V, v, r.D)
	case isa == avx2:
		advance3AVX2(x, r.Step, d, r.V, v, r.D, r.W, w)
	case isa == neon && w == nil:
		advanceNEON(x, r.Step, d, r.V, v, r.D)
	case isa == neon:
		advance3NEON(x, r.Step, d, r.V, v, r.D, r.W, w)
	default:
		for i := range x {
			next := r.V*v[i] + r.D*d[i]
			if w != nil {
				next += r.W * w[i]
			}
			d[i] = next
			x[i] += r.Step * next
		}
	}
}
