package qp

import (
	"cmp"
	"math"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A program is a [Problem] with its bounds and rows in one list. With K = [I; A],
// constraint k is lower[k] ≤ (Kx)ₖ ≤ upper[k], and violating it costs penalty[k].
type program struct {
	n, m                  int
	h                     krylov.Operator
	shift                 float64
	g                     []float64
	a                     *sparse.CSR
	lower, upper, penalty []float64

	// The problem is never rescaled. Instead every regularization and comparison is
	// made in these units, which is the same thing and works for any operator H.
	curvature  []float64 // of H in each variable
	stiffness  []float64 // of each variable: a typical change of gradient over a change of xⱼ
	compliance []float64 // of each constraint: a typical change of value over a change of multiplier
	rowNorm    []float64 // ‖Kₖ‖∞
}

// resize returns a slice of length n, in the memory of s if it fits.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

// load makes q stand for p.
func (q *program) load(p *Problem) {
	q.n, q.m = p.Dims()
	q.h, q.shift, q.g, q.a = p.H, p.Shift, p.G, p.A
	if dense, ok := p.H.(*qn.BFGS); ok {
		q.h = dense.Matrix()
	}
	n, size := q.n, q.n+q.m
	q.lower, q.upper, q.penalty = resize(q.lower, size), resize(q.upper, size), resize(q.penalty, size)
	q.curvature, q.stiffness = resize(q.curvature, n), resize(q.stiffness, n)
	q.compliance, q.rowNorm = resize(q.compliance, size), resize(q.rowNorm, size)
	loadBounds(q.lower[:n], p.Lower, -1)
	loadBounds(q.upper[:n], p.Upper, 1)
	loadBounds(q.lower[n:], p.ConstraintLower, -1)
	loadBounds(q.upper[n:], p.ConstraintUpper, 1)
	loadBounds(q.penalty[:n], nil, 1)
	loadBounds(q.penalty[n:], p.Penalty, 1)
	q.measureCurvature()
	q.equilibrate()
}

// loadBounds copies src to dst, with an infinity of the given sign for each absent bound.
func loadBounds(dst, src []float64, sign float64) {
	for k := range dst {
		if len(src) == 0 || sign*src[k] >= noBound {
			dst[k] = math.Inf(int(sign))
		} else {
			dst[k] = src[k]
		}
	}
}

// measureCurvature sets curvature to |diag H|, raised where that understates a row of H.
func (q *program) measureCurvature() {
	c := q.curvature
	switch h := q.h.(type) {
	case nil:
		clear(c)
	case *sparse.Symmetric:
		for i := range c {
			c[i] = 0
			cols, values := h.Row(i)
			for t := len(cols) - 1; t >= 0; t-- { // the diagonal first
				if j, v := cols[t], math.Abs(values[t]); v*v > c[i]*c[j] {
					c[i], c[j] = max(c[i], v), max(c[j], v)
				}
			}
		}
	case qn.Compact:
		for j, d := range h.Factors().Diagonal {
			c[j] = math.Abs(d)
		}
	default:
		probe := q.stiffness
		for j := range probe {
			probe[j] = math.Sin(float64(j*j + 1))
		}
		h.MulVecTo(c, probe)
		fill(c, simd.Norm2(c)/simd.Norm2(probe))
	}
	for j := range c {
		c[j] += math.Abs(q.shift)
	}
}

func fill[T any](s []T, v T) {
	for i := range s {
		s[i] = v
	}
}

// equilibrate finds the units by Ruiz's iteration on [curvature/σ Aᵀ; A 0], where σ is
// the size of the objective. With column factors d, a variable's stiffness is σ/dⱼ², and
// a row's compliance is its diagonal entry in A·diag(stiffness)⁻¹·Aᵀ.
func (q *program) equilibrate() {
	const passes, spread = 3, 1e12
	n := q.n
	sigma := q.objectiveSize()
	d, e, norm := q.stiffness, q.compliance[n:], q.compliance[:n]
	fill(d, 1)
	fill(e, 1)
	for range passes {
		for j := range norm {
			norm[j] = q.curvature[j] / sigma * d[j]
		}
		for i := range e {
			cols, values := q.a.Row(i)
			largest := 0.0
			for t, j := range cols {
				v := math.Abs(values[t]) * e[i]
				largest, norm[j] = max(largest, v*d[j]), max(norm[j], v)
			}
			if largest > 1e-100 {
				e[i] /= math.Sqrt(largest)
			}
		}
		for j, v := range norm {
			if v > 1e-100 {
				d[j] = math.Sqrt(d[j] / v)
			}
		}
	}
	for j := range d {
		q.stiffness[j] = max(sigma/(d[j]*d[j]), sigma/spread, 1e-6*math.Abs(q.g[j]))
		q.compliance[j], q.rowNorm[j] = 1/q.stiffness[j], 1
	}
	for i := range e {
		cols, values := q.a.Row(i)
		e[i] = 0
		for t, j := range cols {
			e[i] += values[t] * values[t] * q.compliance[j]
		}
		e[i], q.rowNorm[n+i] = max(e[i], 1/(spread*spread*sigma)), simd.NormInf(values)
	}
}

// objectiveSize returns the geometric mean of the variables' curvatures or gradients. It is
// large enough that multipliers of its order can grow to the elastic penalties.
func (q *program) objectiveSize() float64 {
	least := 1e-12 * max(simd.NormInf(q.curvature), simd.NormInf(q.g), 1e-100)
	var size, exponents, count float64
	for j, c := range q.curvature {
		if v := max(c, math.Abs(q.g[j])); v > least {
			_, exponent := math.Frexp(v)
			exponents, count = exponents+float64(exponent), count+1
		}
	}
	if count > 0 {
		size = math.Exp2(exponents / count)
	}
	for _, w := range q.penalty[q.n:] {
		if w < noBound {
			size = max(size, 1e-8*w)
		}
	}
	return cmp.Or(size, 1)
}

// mulH sets dst ← (H + shift·I)x.
func (q *program) mulH(dst, x []float64) {
	if q.h == nil {
		simd.ScaleTo(dst, q.shift, x)
		return
	}
	q.h.MulVecTo(dst, x)
	if q.shift != 0 {
		simd.Axpy(dst, q.shift, x)
	}
}

// mulA completes v = Kx, given x in its first n entries.
func (q *program) mulA(v []float64) {
	if q.m > 0 {
		q.a.MulVecTo(v[q.n:], v[:q.n])
	}
}

// bound returns the bound of constraint k that an activity refers to.
func (q *program) bound(k int, a Activity) float64 {
	if a == AtUpper || a == Above {
		return q.upper[k]
	}
	return q.lower[k]
}

// violation returns the distance of v from the bounds of constraint k.
func (q *program) violation(k int, v float64) float64 { return max(0, q.lower[k]-v, v-q.upper[k]) }

func (q *program) isEquality(k int) bool { return q.lower[k] == q.upper[k] }
func (q *program) isHard(k int) bool     { return math.IsInf(q.penalty[k], 1) }

// holdsAll reports whether every constraint that has a bound is an equality in the working set of p.
func (q *program) holdsAll(p *point) bool {
	for k, a := range p.activity {
		if a != Equality && (q.lower[k] > math.Inf(-1) || q.upper[k] < math.Inf(1)) {
			return false
		}
	}
	return true
}

// boundsCross reports whether some constraint's lower bound exceeds its upper bound.
func (q *program) boundsCross() bool {
	for k, l := range q.lower {
		if l > q.upper[k] {
			return true
		}
	}
	return false
}

// activityOf returns the activity that a multiplier of constraint k implies.
func (q *program) activityOf(k int, y float64) Activity {
	below, above := q.lower[k] > math.Inf(-1), q.upper[k] < math.Inf(1)
	switch {
	case below && y >= q.penalty[k]:
		return Below
	case above && y <= -q.penalty[k]:
		return Above
	case q.isEquality(k):
		return Equality
	case below && y > 0:
		return AtLower
	case above && y < 0:
		return AtUpper
	}
	return Inactive
}

// admissible returns the multiplier nearest to y that constraint k may have under an activity.
func (q *program) admissible(k int, a Activity, y float64) float64 {
	w := q.penalty[k]
	switch a {
	case AtLower:
		return max(0, min(y, w))
	case AtUpper:
		return max(-w, min(y, 0))
	case Equality:
		return max(-w, min(y, w))
	case Below:
		return w
	case Above:
		return -w
	}
	return 0
}
