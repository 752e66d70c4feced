package nlp

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp/internal/augmented"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/simd"
)

// pdal is the primal-dual augmented Lagrangian method of Armand and Omheni. Its three
// variants share the iterations, and differ in the rule for λ, σ and ε.
type pdal struct {
	*augmented.Stepper
	env       *driver.Env
	k         int            // outer iterations done
	eta       driver.History // ‖c‖∞ + ζ where λ was last updated
	residuals driver.History // ‖Φ‖∞ after the last outer iterations
	epsilon   float64        // the ‖Φ‖∞ that ends this outer iteration
	ceiling   float64        // s, the σ that its inner iterations may go back up to
}

// A pdalRule is Steps 1 to 3 and the choice of ε in Step 5. It reports whether feasibility has lagged.
type pdalRule func(*pdal) (lagging bool)

// solve is Algorithm 1, the outer iteration.
func (rule pdalRule) solve(ctx context.Context, env *driver.Env, _ *Settings) error {
	stepper, err := augmented.Start(ctx, env)
	if err != nil {
		return err
	}
	p := pdal{Stepper: stepper, env: env}
	for p.Sigma = min(0.1, p.Now.ResidualInf()); err == nil; p.k++ {
		p.residuals.Push(p.PhiInf(p.Now))
		nu := p.Sigma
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
	merit := augmented.Merit{Nu: nu, Decrease: 0.01}
	for {
		err := p.Search(ctx, merit)
		stuck := errors.Is(err, driver.ErrNoStep)
		if err == nil {
			err = p.Accept(ctx, true)
		}
		if err != nil && !(stuck && p.Forget()) {
			return err
		}
		if p.PhiInf(p.Now) <= p.epsilon {
			return nil
		}
		// σ̂ minimizes the merit function's last term.
		if sigma := simd.Norm2(p.Now.C) / floats.Distance(p.Lambda, p.Now.Y, 2); sigma <= p.ceiling {
			p.Sigma = max(p.Sigma, sigma)
		}
		if err := p.Direction(ctx); err != nil {
			return err
		}
	}
}

// leastPDALSigma keeps the system regular where feasibility does not ask for less.
const leastPDALSigma = 1e-12

// updateMultipliers is test (3), over the last memory + 1 values of η. If it passes, λ ← y.
func (p *pdal) updateMultipliers(zeta float64, memory int) bool {
	violation := simd.NormInf(p.Now.C)
	if p.k == 0 {
		p.eta.Push(violation + zeta)
	}
	updated := violation <= 0.9*p.eta.Max(memory+1)
	if updated {
		copy(p.Lambda, p.Now.Y)
		p.eta.Push(violation + zeta)
	} else {
		p.eta.Push(p.eta.Max(1))
	}
	return updated
}

// quadraticRule is SPDOPT-AL: σ follows ‖F‖ down, so that the steps become Newton's.
func quadraticRule(p *pdal) (lagging bool) {
	residual := p.Now.ResidualInf()
	r := min(1/float64(p.k+1), 1e4*residual)
	p.epsilon = 0.9*p.residuals.Max(5) + 10*p.Sigma
	if p.updateMultipliers(10*p.Sigma/0.9, 2) {
		p.Sigma = max(min(0.2*p.Sigma, 0.2*residual, r), min(p.Sigma, leastPDALSigma))
		p.ceiling = max(p.Sigma, r)
		return false
	}
	p.Sigma, p.ceiling = min(0.1*p.Sigma, 0.1*residual, r), r
	return true
}

// linearRule is SPDOPT-AL-LIN: σ falls only while feasibility lags.
func linearRule(p *pdal) (lagging bool) {
	r := min(1/float64(p.k+1), p.Now.ResidualInf())
	p.epsilon = max(p.Sigma*p.epsilon, r)
	if p.k == 0 {
		p.epsilon = 0.5
	}
	// A violation far below the dual residual is not what holds the method back, even if it has risen.
	if p.updateMultipliers(0, 0) || simd.NormInf(p.Now.C) <= 0.1*simd.NormInf(p.Now.GradL) {
		copy(p.Lambda, p.Now.Y)
		p.ceiling = p.Sigma
		return false
	}
	p.Sigma = min(0.1*p.Sigma, r)
	p.ceiling = p.Sigma
	return true
}

// penaltyRule is SPDOPT-QP: λ = 0, and σ falls superlinearly.
func penaltyRule(p *pdal) (lagging bool) {
	clear(p.Lambda)
	if p.k == 0 {
		p.residuals = driver.History{}
		p.residuals.Push(p.PhiInf(p.Now))
	}
	p.epsilon = 0.9*p.residuals.Max(5) + 10*p.Sigma
	p.ceiling = min(1/float64(p.k+1), 1e4*p.Now.ResidualInf())
	// Since c = −σy at a solution, a much smaller σ than this gains nothing.
	enough := p.env.Monitor.Tolerance / 1e3 / max(1, simd.NormInf(p.Now.Y))
	p.Sigma = max(min(0.2*p.Sigma, math.Pow(p.Sigma, 1.5)), min(p.Sigma, enough), 1e-4*p.Sigma)
	return true
}
