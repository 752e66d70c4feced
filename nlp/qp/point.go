package qp

import (
	"math"

	"github.com/saddle/saddle/simd"
)

// roundoff bounds the error of a computed sum, relative to the magnitudes of its terms.
const roundoff = 16 * 0x1p-52

// A point is a primal-dual iterate with its working set. Its vectors of length n + m
// have the variables first.
type point struct {
	v        []float64 // Kx
	y        []float64 // (z, y)
	activity []Activity

	// The rest is set by evaluate.
	gradient               []float64 // Hx + g
	reduced                []float64 // Hx + g − Aᵀy, which z balances at a solution
	primalNoise, dualNoise []float64 // what rounding may have added to v and to reduced
}

func (p *point) resize(n, m int) {
	p.v, p.y, p.activity = resize(p.v, n+m), resize(p.y, n+m), resize(p.activity, n+m)
	p.gradient, p.reduced = resize(p.gradient, n), resize(p.reduced, n)
	p.primalNoise, p.dualNoise = resize(p.primalNoise, n+m), resize(p.dualNoise, n)
}

// copyFrom copies the iterate and the working set, but not what evaluate sets.
func (p *point) copyFrom(src *point) {
	copy(p.v, src.v)
	copy(p.y, src.y)
	copy(p.activity, src.activity)
}

// evaluate brings p up to date with its x and y, in one pass over H and one over A.
func (q *program) evaluate(p *point) {
	x := p.v[:q.n]
	q.mulH(p.gradient, x)
	largest := 0.0 // of the terms of xᵀHx, which bounds |H||x| without the entries of H
	for j, c := range q.curvature {
		largest = max(largest, c*x[j]*x[j])
	}
	for j, g := range q.g {
		p.gradient[j] += g
		p.dualNoise[j] = roundoff * (math.Abs(g) + math.Sqrt(q.curvature[j]*largest))
	}
	copy(p.reduced, p.gradient)
	clear(p.primalNoise[:q.n])
	for i := range q.m {
		cols, values := q.a.Row(i)
		y, sum, size := p.y[q.n+i], 0.0, 0.0
		for t, j := range cols {
			term, force := values[t]*x[j], values[t]*y
			sum, size = sum+term, size+math.Abs(term)
			p.reduced[j] -= force
			p.dualNoise[j] += roundoff * math.Abs(force)
		}
		p.v[q.n+i], p.primalNoise[q.n+i] = sum, roundoff*size
	}
}

// objective returns the value at an evaluated point, with the cost of elastic violations.
func (q *program) objective(p *point) float64 {
	x := p.v[:q.n]
	f := (simd.Dot(x, p.gradient) + simd.Dot(x, q.g)) / 2
	for k := q.n; k < len(p.v); k++ {
		if !q.isHard(k) {
			f += q.penalty[k] * q.violation(k, p.v[k])
		}
	}
	return f
}

// feasible reports whether an evaluated point meets every hard constraint.
func (q *program) feasible(p *point, tolerance float64) bool {
	for k, v := range p.v {
		if q.isHard(k) && !(q.violation(k, v) <= tolerance*max(1, math.Abs(v))) {
			return false
		}
	}
	return true
}

// round sets dst to the evaluated point nearest to src in which the variables and the
// multipliers agree exactly with the working set.
func (q *program) round(dst, src *point) {
	for k, a := range src.activity {
		dst.activity[k], dst.y[k] = a, q.admissible(k, a, src.y[k])
	}
	for j, a := range src.activity[:q.n] {
		if dst.v[j] = max(q.lower[j], min(src.v[j], q.upper[j])); a.held() {
			dst.v[j] = q.bound(j, a)
		}
	}
	q.evaluate(dst)
	for j, a := range dst.activity[:q.n] {
		dst.y[j] = q.admissible(j, a, dst.reduced[j])
	}
}

// A kktError is the primal and the dual error of [Result].
type kktError struct{ primal, dual float64 }

func (e kktError) worst() float64 { return max(e.primal, e.dual) }

// measure returns the errors of a rounded point, and the part of them that rounding does not explain.
func (q *program) measure(p *point) (total, unexplained kktError) {
	for k := q.n; k < len(p.v); k++ {
		a, v := p.activity[k], p.v[k]
		b := q.bound(k, a)
		miss := math.Abs(v - b)
		switch a {
		case Inactive:
			b = max(q.lower[k], min(v, q.upper[k]))
			miss = math.Abs(v - b)
		case Below:
			miss = v - b
		case Above:
			miss = b - v
		}
		scale := max(1, math.Abs(b))
		total.primal = max(total.primal, miss/scale)
		unexplained.primal = max(unexplained.primal, (miss-p.primalNoise[k])/scale)
	}
	scale := max(1, simd.NormInf(p.gradient))
	for j, r := range p.reduced {
		miss := math.Abs(r - p.y[j])
		total.dual = max(total.dual, miss/scale)
		unexplained.dual = max(unexplained.dual, (miss-p.dualNoise[j])/scale)
	}
	return total, unexplained
}
