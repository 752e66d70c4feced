package nlp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/sparse"
)

// Problem is the nonlinear program
//
//	minimize f(x)  subject to  ConstraintLower ≤ c(x) ≤ ConstraintUpper,  Lower ≤ x ≤ Upper
//
// in n = len(Start) variables, with as many constraints m as there are constraint bounds.
// Package model builds one from expressions, with every derivative.
//
// A callback fills its first argument, which arrives zeroed, changes no other, and keeps
// none. Where a function is undefined it gives NaN, and the solver shortens its step.
// Every derivative is optional: finite differences replace a missing first derivative,
// and a quasi-Newton approximation a missing Hessian.
type Problem struct {
	// Start is the initial x. It need not be feasible.
	Start []float64
	// StartY and StartZ are initial multipliers, as in [Result]. With either one, the
	// solve is a warm start: it takes the start to be near a solution.
	StartY, StartZ []float64

	// Lower and Upper bound the variables. A lower bound from −1e19 down, an upper one
	// from 1e19 up, or a nil slice is no bound, and equal bounds fix a variable.
	Lower, Upper []float64
	// ConstraintLower and ConstraintUpper bound the constraints in the same way.
	ConstraintLower, ConstraintUpper []float64

	// Maximize asks for the largest f.
	Maximize bool
	// Objective returns f(x). Nil asks only for a feasible point.
	Objective func(x []float64) float64
	// Gradient sets g ← ∇f(x).
	Gradient func(g, x []float64)
	// Constraints sets c ← c(x).
	Constraints func(c, x []float64)

	// Jacobian sets the entries of J = ∂c/∂x, in the order of JacobianPattern.
	Jacobian func(values, x []float64)
	// JacobianPattern is m × n. Nil is dense, so that ∂cᵢ/∂xⱼ is values[i*n+j].
	JacobianPattern *sparse.Pattern
	// JacobianProduct sets dst ← Jv, and JacobianTransProduct sets dst ← Jᵀw. They come as a pair.
	JacobianProduct      func(dst, x, v []float64)
	JacobianTransProduct func(dst, x, w []float64)

	// Hessian sets the lower triangle of H = ∇²(weight·f − yᵀc), in the order of HessianPattern.
	Hessian func(values, x []float64, weight float64, y []float64)
	// HessianPattern is n × n and lower triangular. Nil is dense, so that Hᵢⱼ is values[i*(i+1)/2+j] for j ≤ i.
	HessianPattern *sparse.Pattern
	// HessianProduct sets dst ← Hv.
	HessianProduct func(dst, x []float64, weight float64, y, v []float64)

	// ObjectiveScale, VariableScale and ConstraintScale are optional positive factors that bring
	// f, each xⱼ and each cᵢ to a size near 1 when they multiply it. The solver rounds them to
	// powers of two, and chooses its own in place of a zero. They do not show in the result.
	ObjectiveScale                 float64
	VariableScale, ConstraintScale []float64

	// Linear marks the constraints that are known to be linear. It is an optional hint.
	Linear []bool
	// VariableNames and ConstraintNames are optional, and serve in messages.
	VariableNames, ConstraintNames []string

	// Validate is optional, and lets whatever built the problem refuse it. [Solve] and
	// [CheckDerivatives] call it first, with the problem that they were given, and return its error.
	Validate func(*Problem) error

	objectiveHessian func(values, x []float64, weight float64, _ []float64) // from [FromGonum]
	estimated        *differences                                           // in the copy that withDerivatives makes
	curvature        hessian.Memory                                         // from [Problem.WarmStart]
}

// WarmStart makes the next solve start from an earlier result's point and multipliers.
// [Barrier], [NPSQP] and [Trust] also go on from the quasi-Newton Hessian that they had learnt.
// A nil result changes nothing.
func (p *Problem) WarmStart(r *Result) {
	if r == nil {
		return
	}
	p.curvature = r.curvature
	p.Start, p.StartY, p.StartZ = slices.Clone(r.X), slices.Clone(r.Y), slices.Clone(r.Z)
}

// Dims returns the numbers of variables and constraints.
func (p *Problem) Dims() (n, m int) {
	return len(p.Start), max(len(p.ConstraintLower), len(p.ConstraintUpper))
}

func (p *Problem) variableName(j int) string   { return nameOf(p.VariableNames, "x", j) }
func (p *Problem) constraintName(i int) string { return nameOf(p.ConstraintNames, "c", i) }

func nameOf(names []string, letter string, i int) string {
	if i < len(names) && names[i] != "" {
		return names[i]
	}
	return fmt.Sprintf("%s[%d]", letter, i)
}

// validate returns an [ErrProblem] for a problem that cannot be read in just one way.
func (p *Problem) validate() error {
	if p == nil {
		return fmt.Errorf("%w: it is nil", ErrProblem)
	}
	if p.Validate != nil {
		if err := p.Validate(p); err != nil {
			return fmt.Errorf("%w: %w", ErrProblem, err)
		}
	}
	for _, check := range [...]func() error{p.checkLengths, p.checkNumbers, p.checkScales, p.checkCallbacks} {
		if err := check(); err != nil {
			return fmt.Errorf("%w: %w", ErrProblem, err)
		}
	}
	return nil
}

func (p *Problem) checkLengths() error {
	n, m := p.Dims()
	const variables, constraints = "variables in Start", "constraints"
	for _, field := range [...]struct {
		name      string
		got, want int
		of        string
	}{
		{"Lower", len(p.Lower), n, variables},
		{"Upper", len(p.Upper), n, variables},
		{"StartZ", len(p.StartZ), n, variables},
		{"VariableScale", len(p.VariableScale), n, variables},
		{"VariableNames", len(p.VariableNames), n, variables},
		{"ConstraintLower", len(p.ConstraintLower), m, constraints},
		{"ConstraintUpper", len(p.ConstraintUpper), m, constraints},
		{"StartY", len(p.StartY), m, constraints},
		{"ConstraintScale", len(p.ConstraintScale), m, constraints},
		{"Linear", len(p.Linear), m, constraints},
		{"ConstraintNames", len(p.ConstraintNames), m, constraints},
	} {
		if field.got != 0 && field.got != field.want {
			return fmt.Errorf("%s has length %d, and there are %d %s", field.name, field.got, field.want, field.of)
		}
	}
	if p.JacobianPattern != nil {
		if r, c := p.JacobianPattern.Dims(); r != m || c != n {
			return fmt.Errorf("JacobianPattern is %d × %d, not %d × %d", r, c, m, n)
		}
	}
	if p.HessianPattern != nil {
		if r, c := p.HessianPattern.Dims(); r != n || c != n {
			return fmt.Errorf("HessianPattern is %d × %d, not %d × %d", r, c, n, n)
		}
		for i := range n {
			if row := p.HessianPattern.Row(i); len(row) > 0 && int(row[len(row)-1]) > i {
				return fmt.Errorf("HessianPattern has (%d, %d), above the diagonal", i, row[len(row)-1])
			}
		}
	}
	return nil
}

func (p *Problem) checkNumbers() error {
	inf := math.Inf(1)
	for _, field := range [...]struct {
		name    string
		values  []float64
		allowed float64 // the one infinity that makes sense, if any
	}{
		{"Start", p.Start, 0}, {"StartY", p.StartY, 0}, {"StartZ", p.StartZ, 0},
		{"Lower", p.Lower, -inf}, {"Upper", p.Upper, inf},
		{"ConstraintLower", p.ConstraintLower, -inf}, {"ConstraintUpper", p.ConstraintUpper, inf},
	} {
		for i, v := range field.values {
			if notFinite(v) && v != field.allowed {
				return fmt.Errorf("%s[%d] is %v", field.name, i, v)
			}
		}
	}
	return nil
}

// A user's factor lies between widestScale and its reciprocal, so that products of three stay finite.
const widestScale = 1e100

func (p *Problem) checkScales() error {
	bad := func(factor float64) bool { return factor != 0 && !(1/widestScale <= factor && factor <= widestScale) }
	const refusal = "%s is %v, and must be 0 or lie from 1e-100 to 1e100"
	if bad(p.ObjectiveScale) {
		return fmt.Errorf(refusal, "ObjectiveScale", p.ObjectiveScale)
	}
	if j := slices.IndexFunc(p.VariableScale, bad); j >= 0 {
		return fmt.Errorf(refusal, "the scale of "+p.variableName(j), p.VariableScale[j])
	}
	if i := slices.IndexFunc(p.ConstraintScale, bad); i >= 0 {
		return fmt.Errorf(refusal, "the scale of "+p.constraintName(i), p.ConstraintScale[i])
	}
	return nil
}

func (p *Problem) checkCallbacks() error {
	n, m := p.Dims()
	switch {
	case n == 0 && m == 0 && p.Objective != nil && p.Start == nil:
		return errors.New("there is no Start, whose length is the number of variables")
	case m > 0 && p.Constraints == nil:
		return errors.New("there are constraint bounds and no Constraints")
	case m == 0 && p.Constraints != nil && p.ConstraintLower == nil && p.ConstraintUpper == nil:
		return errors.New("there are Constraints, and neither ConstraintLower nor ConstraintUpper")
	case p.Gradient != nil && p.Objective == nil:
		return errors.New("there is a Gradient and no Objective")
	case (p.JacobianProduct == nil) != (p.JacobianTransProduct == nil):
		return errors.New("only one of JacobianProduct and JacobianTransProduct is set")
	}
	return nil
}
