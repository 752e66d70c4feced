package problem

import (
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/sparse"
)

// Definition is a problem as the user wrote it. The fields are those of nlp.Problem.
type Definition struct {
	Start, StartY, StartZ                          []float64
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
	Lifted               *Lifted
	UseConvex            func(convex bool)
	Residuals            *Residuals

	ObjectiveScale                 float64
	VariableScale, ConstraintScale []float64
	Linear                         []bool
	Quadratic                      bool
	VariableNames, ConstraintNames []string
}

// Dims returns the numbers of variables and constraints.
func (d *Definition) Dims() (n, m int) {
	return len(d.Start), max(len(d.ConstraintLower), len(d.ConstraintUpper))
}

// VariableName returns the user's name for variable j, or else one such as "x[3]".
func (d *Definition) VariableName(j int) string { return nameOf(d.VariableNames, "x", j) }

// ConstraintName is VariableName for a constraint.
func (d *Definition) ConstraintName(i int) string { return nameOf(d.ConstraintNames, "c", i) }

func nameOf(names []string, letter string, i int) string {
	if i < len(names) && names[i] != "" {
		return names[i]
	}
	return fmt.Sprintf("%s[%d]", letter, i)
}

// AllLinear reports whether every constraint is known to be linear.
func (d *Definition) AllLinear() bool {
	_, m := d.Dims()
	return len(d.Linear) == m && !slices.Contains(d.Linear, false)
}

// HasHessian reports whether there are second derivatives in either form.
func (d *Definition) HasHessian() bool { return d.Hessian != nil || d.HessianProduct != nil }

// HasHessianEntries reports whether there are second derivatives that can be factorized.
func (d *Definition) HasHessianEntries() bool { return d.Hessian != nil || d.Lifted != nil }

// OnlyJacobianProducts reports whether there are constraints whose Jacobian has no entries to give.
func (d *Definition) OnlyJacobianProducts() bool {
	_, m := d.Dims()
	return m > 0 && d.Jacobian == nil && d.JacobianProduct != nil
}

// PreferProducts drops the entries of each matrix whose products are there, but may keep those of a sparse Jacobian.
func (d *Definition) PreferProducts(keepSparseJacobian bool) {
	if d.JacobianProduct != nil && !(keepSparseJacobian && d.JacobianPattern != nil) {
		d.Jacobian = nil
	}
	if d.HessianProduct != nil {
		d.Hessian = nil
	}
	if r := d.Residuals; r != nil && r.JacobianProduct != nil && !(keepSparseJacobian && r.JacobianPattern != nil) {
		r.Jacobian = nil
	}
}

// Counts is the number of calls of the user's functions.
type Counts struct {
	Functions, Gradients, Jacobians, Hessians, JacobianProducts, HessianProducts int
}

// A Source is a complete problem. Its methods stand in front of the definition's callbacks.
type Source struct {
	// Definition has all four bounds. A pattern is nil exactly if its matrix has no entries to give.
	Definition

	gate       *gate
	memory     *memory
	fit        *fit   // nil without residuals
	head, rows *block // nil where the problem has its own derivatives
	estimators []*estimator
}

// NewSource completes a valid definition.
func NewSource(d Definition) (s *Source, err error) {
	n, m := d.Dims()
	all := make([]float64, 3*(n+m))
	d.Lower, d.Upper = setBounds(cut(&all, n), d.Lower, -1), setBounds(cut(&all, n), d.Upper, 1)
	d.ConstraintLower, d.ConstraintUpper = setBounds(cut(&all, m), d.ConstraintLower, -1), setBounds(cut(&all, m), d.ConstraintUpper, 1)
	if m == 0 || d.OnlyJacobianProducts() {
		d.JacobianPattern = nil
	} else if d.JacobianPattern == nil {
		d.JacobianPattern, err = DensePattern("JacobianPattern", m, n, false)
		if err != nil {
			return nil, err
		}
	}
	if d.Hessian == nil {
		d.HessianPattern = nil
	} else if d.HessianPattern == nil {
		d.HessianPattern, err = DensePattern("HessianPattern", n, n, true)
		if err != nil {
			return nil, err
		}
	} else {
		err = checkTriangle("HessianPattern", d.HessianPattern, n)
		if err != nil {
			return nil, err
		}
	}
	s = &Source{Definition: d, gate: &gate{first: Solution{X: cut(&all, n), C: cut(&all, m)}}, memory: &memory{head: 1, grade: difference.Forward}}
	if d.Residuals != nil {
		s.memory.head = d.Residuals.Count
		s.fit, err = newFit(d.Residuals, n)
		if err != nil {
			return nil, err
		}
	}
	return s, s.supplyDifferences()
}

// WithBounds returns s with other bounds, whose infinities are true ones. The two count their calls together.
func (s *Source) WithBounds(lower, upper, constraintLower, constraintUpper []float64) *Source {
	t := *s
	t.Lower, t.Upper, t.ConstraintLower, t.ConstraintUpper = lower, upper, constraintLower, constraintUpper
	return &t
}

// noBound is the magnitude from which a bound is infinite, as modelling systems write it.
const noBound = 1e19

// Bounds returns n lower (side −1) or upper (side 1) bounds, with true infinities.
func Bounds(given []float64, n, side int) []float64 {
	return setBounds(make([]float64, n), given, side)
}

// setBounds is Bounds into out, which it returns.
func setBounds(out, given []float64, side int) []float64 {
	for i := range out {
		out[i] = math.Inf(side)
		if len(given) > 0 && float64(side)*given[i] < noBound {
			out[i] = given[i]
		}
	}
	return out
}

// maxDenseEntries limits a matrix that has no pattern. It takes 1.2 GB with its indices.
const maxDenseEntries = 100_000_000

// DensePattern returns a full pattern, or its lower triangle, in place of the named field.
func DensePattern(field string, rows, cols int, lower bool) (*sparse.Pattern, error) {
	entries := int64(rows) * int64(cols)
	if lower {
		entries = (entries + int64(rows)) / 2
	}
	if entries > maxDenseEntries {
		return nil, fmt.Errorf("without %s the matrix is dense, with %d entries, and the limit is %d", field, entries, maxDenseEntries)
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
