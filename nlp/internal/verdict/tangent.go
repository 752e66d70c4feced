package verdict

// While the active set stays the same, the derivative of a solution with respect to a parameter solves, with v = −dy,
//
//	(H dx + Jᵀv)ⱼ = −dgⱼ  for a free variable,    dxⱼ = dbⱼ  for one at a bound,
//	      (J dx)ᵢ = dbᵢ   for an active row,       vᵢ = 0    for an inactive one.
//
// Those are the equations of a [kkt.Held].

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/problem"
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

// proximity is the ρ and the δ that keep the factors regular, in the scaled problem.
const proximity = 1e-14

// A Perturbation is an nlp.Perturbation without nil fields.
type Perturbation struct {
	Gradient, Constraints                          []float64
	Lower, Upper, ConstraintLower, ConstraintUpper []float64
}

// Equations are those of the derivatives of one solution.
type Equations struct {
	program *problem.Program
	held    kkt.Held
	shared  bool // others may use the back end between two solves

	// These are set by the first solve.
	solution        *problem.Point
	variables, rows []side
}

// NewEquations returns the equations of a problem with second derivatives, for the scales that it was solved with.
// The back end is the user's, or nil.
func NewEquations(s *problem.Source, scales problem.Scales, backend kkt.Solver) *Equations {
	e := &Equations{program: problem.NewProgram(s), held: kkt.Held{Backend: backend}, shared: backend != nil}
	e.program.Apply(scales)
	return e
}

// factorize prepares the user's back end. The default stands in if there is none, or if that cannot serve:
// it may need the inverse of H, or have been closed since the solve.
func (e *Equations) factorize(ctx context.Context, sys *kkt.System) error {
	if e.shared {
		if !kkt.AbilitiesOf(e.held.Backend).MatrixFree && e.held.Prepare(ctx, sys) == nil {
			return nil
		}
		e.held.Backend, e.shared = nil, false
	}
	if source := e.program.Source; !source.HasHessianEntries() || source.OnlyJacobianProducts() {
		e.held.Backend = kkt.NewMINRES(nil)
	}
	return e.held.Prepare(ctx, sys)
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
	if _, err := e.held.Solve(ctx, u, v, a, b, kkt.Accuracy{}); errors.Is(err, kkt.ErrSingular) {
		return nil, nil, errSingular
	} else if err != nil {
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
	if Plain(&p.Form, pt, y, z).Max() > 10*Verified {
		return errChanged
	}
	if e.solution != nil && !e.shared && slices.Equal(pt.X, e.solution.X) && slices.Equal(pt.G, e.solution.G) && slices.Equal(pt.C, e.solution.C) {
		return nil
	}

	// A bound is active where its multiplier is larger than its distance, in the scaled
	// variables, and with a force of 1 in the smaller of the user's units and the scaled ones.
	unit := min(1, math.Abs(p.ObjectiveScale))
	e.variables, e.rows = make([]side, p.N), make([]side, p.M)
	e.held.Variables, e.held.Rows = make([]bool, p.N), make([]bool, p.M)
	for j, v := range pt.X {
		e.variables[j] = activeSide(z[j]/unit, v, p.Lower[j], p.Upper[j])
		e.held.Variables[j] = e.variables[j] != free
	}
	for i, c := range pt.C {
		e.rows[i] = activeSide(y[i]/unit, c, p.RowLower[i], p.RowUpper[i])
		e.held.Rows[i] = e.rows[i] != free
	}
	e.solution = nil
	if err := e.factorize(ctx, &kkt.System{H: p.NewHessian().At(pt, y), J: pt.J, Rho: proximity, Delta: proximity}); err != nil {
		return err
	}
	e.solution = pt
	return nil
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
