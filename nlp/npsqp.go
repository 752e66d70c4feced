package nlp

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/nlp/internal/sqp"
	"github.com/saddle/saddle/simd"
)

// npsqp is the method of Gill, Murray, Saunders and Wright. Its line search moves x, the
// multipliers and the slacks together, on a smooth augmented Lagrangian.
type npsqp struct {
	*sqp.Stepper
	merit   *sqp.Lagrangian
	shift   float64 // the last one that a subproblem needed
	credit  float64 // what the last descent gained, less the rises since
	ceiling float64 // a value of the merit function above which the present search takes no step
}

const (
	npsqpSigma     = 1e-4 // σ in (3.1) and (3.2)
	npsqpEta       = 0.49 // η, as loose as the paper's η < ½ allows
	npsqpStepLimit = 2    // on the first ‖αp‖∞, over 1 + ‖x‖∞, since far points are often undefined
	npsqpNoise     = 10   // L has more terms than f, and each rounds
	npsqpRefund    = 0.5  // of the credit, which one rise may use up
	npsqpShiftRise = 10   // of a shift that was too small
	npsqpShiftFall = 3    // of the last iteration's, as in Wächter and Biegler's inertia correction
)

var errNPSQPStep = run.Stall("the line search found no lower value of the merit function")

func solveNPSQP(ctx context.Context, env *run.Env, _ *Settings) error {
	stepper, err := sqp.Start(ctx, env, sqp.Options{KeepLinear: true})
	if err != nil {
		return err
	}
	n := npsqp{Stepper: stepper, merit: stepper.NewLagrangian()}
	for err == nil {
		err = n.iterate(ctx)
		if err == errNPSQPStep && n.Forget() {
			n.merit.Restart()
			err = nil
		}
	}
	return err
}

// iterate is steps 1 to 5 of section 3.
func (n *npsqp) iterate(ctx context.Context) error {
	if err := n.direction(ctx); err != nil {
		return err
	}
	p := n.Step.D
	search := sqp.Search{
		Start: n.merit.Begin(n.Now), Decrease: npsqpSigma, Curvature: npsqpEta,
		Noise: npsqpNoise * n.Noise(0), SlopeNoise: n.SlopeNoise(),
	}
	n.ceiling = search.Start.Value + max(search.Noise, npsqpRefund*n.credit)
	at := n.sample(min(1, npsqpStepLimit*(1+simd.NormInf(n.Now.X))/simd.NormInf(p)))
	found := n.excused(search.Start, at)
	if !found {
		at, found = search.Run(at, n.sample)
	}
	if !found || run.Negligible(at.Step, p, n.Now.X) {
		return errNPSQPStep
	}
	if rise := at.Value - search.Start.Value; rise < 0 {
		n.credit = -rise
	} else {
		n.credit -= rise
	}
	n.Learn(n.Step.Y)
	return n.Accept(ctx, n.merit.Advance(at.Step), at.Step)
}

// excused reports whether a unit step is to be taken although the merit function rises, as it
// does near a solution if the Jacobian is slightly wrong. The step must halve the violation,
// and may give back only a part of what the last descent gained.
func (n *npsqp) excused(start, at sqp.Sample) bool {
	rise := at.Value - start.Value
	return at.Step == 1 && rise > 0 && rise <= npsqpRefund*n.credit &&
		n.Infeasibility(n.Trial.C) < n.Infeasibility(n.Now.C)/2
}

// direction solves the subproblem (1.3). A Hessian that is not positive definite, as the
// paper's is, gets a shift until the step has positive curvature.
func (n *npsqp) direction(ctx context.Context) error {
	h, multiplier := n.Hessian(n.Step.Y), simd.NormInf(n.Step.Y)
	for shift := 0.0; shift < n.MostShift(); shift = n.shift {
		switch err := n.Direction(ctx, h, shift, multiplier); {
		case err == nil && n.Step.Curvature >= 0, err != nil && !sqp.NeedsShift(err):
			return err
		case shift == 0:
			n.shift = max(n.shift/npsqpShiftFall, n.LeastShift(h, err))
		default:
			n.shift = max(npsqpShiftRise*shift, n.LeastShift(h, err))
		}
	}
	return errNPSQPStep
}

// sample returns φ(α) and φ′(α), and leaves the trial point there. It spends no differences on the slope of a hopeless point.
func (n *npsqp) sample(alpha float64) sqp.Sample {
	if !n.Try(alpha, nil) {
		return sqp.Undefined(alpha)
	}
	if n.CostlyDerivatives() {
		if at := n.merit.At(alpha, n.Now, n.Trial); at.Value > n.ceiling {
			at.Slope = math.NaN()
			return at
		}
	}
	if !n.DifferentiateTrial() {
		return sqp.Undefined(alpha)
	}
	return n.merit.At(alpha, n.Now, n.Trial)
}
