package qp

import (
	"math"

	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// roundoff bounds the error of a computed sum, relative to the magnitudes of its terms.
const roundoff = 16 * 0x1p-52

// A point is a primal-dual iterate with its working set. Its vectors of length n + m
// have the variables first.
type point struct {
	v        []float64 // Kx
	y        []float64 // (z, y)
	activity []Activity

	// These are set by evaluate.
	gradient []float64 // Hx + g
	reduced  []float64 // Hx + g − Aᵀy, which z balances at a solution
	forces   []float64 // |H||x| + |g| + |A|ᵀ|y|, the terms of reduced
	terms    []float64 // |A||x| for a row, and 0 for a variable, whose value has no rounding

	// These are set by weigh.
	unit  []float64 // the miss that is an error of 1: of a variable's forces, and of a row's value
	slope float64   // the steepest of the objective in a free variable, for a move of its length
}

func (p *point) resize(n, m int) {
	p.v, p.y, p.activity = resize(p.v, n+m), resize(p.y, n+m), resize(p.activity, n+m)
	p.gradient, p.reduced, p.forces = resize(p.gradient, n), resize(p.reduced, n), resize(p.forces, n)
	p.terms, p.unit = resize(p.terms, n+m), resize(p.unit, n+m)
}

// copyFrom copies the iterate and the working set, but not what evaluate sets.
func (p *point) copyFrom(src *point) {
	copy(p.v, src.v)
	copy(p.y, src.y)
	copy(p.activity, src.activity)
}

// evaluate brings p up to date with its x and y.
func (q *program) evaluate(p *point) {
	x := p.v[:q.n]
	q.mulHWithTerms(p.gradient, p.forces, x)
	for j, g := range q.g {
		p.gradient[j] += g + q.shift[j]*x[j]
		p.forces[j] += math.Abs(g) + math.Abs(q.shift[j]*x[j])
	}
	copy(p.reduced, p.gradient)
	clear(p.terms[:q.n])
	for i := range q.m {
		k := q.n + i
		p.v[k], p.terms[k] = q.rowTimes(i, x)
		if p.y[k] == 0 {
			continue
		}
		cols, values := q.a.Row(i)
		for t, j := range cols {
			force := values[t] * p.y[k]
			p.reduced[j] -= force
			p.forces[j] += math.Abs(force)
		}
	}
}

// mulHWithTerms sets dst ← Hx, and terms ← |H||x| or, without the entries of H, a bound on it.
func (q *program) mulHWithTerms(dst, terms, x []float64) {
	clear(dst)
	clear(terms)
	switch h := q.h.(type) {
	case nil:
	case *sparse.Symmetric:
		for i, xi := range x {
			cols, values := h.Row(i)
			var sum, size float64
			for t, j := range cols {
				term := values[t] * x[j]
				sum, size = sum+term, size+math.Abs(term)
				if int(j) != i {
					dst[j] += values[t] * xi
					terms[j] += math.Abs(values[t] * xi)
				}
			}
			dst[i], terms[i] = sum, size
		}
	default:
		h.MulVecTo(dst, x)
		largest := 0.0 // of the terms of xᵀHx
		for j, c := range q.curvature {
			largest = max(largest, c*x[j]*x[j])
		}
		for j, c := range q.curvature {
			terms[j] = math.Sqrt(c * largest)
		}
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

// round sets dst to the weighed point nearest to src in which the variables and the
// multipliers agree exactly with the working set.
func (q *program) round(dst, src *point) {
	for k, a := range src.activity {
		dst.activity[k], dst.y[k] = a, q.admissible(k, a, src.y[k])
	}
	for j, a := range src.activity[:q.n] {
		x := max(q.lower[j], min(src.v[j], q.upper[j]))
		if bound := q.boundFacing(j, q.g[j]); a.held() {
			x = q.bound(j, a)
		} else if q.isPenalty(j) && math.Abs(x-bound) <= roundoff*q.length[j] {
			x = bound // where its cost would make rounding count
		}
		dst.v[j] = x
	}
	q.evaluate(dst)
	q.weigh(dst)
	for j, a := range dst.activity[:q.n] {
		dst.y[j] = q.admissible(j, a, dst.reduced[j])
	}
}
