package model

import (
	"context"
	"fmt"
	"math"

	"github.com/saddle/saddle/nlp"
)

// Sensitivity holds the derivatives of a solution with respect to one parameter.
type Sensitivity struct {
	// Objective is the derivative of the optimal objective.
	Objective float64
	// X and Y are those of the result's variables and constraint multipliers.
	X, Y []float64
}

// Value returns the derivative of a variable's optimal value. It is NaN for any other expression.
func (s *Sensitivity) Value(x Expr) float64 { return entry(s.X, x.Index()) }

// Multiplier returns the derivative of a constraint's multiplier.
func (s *Sensitivity) Multiplier(c Constraint) float64 { return entry(s.Y, c.Index()) }

// Sensitivity differentiates an optimal result of the model with respect to one of its parameters, with
// the active set held as it is. The parameters must still have the values of that solve.
// [nlp.Result.Sensitivity] says what it costs, and when it fails.
func (m *Model) Sensitivity(ctx context.Context, r *nlp.Result, param Expr) (*Sensitivity, error) {
	k, ok := m.parameter(param)
	if !ok {
		return nil, fmt.Errorf("%w: Sensitivity needs a parameter of this model", ErrMisuse)
	}
	vars, constraints := m.data.Dims()
	if r == nil || len(r.X) != vars || len(r.Y) != constraints {
		return nil, fmt.Errorf("%w: the result is not one of the model as it is now", ErrMisuse)
	}
	d := &nlp.Perturbation{Gradient: make([]float64, vars), Constraints: make([]float64, constraints)}
	// By the envelope theorem, the optimal objective moves as the Lagrangian does.
	objective := m.evaluator(true).ParameterDerivatives(d.Gradient, d.Constraints, r.X, r.Y, k)
	if math.IsNaN(objective) || math.IsInf(objective, 0) {
		return nil, fmt.Errorf("%w: the model has no derivative in the parameter at the result", nlp.ErrSensitivity)
	}
	t, err := r.Sensitivity(ctx, d)
	if err != nil {
		return nil, err
	}
	return &Sensitivity{Objective: objective, X: t.X, Y: t.Y}, nil
}
