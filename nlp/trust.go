package nlp

import (
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/nlp/internal/sqp"
	"github.com/saddle/saddle/simd"
)

// trust is the implicit trust-region method of Bonnans and Launay. The term ½α‖d‖² in its
// subproblem stands for a radius, and its merit function is θ = f + r‖violation‖₁.
type trust struct {
	*sqp.Stepper
	arc       bool
	alpha     sqp.Alpha
	r         float64
	falls     int // of r
	lambda, v []float64

	violation, noise float64 // at the iterate: ‖violation‖₁, and the rounding in θ
}

const (
	trustGamma       = 1e-4 // γ, the fraction of Δ that a step must gain
	trustCurvature   = 0.01 // the part of α that must be left of the curvature along d, in place of (2.2)'s ‖d‖
	trustPredicted   = 0.75 // of the model's gain, which shows a good model
	trustShortStep   = 0.03 // a ρ that shows the steps towards feasibility to be too long
	trustLeastStep   = 1e-8 // a ρ that is no step
	trustCorrections = 4    // that make up one v
	trustFarthest    = 10   // ‖d‖∞ over 1 + ‖x‖∞, beyond which a step that fails says nothing of the way down

	trustMargin = 1.5  // of r over the multipliers
	trustLeastR = 1e-6 // so that the violation counts where the multipliers are zero
	trustFar    = 10   // the ratio from which r is far above what is enough
	trustFalls  = 100  // how often r may fall: finitely often, as the theory needs
)

var errTrustStep = run.Stall("no shift of the Hessian gives a step that lowers the merit function")

// solveTrust is Algorithm 3, or Algorithm 2 without the arc.
func solveTrust(ctx context.Context, env *run.Env, settings *Settings) error {
	stepper, err := sqp.Start(ctx, env, sqp.Options{})
	if err != nil {
		return err
	}
	t := trust{Stepper: stepper, arc: !settings.Trust.NoArc, lambda: slices.Clone(env.Y), v: make([]float64, env.N)}
	for err == nil {
		err = t.iterate(ctx)
	}
	return err
}

// iterate takes null steps until one moves x.
func (t *trust) iterate(ctx context.Context) error {
	m := t.Hessian(t.lambda)
	t.violation = t.Infeasibility(t.Now.C)
	for t.alpha.Value() <= t.MostShift() {
		rho, err := t.step(ctx, m)
		if err != nil {
			return err
		}
		if rho == 0 {
			t.alpha.AfterNullStep(simd.NormInf(t.Now.G) / (1 + simd.NormInf(t.Now.X)))
			continue
		}
		t.newtonRule()
		t.Learn(t.lambda)
		t.updateAlpha(rho)
		return t.Accept(ctx, t.Step.Y, rho)
	}
	return errTrustStep
}

// step is steps 1 to 5. It returns ρ, which is 0 for a null step, and leaves the trial point there.
func (t *trust) step(ctx context.Context, m krylov.Operator) (rho float64, err error) {
	switch err := t.Direction(ctx, m, t.alpha.Value(), t.r); {
	case sqp.NeedsShift(err):
		t.alpha.AtLeast(t.LeastShift(m, err))
		return 0, nil
	case err != nil:
		return 0, err
	case run.Negligible(1, t.Step.D, t.Now.X):
		return 0, errTrustStep
	}
	// Rule (3.1): r stays as it is if it accepts the unit step.
	enough := t.enoughPenalty()
	t.setPenalty(t.inheritedPenalty(enough))
	if !t.feasible() {
		t.setPenalty(max(t.r, enough))
		if !t.feasible() {
			return 0, nil
		}
	}
	defined := t.Try(1, nil)
	if defined && t.accepts(1) {
		return 1, nil
	}
	if t.r < enough {
		t.setPenalty(enough)
		if defined && t.accepts(1) {
			return 1, nil
		}
	}
	return t.search(ctx, defined)
}

// search is rule LS2, or LS1 where there is no arc, after the unit step along d has failed.
func (t *trust) search(ctx context.Context, defined bool) (rho float64, err error) {
	clear(t.v)
	for k, last := 0, math.Inf(1); t.arc && defined && k < trustCorrections; k++ {
		excess := t.Infeasibility(t.Trial.C) - t.Step.Infeasibility
		if !(excess > 0 && excess < last/2) {
			break
		}
		last = excess
		if found, err := t.Correct(ctx, t.v); err != nil {
			return 0, err
		} else if !found {
			break
		}
		defined = t.Try(1, t.v)
		if defined && t.accepts(1) {
			return 1, nil
		}
	}
	// So long a step runs along a direction in which the model is flat. A larger α turns it, as a search cannot.
	if reach := simd.NormInf(t.Step.D) / (1 + simd.NormInf(t.Now.X)); reach > trustFarthest {
		t.alpha.BeforeNullStep(reach * t.stiffness(0))
		return 0, nil
	}
	for rho = 1; rho > trustLeastStep; {
		rise := math.NaN()
		if defined {
			rise = t.rise()
		}
		rho = run.Backtrack(rho, -t.decrease(), rise)
		if run.Negligible(rho, t.Step.D, t.Now.X) {
			break
		}
		defined = t.Try(rho, t.v)
		if defined && t.accepts(rho) {
			return rho, nil
		}
	}
	return 0, nil
}

// enoughPenalty returns an r above the multipliers.
func (t *trust) enoughPenalty() float64 {
	if t.Step.Elastic() {
		return t.Step.Weight
	}
	return trustMargin*simd.NormInf(t.Step.Y) + trustLeastR
}

// inheritedPenalty returns the r to try first. An elastic step minimizes a model of θ
// only for r = Weight, and an r far above the multipliers keeps steps short.
func (t *trust) inheritedPenalty(enough float64) float64 {
	switch {
	case t.Step.Elastic():
		return enough
	case t.r == 0:
		return enough + 1
	case t.r > trustFar*enough && t.falls < trustFalls:
		t.falls++
		return math.Sqrt(t.r * enough)
	}
	return t.r
}

func (t *trust) setPenalty(r float64) { t.r, t.noise = r, t.Noise(r) }

// decrease returns Δ, the fall in the linearized θ.
func (t *trust) decrease() float64 { return t.r*(t.violation-t.Step.Infeasibility) - t.Step.Slope }

// rise returns the change in θ from the iterate to the trial point.
func (t *trust) rise() float64 {
	return t.Trial.F - t.Now.F + t.r*(t.Infeasibility(t.Trial.C)-t.violation)
}

// feasible is test (2.2), whose ‖d‖³ gives way to a term that scales with the problem.
func (t *trust) feasible() bool {
	norm := simd.Norm2(t.Step.D)
	return t.decrease()+t.noise >= norm*norm*min(norm, trustCurvature*t.alpha.Value())
}

// accepts is test (4.8) at the trial point, which it differentiates if the test holds.
func (t *trust) accepts(rho float64) bool {
	return t.rise() <= t.noise-trustGamma*rho*t.decrease() && t.DifferentiateTrial()
}

// updateAlpha is step 6, after a step of length ρ.
func (t *trust) updateAlpha(rho float64) {
	switch {
	case rho == 1:
		gain, predicted := -t.rise(), t.decrease()-t.Step.Curvature/2
		t.alpha.AfterUnitStep(simd.Norm2(t.Step.D), gain >= trustPredicted*predicted || gain <= t.noise)
	case rho <= trustShortStep:
		// α cannot shorten the part of d that restores feasibility, until it is so large that the step is elastic.
		t.alpha.AfterShortStep(rho, t.stiffness(t.decrease()))
	default:
		t.alpha.AfterShortStep(rho, t.stiffness(0))
	}
}

// stiffness returns the curvature along d that would end the model's descent at d, or that would cost so much if that is more.
func (t *trust) stiffness(cost float64) float64 {
	return max(t.Step.Curvature, min(-t.Step.Slope, t.decrease()), cost) / simd.Dot(t.Step.D, t.Step.D)
}

// newtonRule is (4.24): the next Hessian takes the step's multipliers, less as far as they
// are owed to its length. The paper's 1 becomes the size of the gradient.
func (t *trust) newtonRule() {
	unit := max(1, simd.Norm2(t.Now.G))
	copy(t.lambda, t.Step.Y)
	if t.Step.Force > unit {
		simd.Scale(t.lambda, 1/(1+t.Step.Force/unit))
	}
}
