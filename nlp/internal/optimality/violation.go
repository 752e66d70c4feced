package optimality

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/standard"
	"github.com/saddle/saddle/simd"
)

const (
	// stationary is the share of the squared violation that a move of one variable, by as much as its
	// size, may still promise to remove at a stationary point.
	stationary = 1e-5
	// Linear rows that are infeasible in one place are so everywhere, so their verdict must reach further:
	// all variables together, each moved by provedReach times its size, may remove only provedShare.
	provedReach, provedShare = 1e6, 0.1
)

// StationaryViolation reports whether the differentiated point pt is a stationary point of ‖r‖²
// within the bounds, where r holds the rows' violations. It compares like with like, so a small
// violation is not stationary for being small. linear marks the rows that are known to be linear.
func (t *Test) StationaryViolation(pt *standard.Point, linear []bool) bool {
	f, r, slope := t.form, t.terms, t.force
	noise := make([]float64, f.N)
	pt.Terms(r, pt.X)
	for i, c := range pt.C {
		if f.Violation(i, c) == 0 && !f.IsEquality(i) {
			r[i] = 0
		}
	}
	pt.Pulls(noise, r)
	allLinear := true
	for i, c := range pt.C {
		r[i] = f.Violation(i, c)
		allLinear = allLinear && (r[i] == 0 || linear[i])
	}
	pt.J.MulTransVecTo(slope, r)
	squares, far, hidden := simd.Dot(r, r), 0.0, 0.0
	for j, size := range t.Sizes(pt.X) {
		pull, room := max(0, math.Abs(slope[j])-rounding*noise[j]), Distance(slope[j], pt.X[j], f.Lower[j], f.Upper[j])
		if !(pull*min(size, room) <= stationary*squares) {
			return false
		}
		far += pull * min(provedReach*size, room)
		hidden += (math.Abs(slope[j]) - pull) * min(size, room)
	}
	// A slope that rounding may explain is excused, but proves nothing if it could remove the violation.
	return hidden <= provedShare*squares && (!allLinear || far <= provedShare*squares)
}

// FeasibleToRounding reports whether each row's value in c holds up to the rounding of its own terms
// at x, which is all that a point far out along a ray can do. The Jacobian is that of pt. A row that is known to be curved
// must hold in spite of that rounding, which would in the end hide any term that grows slowly.
func (t *Test) FeasibleToRounding(pt *standard.Point, x, c []float64, tolerance float64, curved func(row int) bool) bool {
	const rayRounding = 1e-13 // a ray's direction is the difference of two iterates
	pt.Terms(t.terms, x)
	for i, v := range c {
		allowed, blur := tolerance*min(1, t.form.RowScale[i]), rayRounding*t.terms[i]
		violation := math.Abs(t.form.Violation(i, v))
		if curved(i) {
			violation, blur = max(t.form.Violation(i, v+blur), -t.form.Violation(i, v-blur)), 0
		}
		if !(violation <= max(allowed, blur)) {
			return false
		}
	}
	return true
}
