package nlp

import (
	"context"
	"errors"
	"fmt"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/nlp/internal/tangent"
	"github.com/saddle/saddle/simd"
)

// ErrSensitivity is a result that has no derivative, or none that can be verified.
var ErrSensitivity = errors.New("nlp: no sensitivity")

// A Perturbation holds the derivatives of a problem's data with respect to one
// parameter, at the solution. A nil field is zero.
type Perturbation struct {
	// Gradient is the derivative of ∇f − JᵀY, and Constraints that of c, with X and Y held still.
	Gradient, Constraints []float64
	// These are the derivatives of the bounds. A fixed variable, or an equality, moves with its lower one.
	Lower, Upper, ConstraintLower, ConstraintUpper []float64
}

// A Tangent holds the derivatives of a result's X and Y with respect to a parameter.
type Tangent struct{ X, Y []float64 }

// Sensitivity returns the derivative of an optimal result along d, with the active set held
// as it is. It needs the problem's exact Hessian, and the problem as it was solved.
//
// It solves with the last KKT factors, refines on the exact equations, and factorizes anew only
// if that fails. So a Result keeps those factors in memory, and the call must not overlap another
// use of the same [Solver] or back end.
func (r *Result) Sensitivity(ctx context.Context, d *Perturbation) (*Tangent, error) {
	switch {
	case r == nil || r.run == nil || r.Status != Optimal:
		return nil, fmt.Errorf("%w: the result is not that of an optimal solve", ErrSensitivity)
	case r.run.problem.Hessian == nil && r.run.problem.HessianProduct == nil:
		return nil, fmt.Errorf("%w: the problem has neither Hessian nor HessianProduct", ErrSensitivity)
	case !r.run.program.HasHessian():
		return nil, fmt.Errorf("%w: the solve's back end did without the problem's Hessian; set Settings.Hessian to Exact, with the default KKT", ErrSensitivity)
	}
	full, err := d.complete(len(r.X), len(r.Y))
	if err != nil {
		return nil, err
	}
	p := r.run.program
	pt := p.ImportPoint(r.X)
	if !p.Evaluate(pt) || !p.Differentiate(pt) {
		return nil, fmt.Errorf("%w: the problem is undefined at the result", ErrSensitivity)
	}
	y, _ := p.ImportMultipliers(r.Y, nil)
	if !stillOptimal(p, pt, y) {
		return nil, fmt.Errorf("%w: the result no longer solves the problem; one of them has changed since the solve", ErrSensitivity)
	}
	equations := tangent.New(p, pt, y, &r.run.counter)

	t := &Tangent{X: make([]float64, len(r.X)), Y: make([]float64, len(r.Y))}
	full.moveFixed(t.X, r)
	a, b := full.rightHandSide(p, equations)
	dx, dy, err := equations.Solve(ctx, a, b)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSensitivity, err)
	}
	for j, v := range dx {
		t.X[p.SourceVariable(j)] = v
	}
	for i, v := range dy {
		t.Y[p.SourceRow(i)] = v * p.RowScale[i] / p.ObjectiveScale
	}
	return t, nil
}

// stillOptimal measures a result again, with room for the noise of finite differences.
func stillOptimal(p *program.Program, pt *program.Point, y []float64) bool {
	z := make([]float64, p.N)
	pt.LagrangianGradient(z, y)
	return monitor.Measure(p, pt, y, z).Max() <= 10*monitor.Verified
}

// complete returns a checked copy of d without nil fields.
func (d *Perturbation) complete(n, m int) (*Perturbation, error) {
	var full Perturbation
	if d != nil {
		full = *d
	}
	for _, field := range []struct {
		name   string
		values *[]float64
		length int
	}{
		{"Gradient", &full.Gradient, n}, {"Lower", &full.Lower, n}, {"Upper", &full.Upper, n},
		{"Constraints", &full.Constraints, m}, {"ConstraintLower", &full.ConstraintLower, m}, {"ConstraintUpper", &full.ConstraintUpper, m},
	} {
		given := *field.values
		if len(given) != 0 && len(given) != field.length || !vector.Finite(given) {
			return nil, fmt.Errorf("%w: the perturbation's %s must hold %d finite numbers", ErrProblem, field.name, field.length)
		}
		*field.values = make([]float64, field.length)
		copy(*field.values, given)
	}
	return &full, nil
}

// moveFixed sets the derivatives of the fixed variables in dx, and adds their effect on the others to d.
func (d *Perturbation) moveFixed(dx []float64, r *Result) {
	source := &r.run.source
	for j, lower := range source.Lower {
		if lower == source.Upper[j] {
			dx[j] = d.Lower[j]
		}
	}
	if simd.NormInf(dx) > 0 {
		hdx, jdx := r.run.program.SourceProducts(r.X, r.Y, dx)
		simd.Axpy(d.Gradient, 1, hdx)
		simd.Axpy(d.Constraints, 1, jdx)
	}
}

func (d *Perturbation) rightHandSide(p *program.Program, e *tangent.Equations) (a, b []float64) {
	a, b = make([]float64, p.N), make([]float64, p.M)
	for j, side := range e.Variables {
		switch at := p.SourceVariable(j); side {
		case tangent.Free:
			a[j] = -p.ObjectiveScale * d.Gradient[at]
		case tangent.Lower:
			a[j] = d.Lower[at]
		case tangent.Upper:
			a[j] = d.Upper[at]
		}
	}
	for i, side := range e.Rows {
		switch at := p.SourceRow(i); side {
		case tangent.Lower:
			b[i] = p.RowScale[i] * (d.ConstraintLower[at] - d.Constraints[at])
		case tangent.Upper:
			b[i] = p.RowScale[i] * (d.ConstraintUpper[at] - d.Constraints[at])
		}
	}
	return a, b
}
