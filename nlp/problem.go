package nlp

import (
	"fmt"
	"slices"

	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/problem"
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
	// Residuals take the place of Objective and Gradient in a least-squares fit.
	Residuals *Residuals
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
	// Quadratic says that f is linear or quadratic. It is an optional hint, which with Linear lets [Auto] choose [Homogeneous].
	Quadratic bool
	// VariableNames and ConstraintNames are optional, and serve in messages.
	VariableNames, ConstraintNames []string

	// Validate is optional, and lets whatever built the problem refuse it. [Solve] and
	// [CheckDerivatives] call it first, with the problem that they were given, and return its error.
	Validate func(*Problem) error

	objectiveHessian func(values, x []float64, weight float64, _ []float64) // from [FromGonum]
	smooth           smoothOffer                                            // from [Problem.SetSmoothForm]
	hidden           hidden                                                 // from [Problem.WarmStart]
	curvature        hessian.Memory                                         // from [Problem.WarmStart]
	lifted           offer[*LiftedHessian]                                  // from [Problem.SetLiftedHessian]
	convex           offer[func(bool)]                                      // from [Problem.SetConvexHessian]
}

// WarmStart makes the next solve start from an earlier result's point and multipliers.
// [Barrier], [NPSQP], [Trust] and [ProjectedLBFGS] also go on from the quasi-Newton Hessian that they had learnt.
// A nil result changes nothing.
func (p *Problem) WarmStart(r *Result) {
	if r == nil {
		return
	}
	p.curvature, p.hidden = r.curvature, r.hidden
	p.Start, p.StartY, p.StartZ = slices.Clone(r.X), slices.Clone(r.Y), slices.Clone(r.Z)
}

// Dims returns the numbers of variables and constraints.
func (p *Problem) Dims() (n, m int) {
	return len(p.Start), max(len(p.ConstraintLower), len(p.ConstraintUpper))
}

// definition returns the checked problem in the form that the internal packages take.
func (p *Problem) definition() (d problem.Definition, err error) {
	if p == nil {
		return d, fmt.Errorf("%w: it is nil", ErrProblem)
	}
	if p.Validate != nil {
		if err := p.Validate(p); err != nil {
			return d, malformed(err)
		}
	}
	d = problem.Definition{
		Start: p.Start, StartY: p.StartY, StartZ: p.StartZ,
		Lower: p.Lower, Upper: p.Upper, ConstraintLower: p.ConstraintLower, ConstraintUpper: p.ConstraintUpper,
		Maximize: p.Maximize, Objective: p.Objective, Gradient: p.Gradient, Residuals: p.Residuals.definition(), Constraints: p.Constraints,
		Jacobian: p.Jacobian, JacobianPattern: p.JacobianPattern,
		JacobianProduct: p.JacobianProduct, JacobianTransProduct: p.JacobianTransProduct,
		Hessian: p.Hessian, HessianPattern: p.HessianPattern, HessianProduct: p.HessianProduct, Lifted: (*problem.Lifted)(p.LiftedHessian()),
		UseConvex:      p.convex.standing(p),
		ObjectiveScale: p.ObjectiveScale, VariableScale: p.VariableScale, ConstraintScale: p.ConstraintScale,
		Linear: p.Linear, Quadratic: p.Quadratic, VariableNames: p.VariableNames, ConstraintNames: p.ConstraintNames,
	}
	if !d.HasHessian() && d.HessianPattern == nil && d.AllLinear() {
		d.Hessian = p.objectiveHessian
	}
	return d, malformed(d.Validate())
}

// malformed returns err, unless it is nil, as an [ErrProblem].
func malformed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrProblem, err)
}
