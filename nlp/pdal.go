package nlp

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/nlp/internal/augmented"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// pdal is the primal-dual augmented Lagrangian method of Armand and Omheni. Its three
// variants share the iterations, and differ in the rule for λ, σ and ε.
type pdal struct {
	*augmented.Stepper
	settings  *Settings
	k         int         // outer iterations done
	eta       run.History // ‖c‖∞ + ζ where λ was last updated
	residuals run.History // ‖Φ‖∞ after the last outer iterations
	epsilon   float64     // the ‖Φ‖∞ that ends this outer iteration
	ceiling   float64     // s, the σ that its inner iterations may go back up to
}

// The paper's constants, from its section 5.
const (
	pdalFirstSigma = 0.1  // the bound on σ₀
	pdalProgress   = 0.9  // a, the fall in violation that earns new multipliers
	pdalTauUpdated = 0.2  // τ and τ′ at Step 2
	pdalTauLagging = 0.1  // and at Step 3
	pdalArmijo     = 0.01 // ω
	pdalMemory     = 2    // ℓ, the number of earlier η that test (3) looks back on
	pdalRelaxation = 10   // of σ, in ζ and ε
	pdalGoalFall   = 0.9  // of the largest recent ‖Φ‖∞, in ε
	pdalGoalMemory = 5    // the number of those
	pdalBoundLead  = 1e4  // of r over ‖F‖∞
	pdalFirstGoal  = 0.5  // ε₀ of SPDOPT-AL-LIN
)

const (
	pdalLeastSigma = 1e-12 // keeps the system regular where feasibility does not ask for less
	pdalDualLead   = 10    // a dual residual so many times the violation is what holds a solve back
	penaltyMargin  = 1e3   // by which σ‖y‖∞, the violation at a penalty's minimizer, stays below the tolerance
)

// A pdalRule is Steps 1 to 3 and the choice of ε in Step 5. It reports whether feasibility has lagged.
type pdalRule func(*pdal) (lagging bool)

// solve is Algorithm 1, the outer iteration.
func (rule pdalRule) solve(ctx context.Context, env *run.Env, settings *Settings) error {
	stepper, err := augmented.Start(ctx, env)
	if err != nil {
		return err
	}
	p := pdal{Stepper: stepper, settings: settings}
	for p.SetSigma(min(pdalFirstSigma, p.Now.ResidualInf())); err == nil; p.k++ {
		p.residuals.Push(p.PhiInf(p.Now))
		nu := p.Sigma()
		if rule(&p) {
			err = p.CheckPenalty()
		}
		if err == nil {
			err = p.Direction(ctx)
		}
		switch {
		case err != nil:
		case p.TryFullStep() && p.PhiInf(p.Trial) <= p.epsilon:
			err = p.Accept(ctx, false)
		default:
			err = p.inner(ctx, nu)
		}
	}
	return err
}

// inner repeats Algorithm 2, starting along the rejected outer step, until ‖Φ‖∞ ≤ ε.
func (p *pdal) inner(ctx context.Context, nu float64) error {
	merit := augmented.Merit{Nu: nu, Decrease: pdalArmijo}
	for {
		err := p.Search(ctx, merit)
		stuck := errors.Is(err, run.ErrNoStep)
		if err == nil {
			err = p.Accept(ctx, true)
		}
		if err != nil && !(stuck && p.Forget()) {
			return err
		}
		if p.PhiInf(p.Now) <= p.epsilon {
			return nil
		}
		if sigma := p.BalancingSigma(); sigma <= p.ceiling { // Step 3
			p.SetSigma(max(p.Sigma(), sigma))
		}
		if err := p.Direction(ctx); err != nil {
			return err
		}
	}
}

// updateMultipliers is test (3), over the last memory + 1 values of η. If it passes, λ ← y.
func (p *pdal) updateMultipliers(zeta float64, memory int) bool {
	violation := simd.NormInf(p.Now.C)
	if p.k == 0 {
		p.eta.Push(violation + zeta)
	}
	updated := violation <= pdalProgress*p.eta.Max(memory+1)
	if updated {
		p.AdoptMultipliers()
		p.eta.Push(violation + zeta)
	} else {
		p.eta.Push(p.eta.Max(1))
	}
	return updated
}

// relaxedGoal is εₖ = 0.9·max{‖Φᵢ‖∞ : k − 4 ≤ i ≤ k} + 10σₖ.
func (p *pdal) relaxedGoal() float64 {
	return pdalGoalFall*p.residuals.Max(pdalGoalMemory) + pdalRelaxation*p.Sigma()
}

// vanishingBound is rₖ = min(1/(k + 1), 10⁴‖F‖∞).
func (p *pdal) vanishingBound() float64 {
	return min(1/float64(p.k+1), pdalBoundLead*p.Now.ResidualInf())
}

// quadraticRule is SPDOPT-AL: σ follows ‖F‖ down, so that the steps become Newton's.
func quadraticRule(p *pdal) (lagging bool) {
	sigma, r := p.Sigma(), p.vanishingBound()
	lesser := min(sigma, p.Now.ResidualInf())
	p.epsilon = p.relaxedGoal()
	if p.updateMultipliers(pdalRelaxation*sigma/pdalProgress, pdalMemory) {
		p.SetSigma(max(min(pdalTauUpdated*lesser, r), min(sigma, pdalLeastSigma)))
		p.ceiling = max(p.Sigma(), r)
		return false
	}
	p.SetSigma(min(pdalTauLagging*lesser, r))
	p.ceiling = r
	return true
}

// linearRule is SPDOPT-AL-LIN: σ falls only while feasibility lags.
func linearRule(p *pdal) (lagging bool) {
	sigma, r := p.Sigma(), min(1/float64(p.k+1), p.Now.ResidualInf())
	p.epsilon = max(sigma*p.epsilon, r)
	if p.k == 0 {
		p.epsilon = pdalFirstGoal
	}
	if p.updateMultipliers(0, 0) || pdalDualLead*simd.NormInf(p.Now.C) <= simd.NormInf(p.Now.GradL) {
		p.AdoptMultipliers()
		p.ceiling = max(sigma, r)
		return false
	}
	p.SetSigma(min(pdalTauLagging*sigma, r))
	p.ceiling = r
	return true
}

// penaltyRule is SPDOPT-QP: λ = 0, and σ falls superlinearly, to min(κ₁σ, σ^κ₂).
func penaltyRule(p *pdal) (lagging bool) {
	kappa1, kappa2 := 0.2, 1.5 // SPDOPT-QP-2
	if p.settings.Penalty.Fast {
		kappa1, kappa2 = 0.1, 1.8 // SPDOPT-QP-1
	}
	p.DropMultipliers()
	if p.k == 0 {
		p.residuals = run.History{p.PhiInf(p.Now)}
	}
	p.epsilon, p.ceiling = p.relaxedGoal(), p.vanishingBound()
	sigma, enough := p.Sigma(), p.settings.Tolerance/penaltyMargin/max(1, simd.NormInf(p.Now.Y))
	p.SetSigma(max(min(kappa1*sigma, math.Pow(sigma, kappa2)), min(sigma, enough)))
	return true
}
