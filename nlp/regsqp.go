package nlp

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/nlp/internal/augmented"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/simd"
)

// regSQP is the regularized SQP method of Arreckx and Orban. Its δ is the stepper's σ.
type regSQP struct {
	*augmented.Stepper
	merit   augmented.Merit
	ceiling float64 // the most that δ may grow back to
}

const (
	regSQPTheta       = 0.99 // θ, the decrease of ‖F‖ that an outer iteration must make
	regSQPFirstDelta  = 1e-3
	regSQPLeastDelta  = 1e-8 // unless feasibility asks for less
	regSQPMaxFailures = 10   // searches in a row; a singular system may undo each cut of δ
)

// solveRegSQP is Algorithm 1, the outer iteration.
func solveRegSQP(ctx context.Context, env *driver.Env, settings *Settings) error {
	stepper, err := augmented.Start(ctx, env)
	if err != nil {
		return err
	}
	r := regSQP{stepper, augmented.Merit{Proximal: true, Decrease: 1e-4, Wolfe: settings.RegSQP.Wolfe}, regSQPFirstDelta}
	for r.Sigma = r.ceiling; err == nil; {
		r.Now.ShrinkMultipliers()
		dual, primal := simd.Norm2(r.Now.GradL), simd.Norm2(r.Now.C)
		r.Sigma = max(min(math.Hypot(dual, primal), 0.9*r.Sigma, math.Pow(r.Sigma, 1.1)), min(r.Sigma, regSQPLeastDelta))
		copy(r.Lambda, r.Now.Y)
		if err = r.Direction(ctx); err != nil {
			break
		}
		epsilon := settings.RegSQP.Slack * r.Sigma
		dualGoal, primalGoal := regSQPTheta*dual+epsilon/2, regSQPTheta*primal+epsilon/2
		if r.TryFullStep() && r.meets(dualGoal, primalGoal) {
			err = r.Accept(ctx, false)
		} else {
			err = r.inner(ctx, dualGoal, primalGoal)
		}
	}
	return err
}

// meets reports whether the trial point ends the outer iteration, by ‖F‖∗ = ‖∇L‖ + ‖c‖.
func (r *regSQP) meets(dualGoal, primalGoal float64) bool {
	primal := simd.Norm2(r.Trial.C)
	if primal <= primalGoal {
		r.Trial.ShrinkMultipliers()
	}
	return simd.Norm2(r.Trial.GradL)+primal <= dualGoal+primalGoal
}

// inner is Algorithm 2. It minimizes the augmented Lagrangian with yₖ fixed, starting
// along the rejected outer step, until F has met its goal.
func (r *regSQP) inner(ctx context.Context, dualGoal, primalGoal float64) error {
	for failures := 0; ; {
		err := r.Search(ctx, r.merit)
		done, short, stuck := err == nil && r.meets(dualGoal, primalGoal), r.Short(), errors.Is(err, driver.ErrNoStep)
		if err == nil {
			failures, err = 0, r.Accept(ctx, true)
		} else if failures++; !stuck || failures > regSQPMaxFailures {
			return err
		} else if r.Forget() {
			stuck, err = false, nil
		}
		dual, primal := simd.Norm2(r.Now.GradL), simd.Norm2(r.Now.C)
		minimized := stuck && primal > primalGoal ||
			err == nil && !done && dual <= dualGoal && r.Gap(r.Now) <= simd.NormInf(r.Now.C)/2
		switch {
		case minimized: // feasibility lags
			r.Sigma /= 10
			r.ceiling, err = r.Sigma, r.CheckPenalty()
		case short && primal <= dual: // the valley round c = 0 is needlessly narrow
			r.Sigma = max(r.Sigma, min(10*r.Sigma, r.ceiling))
		}
		if err != nil || done {
			return err
		}
		if err := r.Direction(ctx); err != nil {
			return err
		}
	}
}
