package sqp

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
	"github.com/saddle/saddle/nlp/qp"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// The derivative of a solution along a change of the problem's data is that of its quadratic model. While the
// active constraints all have multipliers, and stay consistent, it solves, with v = −dy,
//
//	(H dx + Jᵀv)ⱼ = −dgⱼ  for a free variable,    dxⱼ = dbⱼ  for one at a bound,
//	      (J dx)ᵢ = dbᵢ   for an active row,       vᵢ = 0    for an inactive one.
//
// Those are the equations of a [kkt.Held]. Otherwise the change itself decides which constraints stay active.
// D. Ralph and S. Dempe, "Directional derivatives of the solution of a parametric nonlinear program", Math. Program. 70
// (1995), show how: a linear program chooses among the multipliers, and a quadratic one then gives the derivative.

var (
	errSingular     = errors.New("the solution is not isolated: the Hessian is singular along the active constraints")
	errChanged      = errors.New("the result no longer solves the problem; one of them has changed since the solve")
	errInconsistent = errors.New("to first order, that change leaves no feasible point")
	errActiveSet    = errors.New("the active set is in doubt; solve to a finer tolerance")
)

// proximity is the ρ and the δ that keep the factors regular, in the scaled problem.
const proximity = 1e-14

// A Perturbation is an nlp.Perturbation without nil fields.
type Perturbation struct {
	Gradient, Constraints                          []float64
	Lower, Upper, ConstraintLower, ConstraintUpper []float64
}

// A Tangent finds the derivatives of one solution.
type Tangent struct {
	program *problem.Program
	allowed float64 // the plain error up to which the result still solves the problem
	held    kkt.Held
	shared  bool // others may use the back end between two solves

	// These are set by the first solve.
	given    *problem.Point // the result's
	solution *solution      // that point, made exact
	prepared bool           // held has the solution's system
}

// NewTangent returns that of a problem with second derivatives, which was solved with these
// scales and to this plain error. The back end is the user's, or nil.
func NewTangent(s *problem.Source, scales problem.Scales, reached float64, backend kkt.Solver) *Tangent {
	const room = 10 // for the noise of finite differences
	t := &Tangent{program: problem.NewProgram(s), allowed: room * max(reached, verdict.Verified)}
	t.program.Apply(scales)
	t.held.Backend, t.shared = backend, true
	if backend == nil || kkt.AbilitiesOf(backend).MatrixFree { // that would need the inverse of H
		t.useOwnBackend()
	}
	return t
}

func (t *Tangent) useOwnBackend() {
	t.held.Backend, t.shared = kkt.NewLDL(nil), false
	if source := t.program.Source; !source.HasHessianEntries() || source.OnlyJacobianProducts() {
		t.held.Backend = kkt.NewMINRES(nil)
	}
}

// Solve returns the derivatives of the solution (x, y) along d, all in the user's terms. It changes d.
func (t *Tangent) Solve(ctx context.Context, x, y []float64, d Perturbation) (dx, dy []float64, err error) {
	p := t.program
	dx, dy = make([]float64, len(x)), make([]float64, len(y))
	for j, bound := range p.Source.Lower {
		if bound == p.Source.Upper[j] {
			dx[j] = d.Lower[j]
		}
	}
	if simd.NormInf(dx) > 0 { // a fixed variable that moves acts on the others
		hdx, jdx := p.Source.Products(x, y, dx)
		simd.Axpy(d.Gradient, 1, hdx)
		simd.Axpy(d.Constraints, 1, jdx)
	}

	c := t.standardize(d)
	u, w, err := t.differentiate(ctx, x, y, c)
	if err != nil && t.shared && ctx.Err() == nil {
		t.useOwnBackend() // the user's may have been closed since the solve
		t.prepared = false
		u, w, err = t.differentiate(ctx, x, y, c)
	}
	if err != nil {
		return nil, nil, err
	}
	for j, scale := range p.VariableScale {
		dx[p.SourceVariable(j)] = u[j] / scale
	}
	for i, scale := range p.RowScale {
		dy[p.SourceRow(i)] = 0 + w[i]*scale/p.ObjectiveScale
	}
	return dx, dy, nil
}

// A change is a perturbation in standard form. Its bounds are those of the variables, and then those of the rows less their own change.
type change struct{ gradient, lower, upper []float64 }

func (t *Tangent) standardize(d Perturbation) (c change) {
	p := t.program
	for j, scale := range p.VariableScale {
		at := p.SourceVariable(j)
		c.gradient = append(c.gradient, p.ObjectiveScale*d.Gradient[at]/scale)
		c.lower, c.upper = append(c.lower, scale*d.Lower[at]), append(c.upper, scale*d.Upper[at])
	}
	for i, scale := range p.RowScale {
		at := p.SourceRow(i)
		lower, upper := d.ConstraintLower[at], d.ConstraintUpper[at]
		if p.IsEquality(i) {
			upper = lower
		}
		c.lower, c.upper = append(c.lower, scale*(lower-d.Constraints[at])), append(c.upper, scale*(upper-d.Constraints[at]))
	}
	return c
}

// differentiate returns the derivatives of x and y in standard form.
func (t *Tangent) differentiate(ctx context.Context, x, y []float64, c change) (dx, dy []float64, err error) {
	if err := t.locate(ctx, x, y); err != nil {
		return nil, nil, err
	}
	dx, dy, err = t.solveHeld(ctx, c)
	switch {
	case err == nil && t.solution.admits(dx, c):
		return dx, dy, nil
	case err != nil && !errors.Is(err, kkt.ErrSingular):
		return nil, nil, err
	}
	t.prepared = false
	return t.solution.solveDirectional(ctx, t.held.Backend, c)
}

// locate checks that (x, y) still solves the problem, and finds the exact solution unless it has done so for the same point.
func (t *Tangent) locate(ctx context.Context, x, sourceY []float64) (err error) {
	p := t.program
	pt, z := p.ImportPoint(x), make([]float64, p.N)
	y, _ := p.ImportMultipliers(sourceY, nil)
	if !p.Evaluate(pt) || !p.Differentiate(pt) || !pt.LagrangianGradient(z, y) {
		return errChanged
	}
	if t.solution != nil && slices.Equal(pt.X, t.given.X) && slices.Equal(pt.G, t.given.G) && slices.Equal(pt.C, t.given.C) {
		return nil
	}
	if verdict.Plain(&p.Form, pt, y, z).Max() > t.allowed {
		return errChanged
	}
	t.given, t.prepared = pt, false
	t.solution, err = polish(ctx, p, t.held.Backend, pt, slices.Concat(z, y))
	return err
}

// solveHeld holds the constraints that have multipliers.
func (t *Tangent) solveHeld(ctx context.Context, c change) (dx, dy []float64, err error) {
	s, n := t.solution, t.program.N
	held, rhs := make([]bool, len(s.multipliers)), make([]float64, len(s.multipliers))
	simd.ScaleTo(rhs[:n], -1, c.gradient)
	for k, multiplier := range s.multipliers {
		if multiplier > 0 || s.lower[k] == s.upper[k] {
			held[k], rhs[k] = true, c.lower[k]
		} else if multiplier < 0 {
			held[k], rhs[k] = true, c.upper[k]
		}
	}
	if !t.prepared || t.shared {
		t.held.Variables, t.held.Rows = held[:n], held[n:]
		if err := t.held.Prepare(ctx, &kkt.System{H: s.hessian.At(s.Point, s.multipliers[n:]), J: s.J, Rho: proximity, Delta: proximity}); err != nil {
			return nil, nil, err
		}
		t.prepared = true
	}
	dx, dy = make([]float64, n), make([]float64, t.program.M)
	_, err = t.held.Solve(ctx, dx, dy, rhs[:n], rhs[n:], kkt.Accuracy{})
	simd.Scale(dy, -1)
	return dx, dy, err
}

// admits reports whether dx stays within the bounds that touch the solution.
func (s *solution) admits(dx []float64, c change) bool {
	moves := append(slices.Clone(dx), make([]float64, len(s.C))...)
	terms := make([]float64, len(moves))
	s.J.MulVecTo(moves[len(dx):], dx)
	s.Terms(terms[len(dx):], dx)
	size := simd.NormInf(dx)
	for k, move := range moves {
		if s.multipliers[k] != 0 || s.lower[k] == s.upper[k] {
			continue // it is held
		}
		slack := touching * max(terms[k], size)
		if s.touches(k, s.lower[k]) && move < c.lower[k]-slack || s.touches(k, s.upper[k]) && move > c.upper[k]+slack {
			return false
		}
	}
	return true
}

// solveDirectional solves Ralph and Dempe's two programs, over the bounds that touch the solution.
func (s *solution) solveDirectional(ctx context.Context, backend kkt.Solver, c change) (dx, dy []float64, err error) {
	jacobian, entries := s.J.(*sparse.CSR)
	if !entries {
		return nil, nil, errActiveSet
	}
	n := len(s.X)
	lower, upper := slices.Clone(c.lower), slices.Clone(c.upper)
	for k := range lower {
		if !s.touches(k, s.lower[k]) {
			lower[k] = math.Inf(-1)
		}
		if !s.touches(k, s.upper[k]) {
			upper[k] = math.Inf(1)
		}
	}
	// The gradient is rebuilt from the multipliers, so that no error in it leaves the linear program unbounded.
	gradient := make([]float64, n)
	jacobian.MulTransVecTo(gradient, s.multipliers[n:])
	simd.Axpy(gradient, 1, s.multipliers[:n])
	program := qp.Problem{G: gradient, A: jacobian, Lower: lower[:n], Upper: upper[:n], ConstraintLower: lower[n:], ConstraintUpper: upper[n:]}
	settings := &qp.Settings{FirstOrder: true, KKT: backend}

	linear, err := qp.Solve(ctx, &program, settings)
	switch {
	case err != nil:
		return nil, nil, err
	case linear.Status == qp.Infeasible:
		return nil, nil, errInconsistent
	case !solved(linear):
		return nil, nil, cmp.Or(ctx.Err(), errActiveSet)
	}
	multipliers := slices.Concat(linear.Z, linear.Y)
	s.dropNoise(multipliers)
	hold(lower, upper, multipliers)
	program.H, program.G = s.hessian.At(s.Point, multipliers[n:]), c.gradient
	quadratic, err := qp.Solve(ctx, &program, settings)
	if err != nil || !solved(quadratic) {
		return nil, nil, cmp.Or(err, ctx.Err(), errSingular)
	}
	return quadratic.X, quadratic.Y, nil
}
