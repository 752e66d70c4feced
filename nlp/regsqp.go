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
	paperDelta           float64 // what δₖ would be, if the stepper were not frugal
	dualGoal, primalGoal float64 // θ‖∇L‖ + εₖ/2 and θ‖c‖ + εₖ/2, from the outer iterate
	leastDelta           float64 // δmin, unless feasibility asks for less
	firstDelta           float64 // δ₀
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
	regSQPFrugalDelta = 1e-18 // the floor of a δ that falls only on demand, as it must where the start hides the unit of f
	regSQPDrag        = 0.01  // the share of the violation that δ may leave, where a quasi-Newton step leaves more anyway
)

func newRegSQP(stepper *augmented.Stepper, settings *RegSQPSettings, leastDelta float64) *regSQP {
	unit := stepper.SigmaUnit()
	return &regSQP{
		Stepper: stepper, merit: augmented.Merit{Proximal: true, Decrease: regSQPArmijo, Wolfe: settings.Wolfe},
		slack: settings.Slack, paperDelta: regSQPFirstDelta,
		leastDelta: leastDelta * unit, firstDelta: regSQPFirstDelta * unit, ceiling: regSQPFirstDelta * unit,
	}
}

// residuals returns ‖∇L‖ and ‖c‖, the latter in the unit that makes them fit to be added.
func (r *regSQP) residuals(it *augmented.Iterate) (dual, primal float64) {
	dual, primal = it.Residuals()
	return dual, primal / r.RowUnit()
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
	leastDelta := regSQPFinestDelta
	if stepper.Frugal() {
		leastDelta = regSQPFrugalDelta
	}
	r := newRegSQP(stepper, &settings.RegSQP, leastDelta)
	for r.SetSigma(r.firstDelta); err == nil; {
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
	dual, primal := r.residuals(r.Now)
	last, residual := r.Sigma(), math.Hypot(dual, primal)
	delta := max(vanishing(last, residual), min(last, r.leastDelta))
	epsilon := r.slack * delta
	if r.Frugal() {
		// The method converges because ε vanishes, so ε keeps to the paper's schedule where δ does not.
		r.paperDelta = vanishing(r.paperDelta, residual)
		delta, epsilon = max(r.frugalDelta(), min(last, r.leastDelta)), r.slack*r.paperDelta
	}
	r.SetSigma(delta)
	r.AdoptMultipliers()
	r.dualGoal, r.primalGoal = regSQPTheta*dual+epsilon/2, regSQPTheta*primal+epsilon/2
}

// vanishing returns the paper's δₖ from δₖ₋₁ and ‖F‖, before its floor.
func vanishing(last, residual float64) float64 {
	return min(residual, regSQPDeltaFall*last, math.Pow(last, regSQPDeltaRate))
}

// frugalDelta returns δₖ for quasi-Newton steps from an iterative back end. The smaller δ is, the better a step must be solved to
// descend, so δ falls only as far as it holds the steps back, and only while c is too large. Under a shift, what
// holds them back is ρ, and a smaller δ would call for a larger one.
func (r *regSQP) frugalDelta() float64 {
	if r.Shifted() || r.FeasibleEnough() {
		return r.Sigma()
	}
	return r.Sigma() * min(1, max(regSQPDrag/r.Drag(), regSQPDrag))
}

// meets is test (14) at the trial point.
func (r *regSQP) meets() bool {
	dual, primal := r.residuals(r.Trial)
	return dual+primal <= r.dualGoal+r.primalGoal
}

// meetsShrunken is meets with the multipliers that the next outer iteration would take.
func (r *regSQP) meetsShrunken() bool {
	if simd.Norm2(r.Trial.C)/r.RowUnit() <= r.primalGoal {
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
		minimized := err == nil && r.NearlyMinimized()
		if err == nil {
			err = r.Accept(ctx, true)
		}
		if err != nil && !(errors.Is(err, run.ErrNoStep) && r.Forget()) {
			return err
		}
		dual, primal := r.residuals(r.Now)
		done = done || minimized && (primal <= r.primalGoal || r.FeasibleEnough())
		minimized = minimized || dual <= r.dualGoal && r.GapInf(r.Now) <= simd.NormInf(r.Now.C)/2 // y is near yₖ − c/δ
		if minimized && !done {
			if err := r.cutDelta(); err != nil {
				return err
			}
		} else if short {
			r.widenValley(primal <= dual)
		}
		if done {
			return nil
		}
		if err := r.Direction(ctx); err != nil {
			return err
		}
	}
}

// widenValley raises δ after a short step, if the valley round c = 0 is needlessly narrow.
func (r *regSQP) widenValley(feasibilityLeads bool) {
	delta := r.Sigma()
	switch wider := regSQPDeltaCut * delta; {
	case r.Frugal() && regSQPDeltaCut*r.Drag() < regSQPDrag:
		r.SetSigma(max(delta, min(wider, r.firstDelta/min(1, r.ObjectiveUnit()))))
	case feasibilityLeads:
		r.SetSigma(max(delta, min(wider, r.ceiling)))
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
