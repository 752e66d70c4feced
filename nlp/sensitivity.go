package nlp

import (
	"context"
	"errors"
	"fmt"
	"weak"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/sqp"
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

// Sensitivity returns the derivative of an optimal result along d. Where the active set is about to change,
// or its constraints are dependent, that is one-sided: it is for a small positive multiple of d.
// It needs the problem's exact Hessian, and the problem as it was solved.
//
// A result keeps no factors. The first call factorizes the KKT system at the solution, and later ones
// use those factors until the garbage collector takes them. Calls on one result must not overlap.
// If the solve had its own [Settings.KKT], each call prepares that back end anew, and must not overlap with its other uses.
func (r *Result) Sensitivity(ctx context.Context, d *Perturbation) (*Tangent, error) {
	switch {
	case r == nil || r.solved == nil || r.Status != Optimal:
		return nil, fmt.Errorf("%w: the result is not that of an optimal solve", ErrSensitivity)
	case r.solved.onKink:
		return nil, fmt.Errorf("%w: the solution lies on a kink", ErrSensitivity)
	case !r.solved.source.HasHessian():
		return nil, fmt.Errorf("%w: the problem has neither Hessian nor HessianProduct, or the solve's back end did without them; set Settings.Hessian to Exact, with the default KKT", ErrSensitivity)
	}
	full, err := d.complete(len(r.X), len(r.Y))
	if err != nil {
		return nil, err
	}
	tangent := r.solved.tangent.Value()
	if tangent == nil {
		tangent = sqp.NewTangent(r.solved.source, r.solved.scales, r.solved.plainError, r.solved.backend)
		r.solved.tangent = weak.Make(tangent)
	}
	dx, dy, err := tangent.Solve(ctx, r.X, r.Y, sqp.Perturbation(full))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSensitivity, err)
	}
	return &Tangent{X: dx, Y: dy}, nil
}

// solved is what an optimal result keeps of its solve.
type solved struct {
	onKink     bool // the solution is that of a smooth form only
	source     *problem.Source
	plainError float64 // of the result, before rounding is excused
	scales     problem.Scales
	backend    kkt.Solver // the user's, or nil
	tangent    weak.Pointer[sqp.Tangent]
}

// complete returns a checked copy of d without nil fields.
func (d *Perturbation) complete(n, m int) (full Perturbation, err error) {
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
			return full, fmt.Errorf("%w: the perturbation's %s must hold %d finite numbers", ErrProblem, field.name, field.length)
		}
		*field.values = make([]float64, field.length)
		copy(*field.values, given)
	}
	return full, nil
}
