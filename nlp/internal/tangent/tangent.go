// Package tangent differentiates a solution with respect to a parameter.
//
// While the active set stays the same, the optimality conditions give, with v = −dy,
//
//	(H dx + Jᵀv)ⱼ = −dgⱼ  for a free variable,    dxⱼ = dbⱼ  for one at a bound,
//	      (J dx)ᵢ = dbᵢ   for an active row,       vᵢ = 0    for an inactive one.
//
// This is the limit of a KKT system whose Σx and Σy grow without bound on the second kind
// of each pair. The factors of a system near that limit serve as an approximate
// inverse, and refinement on the exact equations removes what they miss.
package tangent

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/optimality"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/nlp/internal/source"
	"github.com/saddle/saddle/simd"
)

var (
	errSingular = errors.New("the active constraints are dependent, or the Hessian is singular on them")
	errChanged  = errors.New("the result no longer solves the problem; one of them has changed since the solve")
)

// side is the bound that holds a variable or a row. An equality is at its lower one.
type side int8

const (
	free side = iota
	lower
	upper
)

const (
	accuracy       = 1e-9
	maxRefinements = 25
	rigid          = 1e14 // the Σ that stands for infinity
)

// A Perturbation is an nlp.Perturbation without nil fields.
type Perturbation struct {
	Gradient, Constraints                          []float64
	Lower, Upper, ConstraintLower, ConstraintUpper []float64
}

// Equations are those of one solution.
type Equations struct {
	program *program.Program
	backend kkt.Solver

	// These are set by the first solve.
	solution        *program.Point
	variables, rows []side
	h               krylov.Operator
	near            *kkt.System
}

// New returns the equations of a problem with second derivatives, for the scales that it was solved with.
func New(s *source.Source, scales program.Scales) *Equations {
	e := &Equations{program: program.New(s), backend: kkt.NewLDL(nil)}
	if e.program.Apply(scales); !e.program.HasHessianEntries() || s.OnlyJacobianProducts() {
		e.backend = kkt.NewMINRES(nil)
	}
	return e
}

// Solve returns the derivatives of the solution (x, y) along d, all in the user's terms. It changes d.
func (e *Equations) Solve(ctx context.Context, x, y []float64, d Perturbation) (dx, dy []float64, err error) {
	if err := e.prepare(ctx, x, y); err != nil {
		return nil, nil, err
	}
	p := e.program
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

	u, v := make([]float64, p.N), make([]float64, p.M)
	a, b := e.rightHandSide(d)
	if err := e.refine(ctx, u, v, a, b); err != nil {
		return nil, nil, err
	}
	for j, scale := range p.VariableScale {
		dx[p.SourceVariable(j)] = u[j] / scale
	}
	for i, scale := range p.RowScale {
		dy[p.SourceRow(i)] = 0 - v[i]*scale/p.ObjectiveScale
	}
	return dx, dy, nil
}

// prepare checks that (x, y) still solves the problem, and factorizes unless it has done so at the same point.
func (e *Equations) prepare(ctx context.Context, x, sourceY []float64) error {
	p := e.program
	pt, z := p.ImportPoint(x), make([]float64, p.N)
	y, _ := p.ImportMultipliers(sourceY, nil)
	if !p.Evaluate(pt) || !p.Differentiate(pt) || !pt.LagrangianGradient(z, y) {
		return errChanged
	}
	// There is room for the noise of finite differences.
	if optimality.Plain(&p.Form, pt, y, z).Max() > 10*monitor.Verified {
		return errChanged
	}
	if e.near != nil && slices.Equal(pt.X, e.solution.X) && slices.Equal(pt.G, e.solution.G) && slices.Equal(pt.C, e.solution.C) {
		return nil
	}

	// A bound is active where its multiplier is larger than its distance, in the scaled
	// variables, and with a force of 1 in the smaller of the user's units and the scaled ones.
	unit := min(1, math.Abs(p.ObjectiveScale))
	e.variables, e.rows = make([]side, p.N), make([]side, p.M)
	for j, v := range pt.X {
		e.variables[j] = activeSide(z[j]/unit, v, p.Lower[j], p.Upper[j])
	}
	for i, c := range pt.C {
		e.rows[i] = activeSide(y[i]/unit, c, p.RowLower[i], p.RowUpper[i])
	}
	e.solution, e.h = pt, p.NewHessian().At(pt, y)
	e.near = e.limit()
	err := e.backend.Prepare(ctx, e.near)
	if err != nil {
		e.near = nil
	}
	return err
}

func activeSide(multiplier, v, least, most float64) side {
	switch {
	case least == most || multiplier > 0 && multiplier > v-least:
		return lower
	case multiplier < 0 && -multiplier > most-v:
		return upper
	}
	return free
}

// rightHandSide returns that of each variable's equation, and that of each row's.
func (e *Equations) rightHandSide(d Perturbation) (a, b []float64) {
	p := e.program
	a, b = make([]float64, p.N), make([]float64, p.M)
	for j, scale := range p.VariableScale {
		switch at := p.SourceVariable(j); e.variables[j] {
		case free:
			a[j] = -p.ObjectiveScale * d.Gradient[at] / scale
		case lower:
			a[j] = scale * d.Lower[at]
		case upper:
			a[j] = scale * d.Upper[at]
		}
	}
	for i, scale := range p.RowScale {
		switch at := p.SourceRow(i); e.rows[i] {
		case lower:
			b[i] = scale * (d.ConstraintLower[at] - d.Constraints[at])
		case upper:
			b[i] = scale * (d.ConstraintUpper[at] - d.Constraints[at])
		}
	}
	return a, b
}

// limit returns a system as near to the equations as a back end can take.
func (e *Equations) limit() *kkt.System {
	sys := &kkt.System{
		H: e.h, J: e.solution.J, Rho: 1 / rigid, Delta: 1 / rigid,
		SigmaX: make([]float64, len(e.variables)), SigmaY: make([]float64, len(e.rows)),
	}
	for j, s := range e.variables {
		if s != free {
			sys.SigmaX[j] = rigid
		}
	}
	for i, s := range e.rows {
		if s == free {
			sys.SigmaY[i] = rigid
		}
	}
	return sys
}

// refine solves for (u, v) from zero, with the prepared system as the approximate inverse.
func (e *Equations) refine(ctx context.Context, u, v, a, b []float64) error {
	n, m := len(u), len(v)
	exact, near := kkt.System{H: e.h, J: e.solution.J}, e.near
	du, dv, ra, rb := make([]float64, n), make([]float64, m), make([]float64, n), make([]float64, m)
	clear(u)
	clear(v)
	size, last := max(simd.NormInf(a), simd.NormInf(b)), math.Inf(1)
	for step := range maxRefinements {
		exact.MulTo(ra, rb, u, v, du)
		miss := 0.0
		for j, s := range e.variables {
			weight := 1.0
			if ra[j] = a[j] - ra[j]; s != free {
				ra[j], weight = a[j]-u[j], near.SigmaX[j]
			}
			miss, ra[j] = max(miss, math.Abs(ra[j])), weight*ra[j]
		}
		for i, s := range e.rows {
			weight := 1.0
			if rb[i] = b[i] - rb[i]; s == free {
				rb[i], weight = v[i], near.SigmaY[i]
			}
			miss, rb[i] = max(miss, math.Abs(rb[i])), weight*rb[i]
		}
		if miss <= accuracy*size {
			return nil
		}
		if step > 2 && !(miss < last/2) {
			break
		}
		last = miss
		if _, err := e.backend.Solve(ctx, du, dv, ra, rb, kkt.Accuracy{Unrefined: true}); err != nil && !errors.Is(err, kkt.ErrInaccurate) {
			return err
		}
		simd.Axpy(u, 1, du)
		simd.Axpy(v, 1, dv)
	}
	return errSingular
}
