package kkt

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/saddle/saddle/simd"
)

// SolveAgain solves for one more right-hand side of a system that has already given a step. The
// back end's doubts about this solution are then no error: it is still the best that was found,
// and is reported as not accurate.
func SolveAgain(ctx context.Context, s Solver, u, v, a, b []float64, acc Accuracy) (accurate bool, err error) {
	_, err = s.Solve(ctx, u, v, a, b, acc)
	if errors.Is(err, ErrInaccurate) || errors.Is(err, ErrCurvature) || errors.Is(err, ErrSingular) {
		return false, nil
	}
	return err == nil, err
}

// Correction sets u to the second-order correction of a step whose rows have missed their
// linearization by r. That is the shortest u, in the norm of the prepared system, with Ju = −r.
// It sets v to the multipliers of those equations, and overwrites work, which has length n.
// It reports as [SolveAgain] does.
func Correction(ctx context.Context, s Solver, u, v, r, work []float64, acc Accuracy) (accurate bool, err error) {
	clear(work)
	acc.Warm = false // a step is no guess at its own correction
	accurate, err = SolveAgain(ctx, s, u, v, work, r, acc)
	simd.Scale(u, -1)
	simd.Scale(v, -1)
	return accurate, err
}

// Multipliers prepares s with sys, and sets y to the least-squares multipliers of the gradient g. They minimize
//
//	(g − Jᵀy)ᵀ(H + Σx + ρI)⁻¹(g − Jᵀy) + (y − guess)ᵀ(C + Σy)(y − guess) + δ‖y‖².
//
// The usual ones have a zero H, ρ = 1, and a δ just clear of rounding. A nil guess is zero.
// Where the rows are so nearly dependent that the back end cannot be accurate, y is its best, or zero.
func Multipliers(ctx context.Context, s Solver, sys *System, y, g, guess []float64, acc Accuracy) error {
	if err := cmp.Or(sys.Validate(), checkTakes(s, sys)); err != nil {
		return err
	}
	n, m := sys.Dims()
	if guess != nil && len(guess) != m {
		return fmt.Errorf("%w: the guess has length %d, not %d", ErrInvalid, len(guess), m)
	}
	b := make([]float64, m)
	if guess != nil && sys.SigmaY != nil {
		simd.MulTo(b, sys.SigmaY, guess)
		simd.Scale(b, -1)
	}
	if guess != nil && sys.C != nil {
		subMul(b, sys.C, guess)
	}
	clear(y)
	err := s.Prepare(ctx, sys)
	if err == nil {
		_, err = s.Solve(ctx, make([]float64, n), y, g, b, acc)
	}
	if errors.Is(err, ErrInaccurate) || errors.Is(err, ErrSingular) {
		return nil
	}
	return err
}
