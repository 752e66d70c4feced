package verdict

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
)

const (
	// stationary is the share of the weighted violation that a move of one variable, by as much as its
	// size, may still promise to remove at a stationary point.
	stationary = 1e-5
	// Linear rows that are infeasible in one place are so everywhere, so their verdict must reach further:
	// all variables together, each moved by provedReach times its size, may remove only provedShare.
	provedReach, provedShare = 1e12, 0.1
	// Over such a reach, a slope counts only beyond this share of its terms: the proof is for rows that differ by so little.
	provedPrecision = 1e-13
)

// StationaryViolation reports whether the weights y show the differentiated point pt to be a stationary point of the
// violation within the bounds: the rows' violations have a positive weighted sum, and no move lowers that.
// For ‖r‖² the weights are −r. A method's multipliers are the same in theory, and far
// more accurate where r is small beside the terms of its rows.
//
// The test compares like with like, so a small violation is not stationary for being small.
// doubt is the error that inexact derivatives leave in Jᵀy, or nil, and linear marks the rows that are known to be linear.
func (t *Test) StationaryViolation(pt *problem.Point, y, doubt []float64, linear []bool) bool {
	sum, allLinear := t.weightedViolation(pt, y, linear)
	slopes, terms := t.forces, t.forceUnits
	pt.J.MulTransVecTo(slopes, y)
	pt.TransposeTerms(terms, y)

	// These are what the variables could remove of the sum: by slopes that rounding may explain, and by going very far.
	var hidden, far float64
	for j, length := range t.Lengths(pt.X) {
		slope := math.Abs(slopes[j])
		room := problem.Distance(-slopes[j], pt.X[j], t.form.Lower[j], t.form.Upper[j])
		move := min(length, room)
		certain := max(0, slope-rounding*terms[j])
		if !(certain*move <= stationary*sum) {
			return false
		}
		hidden += (slope - certain) * move

		blur := provedPrecision * terms[j]
		if doubt != nil {
			blur += doubt[j]
		}
		far += max(0, slope-blur) * min(provedReach*length, room)
	}
	return sum > 0 && hidden <= provedShare*sum && (!allLinear || far <= provedShare*sum)
}

// weightedViolation returns Σyᵢ(boundᵢ − cᵢ) less its rounding, and whether every row with a weight is linear.
func (t *Test) weightedViolation(pt *problem.Point, y []float64, linear []bool) (sum float64, allLinear bool) {
	f := t.form
	pt.Terms(t.terms, pt.X)
	allLinear = true
	for i, weight := range y {
		if weight == 0 {
			continue
		}
		bound := f.RowUpper[i]
		if weight > 0 {
			bound = f.RowLower[i]
		}
		terms := t.terms[i] + math.Abs(f.RowScale[i]*f.RowShift[i])
		sum += weight*(bound-pt.C[i]) - math.Abs(weight)*rounding*terms
		allLinear = allLinear && linear[i]
	}
	return sum, allLinear
}
