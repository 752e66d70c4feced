package nlp

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/monitor"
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
	elastic   bool // the last step was
	falls     int  // of r
	lambda, v []float64

	violation, noise float64 // at the iterate: ‖violation‖₁, and the rounding in θ
}

const (
	trustGamma       = 1e-4 // γ, the fraction of Δ that a step must gain
	trustCurvature   = 0.01 // the part of α that must be left of the curvature along d, in place of (2.2)'s ‖d‖
	trustPredicted   = 0.75 // of the model's gain, which shows a good model
	trustShortStep   = 0.03 // a ρ that lowers the elastic weight
	trustLeastStep   = 1e-8 // a ρ that is no step
	trustCorrections = 4    // that make up one v
	trustGrowth      = 100  // the most that one step may multiply the violation by, since θ may be unbounded below

	trustMargin      = 1.5  // of r over the multipliers
	trustLeastR      = 1e-6 // so that the violation counts where the multipliers are zero
	trustKeptFall    = 0.1  // the part of r times the fall in violation that Δ must keep
	trustFar         = 10   // the ratio from which one penalty or weight is far above another
	trustFalls       = 100  // how often r may fall: finitely often, as the theory needs
	trustLightWeight = 1e2  // the elastic weight, over ‖g‖, when steps first become elastic
)

var errTrustStep = driver.Stalled("no shift of the Hessian gives a step that lowers the merit function")

// solveTrust is Algorithm 3, or Algorithm 2 without the arc.
func solveTrust(ctx context.Context, env *driver.Env, settings *Settings) error {
	stepper, err := sqp.Start(ctx, env, sqp.Options{})
	if err != nil {
		return err
	}
	t := trust{Stepper: stepper, arc: !settings.Trust.NoArc, lambda: slices.Clone(env.Y), v: make([]float64, env.N)}
	for err == nil {
		if err = t.iterate(ctx); err == errTrustStep || errors.Is(err, monitor.ErrInfeasible) {
			err, t.alpha, t.r = t.Escape(ctx, err), sqp.Alpha{}, 0
			clear(t.lambda)
		}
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
		if err = t.Accept(ctx, t.Step.Y, rho); err == nil {
			t.updateWeight(rho)
		}
		return err
	}
	return errTrustStep
}

// step is steps 1 to 5. It returns ρ, which is 0 for a null step, and leaves the trial point there.
func (t *trust) step(ctx context.Context, m krylov.Operator) (rho float64, err error) {
	switch err := t.direction(ctx, m); {
	case sqp.NeedsShift(err):
		t.alpha.AtLeast(t.LeastShift(m, err))
		return 0, nil
	case err != nil:
		return 0, err
	case driver.Negligible(1, t.Step.D, t.Now.X):
		return 0, errTrustStep
	}
	// Rule (3.1): r stays as it is if it accepts the unit step.
	enough := t.enoughPenalty()
	if t.setPenalty(t.inheritedPenalty(enough)); !t.feasible() {
		if t.setPenalty(max(t.r, enough)); !t.feasible() {
			return 0, nil
		}
	}
	defined := t.Try(1, nil)
	if defined && t.accepts(1) {
		return 1, nil
	}
	if t.r < enough {
		if t.setPenalty(enough); defined && t.accepts(1) {
			return 1, nil
		}
	}
	return t.search(ctx, defined)
}

// direction is step 1. A step that is elastic in spite of a heavy weight is sought again
// under a light one, since r and the next Hessian will be as large as the weight.
func (t *trust) direction(ctx context.Context, m krylov.Operator) error {
	err := t.Direction(ctx, m, t.alpha.Value())
	light := max(trustLightWeight*t.GradientSize(), trustFar*t.r)
	if err == nil && t.Step.Infeasibility > 0 && !t.elastic && t.Weight() > trustFar*light {
		t.SetWeight(light)
		err = t.Direction(ctx, m, t.alpha.Value())
	}
	t.elastic = t.Step.Infeasibility > 0
	return err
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
		if defined = t.Try(1, t.v); defined && t.accepts(1) {
			return 1, nil
		}
	}
	for rho = 1; rho > trustLeastStep; {
		rise := math.NaN()
		if defined {
			rise = t.rise()
		}
		if rho = driver.Backtrack(rho, -t.decrease(), rise); driver.Negligible(rho, t.Step.D, t.Now.X) {
			break
		}
		if defined = t.Try(rho, t.v); defined && t.accepts(rho) {
			return rho, nil
		}
	}
	return 0, nil
}

// enoughPenalty returns an r above the multipliers, under which Δ keeps a part of the fall in violation.
func (t *trust) enoughPenalty() float64 {
	if t.elastic {
		return t.Weight()
	}
	r := trustMargin*simd.NormInf(t.Step.Y) + trustLeastR
	if t.violation > 0 {
		r = max(r, min(t.Step.Slope/((1-trustKeptFall)*t.violation), trustFar*r))
	}
	return r
}

// inheritedPenalty returns the r to try first. An elastic step minimizes a model of θ
// only for r = Weight, and an r far above the multipliers keeps steps short.
func (t *trust) inheritedPenalty(enough float64) float64 {
	switch {
	case t.elastic:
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
	return t.Infeasibility(t.Trial.C) <= trustGrowth*max(1, t.violation) &&
		t.rise() <= t.noise-trustGamma*rho*t.decrease() && t.DifferentiateTrial()
}

// updateAlpha is step 6, after a step of length ρ.
func (t *trust) updateAlpha(rho float64) {
	step, norm := &t.Step, simd.Norm2(t.Step.D)
	if rho == 1 {
		gain, predicted := -t.rise(), t.decrease()-step.Curvature/2
		t.alpha.AfterUnitStep(norm, gain >= trustPredicted*predicted || gain <= t.noise)
		return
	}
	// α cannot shorten the part of d that restores feasibility, until the step is elastic.
	stiffness := max(step.Curvature, min(-step.Slope, t.decrease()), 0)
	if rho <= trustShortStep {
		stiffness = max(stiffness, t.decrease())
	}
	t.alpha.AfterShortStep(rho, stiffness/(norm*norm))
}

// updateWeight lets the elastic weight follow the success of the steps towards feasibility.
// Under a weight near r, a larger α shortens those steps, and does not just raise their multipliers.
func (t *trust) updateWeight(rho float64) {
	switch {
	case rho == 1 && t.Weight() < sqp.HeavyWeight*t.GradientSize():
		t.SetWeight(trustFar * t.Weight())
	case rho <= trustShortStep && t.r*(t.violation-t.Step.Infeasibility) > t.decrease()/2:
		t.SetWeight(min(t.Weight(), max(2*t.r, 1)))
	}
}

// newtonRule is (4.24): the next Hessian takes the step's multipliers, less as far as they
// are owed to its length. The paper's 1 becomes the size of the gradient.
func (t *trust) newtonRule() {
	unit := max(1, simd.Norm2(t.Now.G))
	if copy(t.lambda, t.Step.Y); t.Step.Force > unit {
		simd.Scale(t.lambda, 1/(1+t.Step.Force/unit))
	}
}
