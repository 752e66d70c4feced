package nlp

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/sqp"
	"github.com/saddle/saddle/simd"
)

// npsqp is the method of Gill, Murray, Saunders and Wright. Its line search moves x, the
// multipliers λ and the slacks s along (p, ξ, q), on the merit function
//
//	L = f − λᵀ(c − s) + ½ρ‖c − s‖² + Weight·‖violation of s‖₁.
//
// The last term is zero unless the subproblem is elastic. The kept rows are no part of L.
type npsqp struct {
	*sqp.Stepper
	lambda, xi, s, q []float64
	fresh            bool    // λ is to start from the next subproblem's μ
	stretch          float64 // ‖violation of s‖₁
	rho              float64
	floor            float64 // ρ falls only while it is well above this, which doubles each time
	shift            float64 // the last one that a subproblem needed
	y, gradient      []float64
}

const (
	npsqpWeight    = 1e6 // the first elastic weight, over ‖g‖
	npsqpSigma     = 1e-4
	npsqpEta       = 0.49
	npsqpStepLimit = 2 // on ‖αp‖∞, over 1 + ‖x‖∞
	npsqpFloor     = 1e-6
)

var errNPSQPStep = driver.Stalled("the line search found no lower value of the merit function")

func solveNPSQP(ctx context.Context, env *driver.Env, _ *Settings) error {
	stepper, err := sqp.Start(ctx, env, sqp.Options{Weight: npsqpWeight, KeepLinear: true})
	rows := func() []float64 { return make([]float64, env.M) }
	n := npsqp{
		Stepper: stepper, lambda: rows(), xi: rows(), s: rows(), q: rows(), y: rows(),
		gradient: make([]float64, env.N), floor: npsqpFloor, fresh: true,
	}
	for err == nil {
		switch err = n.iterate(ctx); {
		case err == errNPSQPStep && n.Hessian.Forget():
			err, n.fresh = nil, true
		case err == errNPSQPStep || errors.Is(err, monitor.ErrInfeasible):
			err, n.fresh, n.rho = n.Escape(ctx, err), true, 0
		}
	}
	return err
}

// iterate is steps 1 to 5 of section 3.
func (n *npsqp) iterate(ctx context.Context) error {
	if err := n.direction(ctx); err != nil {
		return err
	}
	p, mu := n.Step.D, n.Step.Y
	if n.fresh {
		copy(n.lambda, mu)
		n.fresh = false
	}
	simd.Axpby(n.xi, 1, mu, -1, n.lambda) // ξ ← μ − λ
	n.resetSlacks()

	search := sqp.Search{Start: n.updatePenalty(), Decrease: npsqpSigma, Curvature: npsqpEta, Noise: 10 * n.Noise(0)}
	at := n.merit(min(1, npsqpStepLimit*(1+simd.NormInf(n.Now.X))/simd.NormInf(p)))
	found := at.Step == 1 && at.Defined() && n.Converging()
	if !found {
		at, found = search.Run(at, n.merit)
	}
	if !found || driver.Negligible(at.Step, p, n.Now.X) {
		return errNPSQPStep
	}
	n.Hessian.Observe(n.Now, n.Trial, mu, nil)
	simd.Axpy(n.lambda, at.Step, n.xi)
	return n.Accept(ctx, n.lambda, at.Step)
}

// direction solves the subproblem (1.3). A Hessian that is not positive definite, as the
// paper's is, gets a shift until the step has positive curvature.
func (n *npsqp) direction(ctx context.Context) error {
	h := n.Hessian.At(n.Now, n.Step.Y)
	for shift := 0.0; shift < 1e20; shift = n.shift {
		switch err := n.Direction(ctx, h, shift); {
		case err == sqp.ErrUnsolved:
			n.shift = max(10*shift, 1e-2*n.Size(h), 1e-30)
		case err != sqp.ErrUnbounded && (err != nil || n.Step.Curvature >= 0):
			return err
		case shift == 0:
			n.shift = max(n.shift/3, 1e-8*n.Size(h), 1e-30)
		default:
			n.shift *= 10
		}
	}
	return errNPSQPStep
}

// resetSlacks minimizes L over s, as in (2.8), and sets q from (2.9).
func (n *npsqp) resetSlacks() {
	n.stretch = 0
	give := n.Weight / n.rho // how far the penalty may push a slack, before that leaves its bounds
	for i, s := range n.Now.C {
		if n.rho > 0 {
			s -= n.lambda[i] / n.rho
		}
		excess := n.Violation(i, s)
		s -= max(-give, min(excess, give))
		if n.s[i], n.q[i] = s, n.Step.C[i]-s; !n.Kept[i] {
			n.stretch += max(0, math.Abs(excess)-give)
		}
	}
}

// updatePenalty makes φ′(0) ≤ −½pᵀHp by (4.15) and (4.16), and returns the sample at 0.
func (n *npsqp) updatePenalty() sqp.Sample {
	// With r = c − s, φ(0) = value + ½ρrᵀr and φ′(0) = slope − ρrᵀr.
	value, slope := n.Now.F+n.Weight*n.stretch, n.Step.Slope+n.Weight*(n.Step.Infeasibility-n.stretch)
	var rr, xixi float64
	for i, c := range n.Now.C {
		if n.Kept[i] {
			slope -= n.keptRate(i)
			continue
		}
		r := c - n.s[i]
		value -= n.lambda[i] * r
		slope += (n.lambda[i] - n.xi[i]) * r
		rr, xixi = rr+r*r, xixi+n.xi[i]*n.xi[i]
	}
	if rr > 0 {
		lack, enough := slope+n.Step.Curvature/2, 0.0
		if lack > 0 {
			enough = 2 * math.Sqrt(xixi/rr) // ρ̂
		}
		if n.rho*rr < lack {
			n.rho = max(enough, 2*n.rho)
		} else if n.rho > 4*(enough+n.floor) {
			n.rho, n.floor = enough+n.floor, 2*n.floor
		}
	}
	return sqp.Sample{Value: value + n.rho*rr/2, Slope: slope - n.rho*rr}
}

// keptRate returns μᵢ(Jp)ᵢ for a kept row. Taking it out of φ′ keeps the step's correction
// of that row's rounding from passing for a change in f.
func (n *npsqp) keptRate(i int) float64 { return n.Step.Y[i] * (n.Step.C[i] - n.Now.C[i]) }

// merit returns φ(α) and φ′(α), and leaves the trial point there.
func (n *npsqp) merit(alpha float64) sqp.Sample {
	if !n.Try(alpha, n.Step.D, nil) || !n.Differentiate(n.Trial) {
		return sqp.Undefined(alpha)
	}
	slope := n.Weight * (n.Step.Infeasibility - n.stretch)
	value := n.Trial.F + n.Weight*n.stretch + alpha*slope
	for i, c := range n.Trial.C {
		if n.Kept[i] {
			n.y[i] = n.Step.Y[i]
			value -= alpha * n.keptRate(i)
			continue
		}
		r, q := c-(n.s[i]+alpha*n.q[i]), n.q[i]
		if n.lambda[i] == 0 && n.xi[i] == 0 && n.Violation(i, n.s[i]) == 0 {
			// The slack of an inactive row follows c, whose curvature would otherwise shorten the step.
			r, q = n.Violation(i, c), 0
		}
		lambda := n.lambda[i] + alpha*n.xi[i]
		n.y[i] = lambda - n.rho*r
		value += r * (n.rho*r/2 - lambda)
		slope += n.y[i]*q - n.xi[i]*r
	}
	n.Trial.LagrangianGradient(n.gradient, n.y)
	return sqp.Sample{Step: alpha, Value: value, Slope: slope + simd.Dot(n.gradient, n.Step.D)}
}
