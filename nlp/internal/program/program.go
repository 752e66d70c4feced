// Package program presents a user's problem to the drivers in one standard form.
//
// The form is a minimization without fixed variables or unbounded constraints. Its
// objective and rows are scaled, and each equality reads cᵢ(x) = 0. Scales are powers
// of two, so that scaling rounds nothing. Every evaluation is counted.
package program

import (
	"math"
	"slices"

	"github.com/saddle/saddle/sparse"
)

// Source is the user's problem, with the meanings of nlp.Problem's fields. All four
// bound slices are present, with true infinities, and so is a pattern for each
// matrix that has a callback. Where Jacobian or Hessian is nil, the products serve.
type Source struct {
	Lower, Upper, ConstraintLower, ConstraintUpper []float64

	Maximize             bool
	Objective            func(x []float64) float64
	Gradient             func(g, x []float64)
	Constraints          func(c, x []float64)
	Jacobian             func(values, x []float64)
	JacobianPattern      *sparse.Pattern
	JacobianProduct      func(dst, x, v []float64)
	JacobianTransProduct func(dst, x, w []float64)
	Hessian              func(values, x []float64, weight float64, y []float64)
	HessianPattern       *sparse.Pattern
	HessianProduct       func(dst, x []float64, weight float64, y, v []float64)
	Linear               []bool
}

// Counts is the number of calls of the source's functions.
type Counts struct {
	Functions, Gradients, Jacobians, Hessians, JacobianProducts, HessianProducts int
}

// Program is a [Source] in standard form. Drivers read its fields, and do not change them.
type Program struct {
	// N and M count the variables and the constraints that remain.
	N, M int
	// Lower < Upper bound the variables.
	Lower, Upper []float64
	// RowLower ≤ RowUpper bound the scaled constraints. For an equality both are 0.
	RowLower, RowUpper []float64
	// Linear marks the constraints that are known to be linear.
	Linear []bool

	// The standard f is ObjectiveScale times the source's, and is negative for a
	// maximization. Row i is RowScale[i]·(c − RowShift[i]).
	ObjectiveScale     float64
	RowScale, RowShift []float64

	Counts Counts

	source          Source
	variables, rows selection
	jacobian        submatrix
	hessian         submatrix
}

// New returns the standard form of s, not yet scaled. No bounds of s may cross.
func New(s Source) *Program {
	p := &Program{
		source:    s,
		variables: selectWhere(len(s.Lower), func(j int) bool { return s.Lower[j] < s.Upper[j] }),
		rows: selectWhere(len(s.ConstraintLower), func(i int) bool {
			return !math.IsInf(s.ConstraintLower[i], -1) || !math.IsInf(s.ConstraintUpper[i], 1)
		}),
	}
	p.N, p.M = p.variables.count, p.rows.count
	p.Lower, p.Upper = make([]float64, p.N), make([]float64, p.N)
	p.variables.gather(p.Lower, s.Lower)
	p.variables.gather(p.Upper, s.Upper)
	copy(p.variables.point, s.Lower)

	p.RowLower, p.RowUpper = make([]float64, p.M), make([]float64, p.M)
	p.RowScale, p.RowShift = make([]float64, p.M), make([]float64, p.M)
	p.Linear = make([]bool, p.M)
	for i := range p.M {
		at := p.rows.original(i)
		if s.ConstraintLower[at] == s.ConstraintUpper[at] {
			p.RowShift[i] = s.ConstraintLower[at]
		}
		p.Linear[i] = len(s.Linear) > 0 && s.Linear[at]
	}
	p.resetScales()

	if s.Jacobian != nil {
		p.jacobian = newSubmatrix(s.JacobianPattern, &p.rows, &p.variables)
	}
	if s.Hessian != nil {
		p.hessian = newSubmatrix(s.HessianPattern, &p.variables, &p.variables)
	}
	return p
}

// IsEquality reports whether constraint i is an equality.
func (p *Program) IsEquality(i int) bool { return p.RowLower[i] == p.RowUpper[i] }

// FirstBoundedVariable returns the source's index of a variable that has a bound, or −1.
func (p *Program) FirstBoundedVariable() int {
	for j := range p.N {
		if !math.IsInf(p.Lower[j], -1) || !math.IsInf(p.Upper[j], 1) {
			return p.variables.original(j)
		}
	}
	return -1
}

// FirstInequality returns the source's index of a constraint that is not an equality, or −1.
func (p *Program) FirstInequality() int {
	for i := range p.M {
		if !p.IsEquality(i) {
			return p.rows.original(i)
		}
	}
	return -1
}

// AllLinear reports whether every constraint is known to be linear.
func (p *Program) AllLinear() bool { return !slices.Contains(p.Linear, false) }

// Violation returns the signed distance by which the value c of row i passes its bounds.
func (p *Program) Violation(i int, c float64) float64 {
	return c - min(max(c, p.RowLower[i]), p.RowUpper[i])
}
