package nlp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/sparse"
)

// noBound is the magnitude from which a bound is infinite, as modelling systems write it.
const noBound = 1e19

// maxDenseEntries limits a matrix that has no pattern. It takes 1.2 GB with its indices.
const maxDenseEntries = 100_000_000

// source returns p in the form that package program takes. With products set, it leaves
// out the entries of each matrix whose products p has.
func (p *Problem) source(products bool) (s program.Source, err error) {
	n, m := p.Dims()
	s = program.Source{
		Lower: bounds(p.Lower, n, -1), Upper: bounds(p.Upper, n, 1),
		ConstraintLower: bounds(p.ConstraintLower, m, -1), ConstraintUpper: bounds(p.ConstraintUpper, m, 1),
		Maximize: p.Maximize, Objective: p.Objective, Gradient: p.Gradient, Constraints: p.Constraints,
		JacobianProduct: p.JacobianProduct, JacobianTransProduct: p.JacobianTransProduct,
		HessianProduct: p.HessianProduct, Linear: p.Linear,
	}
	if p.Jacobian != nil && m > 0 && !(products && p.JacobianProduct != nil) {
		s.Jacobian, s.JacobianPattern = p.Jacobian, p.JacobianPattern
		if s.JacobianPattern == nil {
			s.JacobianPattern, err = densePattern("JacobianPattern", m, n, false)
		}
	}
	if p.Hessian != nil && err == nil && !(products && p.HessianProduct != nil) {
		s.Hessian, s.HessianPattern = p.Hessian, p.HessianPattern
		if s.HessianPattern == nil {
			s.HessianPattern, err = densePattern("HessianPattern", n, n, true)
		}
	}
	return s, err
}

// bounds returns n lower (side −1) or upper (side 1) bounds, with true infinities.
func bounds(given []float64, n, side int) []float64 {
	out := make([]float64, n)
	for i := range out {
		if out[i] = math.Inf(side); len(given) > 0 && float64(side)*given[i] < noBound {
			out[i] = given[i]
		}
	}
	return out
}

// densePattern returns a full pattern, or its lower triangle, in place of the named field.
func densePattern(field string, rows, cols int, lower bool) (*sparse.Pattern, error) {
	entries := int64(rows) * int64(cols)
	if lower {
		entries = (entries + int64(rows)) / 2
	}
	if entries > maxDenseEntries {
		return nil, fmt.Errorf("%w: without %s the matrix is dense, with %d entries, and the limit is %d", ErrProblem, field, entries, maxDenseEntries)
	}
	start, index := make([]int32, rows+1), make([]int32, 0, entries)
	for i := range rows {
		if lower {
			cols = i + 1
		}
		for j := range cols {
			index = append(index, int32(j))
		}
		start[i+1] = int32(len(index))
	}
	return sparse.AdoptPattern(rows, cols, start, index)
}

// crossedBounds returns the variables and constraints whose lower bound is above their upper one.
func (p *Problem) crossedBounds(s *program.Source) []Violation {
	var crossed []Violation
	for j, lower := range s.Lower {
		if lower > s.Upper[j] {
			crossed = append(crossed, Violation{Index: j, Variable: true, Amount: lower - s.Upper[j]})
		}
	}
	for i, lower := range s.ConstraintLower {
		if lower > s.ConstraintUpper[i] {
			crossed = append(crossed, Violation{Index: i, Amount: lower - s.ConstraintUpper[i]})
		}
	}
	return p.worst(crossed)
}

// violations returns the constraints that the values c violate most.
func (p *Problem) violations(s *program.Source, c []float64) []Violation {
	var violated []Violation
	for i, v := range c {
		bound := min(max(v, s.ConstraintLower[i]), s.ConstraintUpper[i])
		if amount := math.Abs(v - bound); amount > monitor.Verified*max(1, math.Abs(bound)) {
			violated = append(violated, Violation{Index: i, Amount: amount})
		}
	}
	return p.worst(violated)
}

// worst returns the five largest violations, with their names.
func (p *Problem) worst(all []Violation) []Violation {
	slices.SortStableFunc(all, func(a, b Violation) int { return cmp.Compare(b.Amount, a.Amount) })
	all = slices.Clone(all[:min(len(all), 5)])
	for k, v := range all {
		if all[k].Name = p.constraintName(v.Index); v.Variable {
			all[k].Name = p.variableName(v.Index)
		}
	}
	return all
}
