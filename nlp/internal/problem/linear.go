package problem

import (
	"math"
	"slices"

	"github.com/saddle/saddle/sparse"
)

// LinearRows returns the problem of meeting the bounds and the linear rows alone, from x on, or
// nil if there are no such rows. They are read off at x, where the others may be undefined.
func (s *Source) LinearRows(x []float64) *Source {
	if !slices.Contains(s.Linear, true) || s.JacobianPattern == nil {
		return nil
	}
	n, m := s.Dims()
	d := Definition{Start: make([]float64, n), Lower: s.Lower, Upper: s.Upper, VariableScale: s.VariableScale}
	for j, v := range x {
		d.Start[j] = min(max(v, s.Lower[j]), s.Upper[j])
	}
	c := make([]float64, m)
	s.Values(c, d.Start)
	jacobian := s.JacobianAt(d.Start)
	start, index, entries := []int32{0}, []int32{}, []float64{}
	for i, linear := range s.Linear {
		columns, values := jacobian.Row(i)
		constant := c[i]
		for k, j := range columns {
			constant -= values[k] * d.Start[j]
		}
		if linear && math.Abs(constant) <= math.MaxFloat64 {
			index, entries = append(index, columns...), append(entries, values...)
			start = append(start, int32(len(index)))
			d.ConstraintLower = append(d.ConstraintLower, s.ConstraintLower[i]-constant)
			d.ConstraintUpper = append(d.ConstraintUpper, s.ConstraintUpper[i]-constant)
			d.Linear = append(d.Linear, true)
		}
	}
	if len(d.Linear) == 0 {
		return nil
	}
	d.JacobianPattern, _ = sparse.AdoptPattern(len(d.Linear), n, start, index) // rows of a valid pattern
	a, _ := sparse.NewCSR(d.JacobianPattern, entries)
	d.Constraints, d.Jacobian = a.MulVecTo, func(values, _ []float64) { copy(values, entries) }
	d.HessianPattern, _ = sparse.AdoptPattern(n, n, make([]int32, n+1), nil)
	d.Hessian = func(_, _ []float64, _ float64, _ []float64) {}
	return must(NewSource(d))
}
