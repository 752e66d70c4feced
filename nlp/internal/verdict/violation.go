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
	f, slope := t.form, t.forces
	pt.Terms(t.terms, pt.X)
	sum, allLinear := 0.0, true
	for i, weight := range y {
		if weight != 0 {
			bound := f.RowUpper[i]
			if weight > 0 {
				bound = f.RowLower[i]
			}
			sum += weight*(bound-pt.C[i]) - math.Abs(weight)*rounding*(t.terms[i]+math.Abs(f.RowScale[i]*f.RowShift[i]))
			allLinear = allLinear && linear[i]
		}
	}
	forces := make([]float64, f.N)
	pt.TransposeTerms(forces, y)
	pt.J.MulTransVecTo(slope, y)
	far, hidden := 0.0, 0.0
	for j, size := range t.Lengths(pt.X) {
		imbalance, room := max(0, math.Abs(slope[j])-rounding*forces[j]), problem.Distance(-slope[j], pt.X[j], f.Lower[j], f.Upper[j])
		if !(imbalance*min(size, room) <= stationary*sum) {
			return false
		}
		blur := provedPrecision * forces[j]
		if doubt != nil {
			blur += doubt[j]
		}
		far += max(0, math.Abs(slope[j])-blur) * min(provedReach*size, room)
		hidden += (math.Abs(slope[j]) - imbalance) * min(size, room)
	}
	// A slope that rounding may explain is excused, but proves nothing if it could remove the violation.
	return sum > 0 && hidden <= provedShare*sum && (!allLinear || far <= provedShare*sum)
}
