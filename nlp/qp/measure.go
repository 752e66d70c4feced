package qp

// Package verdict judges a point, by the test that the methods of package nlp must pass. This file poses
// the question. Signs and complementarity are exact in a rounded point, so what is left is a problem
// with equalities: each row must have the value that its activity gives it, and the forces must balance.

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/quadratic"
	"github.com/saddle/saddle/nlp/internal/verdict"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A solve leaves the rounding of its largest terms in those that should vanish. So the length of a variable, and the user's
// 1 in a row, count as no less than these shares of the program's own. At the default tolerance, they allow five and fifty roundings.
const leastVariableShare, leastRowShare = 1e-4, 1e-5

// A judge holds the test, and the last point that was posed to it.
type judge struct {
	test         verdict.Test
	form         problem.Form
	point, probe problem.Point
	fitted       bool
	start        []float64
	scatter      []float64 // the direction of the probe
	work         []float64
	noRows       *sparse.CSR
}

// reset prepares for a solve of q from the given x.
func (j *judge) reset(q *quadratic.Program, start []float64) {
	f := &j.form
	if len(j.scatter) != q.N {
		j.scatter = resize(j.scatter, q.N)
		vector.Scatter(j.scatter, 0)
	}
	f.N, f.M = q.N, q.M
	for _, v := range [...]*[]float64{&f.Lower, &f.Upper, &f.VariableScale, &j.probe.X, &j.probe.G, &j.work} {
		*v = resize(*v, q.N)
	}
	for _, v := range [...]*[]float64{&f.RowLower, &f.RowUpper, &f.RowScale, &f.RowShift, &j.point.C} {
		*v = resize(*v, q.M)
	}
	fill(f.Lower, math.Inf(-1))
	fill(f.Upper, math.Inf(1))
	for i, length := range q.Length[q.N:] {
		f.RowScale[i] = max(1, leastRowShare*length)
	}
	a := q.A
	if a == nil {
		a = j.emptyMatrix(q.N)
	}
	j.point.J, j.probe.J, j.start, j.fitted = a, a, append(j.start[:0], start...), false
	j.test.Reset(f, j.start)
	j.test.AssumeScales()
}

// emptyMatrix returns one with n columns and no rows.
func (j *judge) emptyMatrix(n int) *sparse.CSR {
	if j.noRows != nil {
		if _, columns := j.noRows.Dims(); columns == n {
			return j.noRows
		}
	}
	j.noRows, _ = sparse.NewBuilder(0, n).CSR() // it has no entry to refuse
	return j.noRows
}

// pose shows an evaluated point to the test, under its working set.
func (q *program) pose(p *point) {
	j, n := &q.judge, q.N
	j.point.X, j.point.G = p.v[:n], p.gradient
	for i, a := range p.activity[n:] {
		k := n + i
		target := q.target(k, a, p.v[k])
		j.point.C[i] = p.v[k] - max(-q.slack, min(p.v[k]-target, q.slack))
		j.form.RowLower[i], j.form.RowUpper[i] = target, target
		if a == Inactive {
			j.form.RowLower[i], j.form.RowUpper[i] = q.Lower[k], q.Upper[k]
		}
	}
	least := leastVariableShare * max(q.Relative(j.point.X), q.LeastLength)
	for k, length := range q.Length[:n] {
		j.form.VariableScale[k] = max(least*length, min(1, q.LeastLength*length))
	}
	j.form.ObjectiveScale = q.Energy * max(least, q.LeastLength)
}

// fit has the test find the units of the forces at the point that is posed, unless it has them.
func (q *program) fit(p *point) {
	j, x := &q.judge, p.v[:q.N]
	if j.fitted && j.test.Fits(x, p.y[q.N:]) {
		return
	}
	lengths := j.test.Lengths(x)
	for k, length := range lengths {
		j.probe.X[k] = problem.ProbeDistance * length * j.scatter[k]
	}
	q.MulH(j.probe.G, j.probe.X)
	simd.Axpy(j.probe.G, 1, p.gradient)
	j.test.Fit(&j.point, p.y[q.N:], p.reduced, verdict.Evidence{Probe: &j.probe})
	j.fitted = true
}

// weigh sets the units of an evaluated point, under its working set. The phases steer by them, and so go on until the steps have settled.
func (q *program) weigh(p *point) {
	q.pose(p)
	q.fit(p)
	q.takeUnits(p)
}

// takeUnits sets the units of the point that is posed, from the last fit.
func (q *program) takeUnits(p *point) {
	j, n := &q.judge, q.N
	j.test.ForceUnits(p.unit[:n], &j.point, p.y[n:], verdict.Minute)
	j.test.RowUnits(p.unit[n:], &j.point)
	for k := n; k < len(p.unit); k++ {
		p.unit[k] = max(p.unit[k], q.slack/q.tolerance, math.SmallestNonzeroFloat64)
	}
}

// target returns the value nearest to v that constraint k may have under an activity.
func (q *program) target(k int, a Activity, v float64) float64 {
	switch a {
	case Inactive:
		return max(q.Lower[k], min(v, q.Upper[k]))
	case Below:
		return min(v, q.Lower[k])
	case Above:
		return max(v, q.Upper[k])
	}
	return q.bound(k, a)
}

// measure returns the errors of the point that was last rounded. One that holds a NaN has infinite
// errors, and the dual error of one whose primal error is above limit is not worth finding.
func (q *program) measure(p *point, limit float64) verdict.Residuals {
	j, n := &q.judge, q.N
	e := verdict.Residuals{Primal: math.Inf(1), Dual: math.Inf(1)}
	if !vector.Finite(p.v) || !vector.Finite(p.reduced) {
		return e
	}
	e.Primal = j.test.Primal(&j.point)
	if e.Primal > limit {
		return e
	}
	q.fit(p)
	if vector.Finite(j.probe.G) {
		j.test.Excuse(p.bending, nil)
		simd.Axpby(j.work, 1, p.reduced, -1, p.y[:n])
		e.Dual = j.test.Dual(&j.point, p.y[n:], j.work, verdict.Whole)
	}
	// At a point that has run far off, rounding would explain anything.
	slope := q.slope(p)
	for k, miss := range j.work {
		if share := math.Abs(miss) * q.Length[k] / slope; share > max(mostExcused, q.tolerance) {
			e.Dual = max(e.Dual, share)
		}
	}
	return e
}

// mostExcused is the largest share of the objective's slope that an imbalance may have, whatever its rounding.
const mostExcused = 1e-3

// slope returns the objective's steepest at an evaluated point, for a move of a free variable or of an elastic row by its length.
func (q *program) slope(p *point) float64 {
	slope := q.Energy
	for k, a := range p.activity {
		switch {
		case k < q.N && !a.held():
			slope = max(slope, math.Abs(p.gradient[k])*q.Length[k])
		case a.violated():
			slope = max(slope, q.Penalty[k]*q.Length[k])
		}
	}
	return slope
}

// onlyRounding reports whether a rounded and weighed point misses the tolerance by no more than the most that its sums may be in error.
func (q *program) onlyRounding(p *point) bool {
	for k, a := range p.activity {
		miss := p.v[k] - q.target(k, a, p.v[k])
		if k < q.N {
			miss = p.reduced[k] - p.y[k]
		}
		if !(p.beyondRounding(k, miss) <= q.tolerance) {
			return false
		}
	}
	return true
}

// beyondRounding returns the error that is a miss of variable k's forces, or of row k's value.
func (p *point) beyondRounding(k int, miss float64) float64 {
	if k < len(p.forces) {
		return (math.Abs(miss) - roundoff*p.forces[k]) / p.unit[k]
	}
	return (math.Abs(miss) - roundoff*p.terms[k]) / p.unit[k]
}

// missedGain returns the most that the objective at an evaluated point owes to one row's miss, beyond rounding, over its slope.
func (q *program) missedGain(p *point) (gain float64) {
	for k := q.N; k < len(p.v); k++ {
		if a := p.activity[k]; a.held() {
			gain = max(gain, math.Abs(p.y[k])*(math.Abs(p.v[k]-q.bound(k, a))-roundoff*p.terms[k]))
		}
	}
	return gain / q.slope(p)
}

// feasible reports whether a weighed point, which is within its bounds, meets every hard row.
func (q *program) feasible(p *point) bool {
	for k := q.N; k < len(p.v); k++ {
		if q.IsHard(k) && !(p.beyondRounding(k, q.Violation(k, p.v[k])) <= q.tolerance) {
			return false
		}
	}
	return true
}

// slight reports whether a multiplier y of constraint k is negligible among the forces on each variable.
func (q *program) slight(p *point, k int, y float64) bool {
	if k < q.N {
		return p.beyondRounding(k, y) <= negligible*q.tolerance
	}
	cols, values := q.A.Row(k - q.N)
	for t, j := range cols {
		if p.beyondRounding(int(j), y*values[t]) > negligible*q.tolerance {
			return false
		}
	}
	return true
}
