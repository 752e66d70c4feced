package run

import (
	"context"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

// An Env is what a driver is given for one leg.
type Env struct {
	*problem.Program
	Monitor *Monitor
	Hessian hessian.Source
	Backend kkt.Solver

	// Start is evaluated and differentiated, and lies within the variables' bounds. Y and Z
	// are its multipliers, which are zeros unless the start is Warm. The driver owns all three.
	Start *problem.Point
	Y, Z  []float64
	Warm  bool
	// Reached says that the solve came to Start itself, so that settings for the user's start do not apply.
	Reached bool
	// Push is the margin that Start keeps from the bounds, as for [problem.PushInside].
	Push float64

	stage *Stage
}

// EstimateMultipliers sets y to the minimizer of ‖g − Jᵀy‖² + Σ sigmaY[i]·(yᵢ − guess[i])², or to zero if
// that has an entry above limit, which is a sign of a nearly dependent J. guess and sigmaY may both be nil.
func (e *Env) EstimateMultipliers(ctx context.Context, y []float64, pt *problem.Point, g, guess, sigmaY []float64, limit float64) error {
	const delta = 1e-14 // clear of rounding, and below the σ² of a fine difference operator
	if e.M == 0 || simd.NormInf(g) == 0 && guess == nil {
		clear(y)
		return nil
	}
	sys := kkt.System{H: e.Hessian.Zero(), J: pt.J, SigmaY: sigmaY, Rho: 1, Delta: delta}
	err := kkt.Multipliers(ctx, e.Backend, &sys, y, g, guess, kkt.Accuracy{Tolerance: 1e-4, Unrefined: true})
	if !(simd.NormInf(y) <= limit) {
		clear(y)
	}
	return err
}

// Frugal reports whether the steps are quasi-Newton ones from an iterative back end, so that accuracy is dear and buys little.
func (e *Env) Frugal() bool {
	return !hessian.IsExact(e.Hessian) && kkt.AbilitiesOf(e.Backend).InertiaReporter == nil
}
