// Package driver holds what every method is given to work with.
package driver

import (
	"context"
	"errors"
	"fmt"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

// Env is one attempt on a program.
type Env struct {
	*program.Program
	Monitor *monitor.Monitor
	Hessian hessian.Source
	Backend kkt.Solver

	// Start is evaluated and differentiated, and lies within the variables' bounds. Y and Z
	// are its multipliers, which are zeros unless the start is Warm. The driver owns all three.
	Start *program.Point
	Y, Z  []float64
	Warm  bool
	// Reached says that the solve came to Start itself, so that settings for the user's start do not apply.
	Reached bool
	// Push is the margin that Start keeps from the bounds, as for [program.PushInside].
	Push float64
}

// Stalled returns the outcome of an attempt that cannot go on for the given cause.
func Stalled(cause string) error { return fmt.Errorf("%w: %s", monitor.ErrStalled, cause) }

// ErrNoStep is the outcome of a failed line search.
var ErrNoStep = Stalled("the line search found no better point")

// SolveAgain is one more solve with the prepared system. Its first solve vouched for that, so a
// poor solution is only reported as such, and is still the best that the back end found.
func (e *Env) SolveAgain(ctx context.Context, u, v, a, b []float64, acc kkt.Accuracy) (accurate bool, err error) {
	_, err = e.Backend.Solve(ctx, u, v, a, b, acc)
	if errors.Is(err, kkt.ErrInaccurate) || errors.Is(err, kkt.ErrCurvature) || errors.Is(err, kkt.ErrSingular) {
		return false, nil
	}
	return err == nil, err
}

// EstimateMultipliers sets y to the minimizer of ‖g − Jᵀy‖² + Σ sigmaY[i]·(yᵢ + h[i])² + δ‖y‖²,
// or to zero if that has an entry above limit, which is a sign of a nearly dependent J.
// h and sigmaY may both be nil.
func (e *Env) EstimateMultipliers(ctx context.Context, y []float64, pt *program.Point, g, h, sigmaY []float64, limit float64) error {
	const delta = 1e-14 // clear of rounding, and below the σ² of a fine difference operator
	clear(y)
	if e.M == 0 || simd.NormInf(g) == 0 && h == nil {
		return nil
	}
	b := make([]float64, e.M)
	if h != nil {
		simd.MulTo(b, sigmaY, h)
	}
	sys := kkt.System{H: e.Hessian.Zero(), J: pt.J, SigmaY: sigmaY, Rho: 1, Delta: delta}
	err := e.Backend.Prepare(ctx, &sys)
	if err == nil {
		_, err = e.Backend.Solve(ctx, make([]float64, e.N), y, g, b, kkt.Accuracy{Tolerance: 1e-4, Unrefined: true})
	}
	if err != nil && !errors.Is(err, kkt.ErrInaccurate) && !errors.Is(err, kkt.ErrSingular) {
		return err
	}
	if !(simd.NormInf(y) <= limit) {
		clear(y)
	}
	return nil
}
