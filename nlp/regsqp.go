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
	env      *driver.Env
	settings RegSQPSettings
}

const (
	regSQPTheta    = 0.99 // θ, the decrease of ‖F‖ that an outer iteration must make
	regSQPDeltaMin = 1e-8
)

// solveRegSQP is Algorithm 1, the outer iteration.
func solveRegSQP(ctx context.Context, env *driver.Env, settings *Settings) error {
	stepper, err := augmented.Start(ctx, env)
	if err != nil {
		return err
	}
	r := regSQP{stepper, env, settings.RegSQP}
	for r.Sigma = 0.1; err == nil; {
		dual, primal := simd.Norm2(r.Now.GradL), simd.Norm2(r.Now.C)
		r.Sigma = max(min(math.Hypot(dual, primal), knob("rdec", 0.9)*r.Sigma, math.Pow(r.Sigma, 1.1)), min(r.Sigma, knob("dmin", regSQPDeltaMin)))
		copy(r.Lambda, r.Now.Y)
		if err = r.Direction(ctx, false); err != nil {
			break
		}
		epsilon := r.settings.Slack * r.Sigma
		if r.TryFullStep() && starNorm(r.Trial) <= regSQPTheta*(dual+primal)+epsilon {
			err = r.Accept(ctx, false)
		} else {
			err = r.inner(ctx, regSQPTheta*dual+epsilon/2, regSQPTheta*primal+epsilon/2)
		}
	}
	return err
}

// starNorm returns ‖F‖∗ = ‖∇L‖ + ‖c‖.
func starNorm(it *augmented.Iterate) float64 { return simd.Norm2(it.GradL) + simd.Norm2(it.C) }

// inner is Algorithm 2. It minimizes the augmented Lagrangian with yₖ fixed, starting
// along the rejected outer step, until both parts of F have met their goals.
func (r *regSQP) inner(ctx context.Context, dualGoal, primalGoal float64) error {
	merit := augmented.Merit{Proximal: true, Decrease: 1e-4, Wolfe: r.settings.Wolfe}
	for {
		err := r.Search(ctx, merit)
		stuck := errors.Is(err, augmented.ErrNoStep)
		if err == nil {
			err = r.Accept(ctx, true)
		}
		if err != nil && !(stuck && r.env.Hessian.Forget()) {
			return err
		}
		if starNorm(r.Now) <= dualGoal+primalGoal {
			return nil
		}
		if simd.Norm2(r.Now.GradL) <= dualGoal && r.Gap(r.Now) <= simd.NormInf(r.Now.C)/2 {
			r.Sigma /= 10
			if err := r.CheckPenalty(); err != nil {
				return err
			}
		}
		if err := r.Direction(ctx, true); err != nil {
			return err
		}
	}
}
