package nlp

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/nlp/internal/augmented"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// regSQP is the regularized SQP method of Arreckx and Orban. Its δ is the stepper's σ.
type regSQP struct {
	*augmented.Stepper
	merit                augmented.Merit
	slack                float64 // εₖ/δₖ
	dualGoal, primalGoal float64 // θ‖∇L‖ + εₖ/2 and θ‖c‖ + εₖ/2, from the outer iterate
	leastDelta           float64 // δmin, unless feasibility asks for less
	ceiling              float64 // the most that δ may grow back to
}

// The paper's constants, from its section 6.
const (
	regSQPTheta      = 0.99 // θ, the decrease of ‖F‖ that an outer iteration must make
	regSQPArmijo     = 1e-4 // c₁
	regSQPMostDelta  = 0.1  // the bound on δ₀
	regSQPLeastDelta = 1e-8 // δmin
	regSQPDeltaFall  = 0.9  // by which each outer iteration lowers δ at least
	regSQPDeltaRate  = 1.1  // and the power that makes its fall superlinear
	regSQPDeltaCut   = 10   // where feasibility lags
)

const (
	regSQPFirstDelta  = 1e-3  // under the paper's, the iterates may leave the constraints for good
	regSQPFinestDelta = 1e-12 // under the paper's δmin, steps crawl towards a solution at which J loses rank
	regSQPDrag        = 0.01  // the share of the violation that δ may leave, where a quasi-Newton step leaves more anyway
)

func newRegSQP(stepper *augmented.Stepper, settings *RegSQPSettings, leastDelta float64) *regSQP {
	merit := augmented.Merit{Proximal: true, Decrease: regSQPArmijo, Wolfe: settings.Wolfe}
	return &regSQP{Stepper: stepper, merit: merit, slack: settings.Slack, leastDelta: leastDelta, ceiling: regSQPFirstDelta}
}

// solveRegSQP is Algorithm 1, the outer iteration.
func solveRegSQP(ctx context.Context, env *run.Env, settings *Settings) error {
	if settings.RegSQP.Published {
		return solvePublishedRegSQP(ctx, env, settings)
	}
	stepper, err := augmented.StartFrugally(ctx, env)
	if err != nil {
		return err
	}
	r := newRegSQP(stepper, &settings.RegSQP, regSQPFinestDelta)
	for r.SetSigma(regSQPFirstDelta); err == nil; {
		r.ShrinkMultipliers(r.Now)
		r.beginOuter()
		err = r.Direction(ctx)
		switch {
		case err != nil:
		case r.TryFullStep() && r.meetsShrunken():
			err = r.Accept(ctx, false)
		default:
			err = r.inner(ctx)
		}
	}
	return err
}

// beginOuter chooses δₖ, fixes yₖ, and sets the goals.
func (r *regSQP) beginOuter() {
	dual, primal := r.Now.Residuals()
	last := r.Sigma()
	delta := min(math.Hypot(dual, primal), regSQPDeltaFall*last, math.Pow(last, regSQPDeltaRate))
	if r.Frugal() {
		// The smaller δ is, the better a step must be solved to descend. So δ falls only as far as it holds the steps back.
		delta = last * min(1, max(regSQPDrag/r.Drag(), regSQPDrag))
	}
	delta = max(delta, min(last, r.leastDelta))
	r.SetSigma(delta)
	r.AdoptMultipliers()
	epsilon := r.slack * delta
	r.dualGoal, r.primalGoal = regSQPTheta*dual+epsilon/2, regSQPTheta*primal+epsilon/2
}

// meets is test (14) at the trial point.
func (r *regSQP) meets() bool {
	dual, primal := r.Trial.Residuals()
	return dual+primal <= r.dualGoal+r.primalGoal
}

// meetsShrunken is meets with the multipliers that the next outer iteration would take.
func (r *regSQP) meetsShrunken() bool {
	if simd.Norm2(r.Trial.C) <= r.primalGoal {
		r.ShrinkMultipliers(r.Trial)
	}
	return r.meets()
}

// inner is Algorithm 2. It minimizes the augmented Lagrangian with yₖ fixed, starting
// along the rejected outer step, until F has met its goal.
func (r *regSQP) inner(ctx context.Context) error {
	for {
		err := r.Search(ctx, r.merit)
		done, short := err == nil && r.meetsShrunken(), r.Short()
		if err == nil {
			err = r.Accept(ctx, true)
		}
		if err != nil && !(errors.Is(err, run.ErrNoStep) && r.Forget()) {
			return err
		}
		dual, primal := r.Now.Residuals()
		switch delta := r.Sigma(); {
		case !done && dual <= r.dualGoal && r.GapInf(r.Now) <= simd.NormInf(r.Now.C)/2: // y is near yₖ − c/δ, so this is a minimizer
			if err := r.cutDelta(); err != nil {
				return err
			}
		case short && primal <= dual: // the valley round c = 0 is needlessly narrow
			r.SetSigma(max(delta, min(regSQPDeltaCut*delta, r.ceiling)))
		}
		if done {
			return nil
		}
		if err := r.Direction(ctx); err != nil {
			return err
		}
	}
}

// cutDelta lowers δ for good, since feasibility lags.
func (r *regSQP) cutDelta() error {
	r.ceiling = r.Sigma() / regSQPDeltaCut
	r.SetSigma(r.ceiling)
	return r.CheckPenalty()
}

// solvePublishedRegSQP is Algorithm 1 as its authors ran it.
func solvePublishedRegSQP(ctx context.Context, env *run.Env, settings *Settings) error {
	stepper, err := augmented.StartPublished(ctx, env)
	if err != nil {
		return err
	}
	r := newRegSQP(stepper, &settings.RegSQP, regSQPLeastDelta)
	for r.SetSigma(max(min(regSQPMostDelta, math.Hypot(r.Now.Residuals())), regSQPLeastDelta)); err == nil; {
		r.beginOuter()
		err = r.Extrapolation(ctx)
		switch {
		case err != nil:
		case r.TryFullStep() && r.meets():
			err = r.Accept(ctx, false)
		default:
			err = r.publishedInner(ctx)
		}
	}
	return err
}

// publishedInner is Algorithm 2, from the outer iterate. It takes at least one step.
func (r *regSQP) publishedInner(ctx context.Context) error {
	r.ImplyMultipliers(r.Now)
	for j := 0; ; j++ {
		switch dual, primal := r.Now.Residuals(); {
		case dual > r.dualGoal:
		case primal > r.primalGoal:
			if err := r.cutDelta(); err != nil {
				return err
			}
		case j > 0:
			return nil
		}
		if err := r.Direction(ctx); err != nil {
			return err
		}
		if err := r.Search(ctx, r.merit); err != nil {
			return err
		}
		r.ImplyMultipliers(r.Trial)
		if err := r.Accept(ctx, true); err != nil {
			return err
		}
	}
}
