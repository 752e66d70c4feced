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

	// These are set by evaluate.
	gradient []float64 // Hx + g
	reduced  []float64 // Hx + g − Aᵀy, which z balances at a solution
	forces   []float64 // |H||x| + |g| + |A|ᵀ|y|, the terms of reduced
	bending  []float64 // |H||x|
	terms    []float64 // |A||x| for a row, and 0 for a variable, whose value has no rounding

	// This is set by weigh.
	unit []float64 // the miss that is an error of 1: of a variable's forces, and of a row's value
}

func (p *point) resize(n, m int) {
	p.v, p.y, p.activity = resize(p.v, n+m), resize(p.y, n+m), resize(p.activity, n+m)
	p.gradient, p.reduced, p.forces = resize(p.gradient, n), resize(p.reduced, n), resize(p.forces, n)
	p.bending, p.terms, p.unit = resize(p.bending, n), resize(p.terms, n+m), resize(p.unit, n+m)
}

// copyFrom copies the iterate and the working set, but not what evaluate sets.
func (p *point) copyFrom(src *point) {
	copy(p.v, src.v)
	copy(p.y, src.y)
	copy(p.activity, src.activity)
}

// evaluate brings p up to date with its x and y.
func (q *program) evaluate(p *point) {
	x := p.v[:q.N]
	q.MulHWithTerms(p.gradient, p.bending, x)
	for j, g := range q.G {
		p.gradient[j] += g + q.Shift[j]*x[j]
		p.bending[j] += math.Abs(q.Shift[j] * x[j])
		p.forces[j] = math.Abs(g) + p.bending[j]
	}
	copy(p.reduced, p.gradient)
	clear(p.terms[:q.N])
	for i := range q.M {
		k := q.N + i
		p.v[k], p.terms[k] = q.RowTimes(i, x)
		if p.y[k] == 0 {
			continue
		}
		cols, values := q.A.Row(i)
		for t, j := range cols {
			force := values[t] * p.y[k]
			p.reduced[j] -= force
			p.forces[j] += math.Abs(force)
		}
	}
}

// objective returns the value at an evaluated point, with the cost of elastic violations.
func (q *program) objective(p *point) float64 {
	x := p.v[:q.N]
	f := (simd.Dot(x, p.gradient) + simd.Dot(x, q.G)) / 2
	for k := q.N; k < len(p.v); k++ {
		if !q.IsHard(k) {
			f += q.Penalty[k] * q.Violation(k, p.v[k])
		}
	}
	return f
}

// round sets dst to the evaluated point nearest to src in which the variables and the
// multipliers agree exactly with the working set, and poses it.
func (q *program) round(dst, src *point) {
	for k, a := range src.activity {
		dst.activity[k], dst.y[k] = a, q.admissible(k, a, src.y[k])
	}
	for j, a := range src.activity[:q.N] {
		x := max(q.Lower[j], min(src.v[j], q.Upper[j]))
		if bound := q.BoundFacing(j, q.G[j]); a.held() {
			x = q.bound(j, a)
		} else if q.IsPenalty(j) && math.Abs(x-bound) <= roundoff*q.Length[j] {
			x = bound // where its cost would make rounding count
		}
		dst.v[j] = x
	}
	q.evaluate(dst)
	q.pose(dst)
	for j, a := range dst.activity[:q.N] {
		dst.y[j] = q.admissible(j, a, dst.reduced[j])
	}
}

// restsOnPenalty reports whether a cost far above the others holds variable j of p on its bound.
func (q *program) restsOnPenalty(p *point, j int) bool {
	return q.IsPenalty(j) && p.v[j] == q.BoundFacing(j, q.G[j])
}
