package nlp

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/interior"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

// barrier is the regularized primal-dual method with a logarithmic barrier. Package
// interior derives its steps. A filter judges them, and where it finds none, a feasibility
// phase takes the same kind of step on a quadratic penalty function.
type barrier struct {
	*interior.Stepper
	env      *driver.Env
	schedule *interior.Schedule
	filter   *interior.Filter
	merit    interior.Merit

	leaps    int // steps in a row that only the residual accepted
	crawls   int // steps in a row that an infeasible iterate had to cut very short
	failures int // searches in a row that failed at a feasible iterate
}

const maxLeaps, maxCrawls, maxFailures = 10, 5, 12

var errRestoration = driver.Stalled("the feasibility phase found no better point")

func solveBarrier(ctx context.Context, env *driver.Env, settings *Settings) error {
	stepper, err := interior.Start(ctx, env, settings.Barrier.InitialMu)
	if err != nil {
		return err
	}
	b := barrier{
		Stepper: stepper, env: env,
		schedule: interior.NewSchedule(stepper, settings.Barrier.Monotone),
		filter:   interior.NewFilter(stepper.Now.Theta),
	}
	for err == nil {
		err = b.iterate(ctx)
	}
	return err
}

// iterate takes one step, or else changes something so that the next call can.
func (b *barrier) iterate(ctx context.Context) error {
	found, err := b.search(ctx)
	if b.crawls++; !found || b.Length > 1e-3 || b.Backtracks == 0 || b.env.Monitor.Errors.Primal < 1e-4 {
		b.crawls = 0
	}
	switch {
	case errors.Is(err, kkt.ErrInertia) && !b.feasible(), b.crawls == maxCrawls:
		return b.restore(ctx)
	case err != nil:
		return err
	case found:
		if b.LeastRho == 0 {
			b.failures = 0
		}
		b.leaps, b.LeastRho = 0, 0
		b.filter.Record(b.Trial, b.Length)
		return b.Accept(ctx)
	case b.leaps < maxLeaps && b.Leap() && b.Residuals(b.Trial, b.Mu).Max() < 0.9999*b.Residuals(b.Now, b.Mu).Max():
		// Near a solution, rounding hides the progress in θ and φ, but not that in the residual.
		b.leaps++
		return b.Accept(ctx)
	case b.env.Hessian.Forget():
		return nil
	case !b.feasible():
		return b.restore(ctx)
	}
	if b.failures++; b.failures == maxFailures {
		return driver.ErrNoStep
	}
	if b.schedule.Lower() {
		return nil
	}
	b.filter.Clear()
	b.LeastRho = min(max(100*b.Rho(), 1e-4), 1e10)
	return nil
}

// search computes the direction, and looks along it for a point that the filter accepts.
func (b *barrier) search(ctx context.Context) (found bool, err error) {
	if err := b.Deflate(ctx); err != nil {
		return false, err
	}
	corrected, err := b.schedule.Direction(ctx)
	if corrected && err == nil {
		b.filter.Aim(b.Stepper)
		if found, err = b.Search(ctx, b.filter, 1); !found && err == nil {
			err = b.Recenter(ctx)
		}
	}
	if found || err != nil {
		return found, err
	}
	return b.Search(ctx, b.filter, b.filter.Aim(b.Stepper))
}

// feasible reports whether there is no violation for the feasibility phase to reduce.
func (b *barrier) feasible() bool {
	return simd.NormInf(b.Now.R) <= min(b.env.Monitor.Tolerance, 1e-8)/100
}

// restore is the feasibility phase. It ends when the violation has halved at a point that
// the filter admits, or has fallen a hundredfold.
func (b *barrier) restore(ctx context.Context) error {
	b.leaps, b.crawls, b.LeastRho = 0, 0, 0
	b.filter.Bar(b.Now)
	b.schedule.Hold()
	mu, theta := b.Mu, b.Now.Theta
	b.merit.MaxTheta = 10 * theta
	b.Penalize()
	restored := func() bool {
		return b.Now.Theta <= theta/100 || b.Now.Theta <= theta/2 && b.filter.Admits(b.Now)
	}

	// Each round minimizes φ + ‖r‖²/2δ roughly, and the first ones then take a tenth of δ. The
	// objective and the barrier so fade, and what is left is the least-squares problem of the violation.
	const rounds, fallingRounds, roundsToInfeasible, stepsPerRound = 16, 10, 4, 20
	failedRounds := 0
	for round := 0; round < rounds && failedRounds < 4; round++ {
		delta := b.Penalty
		failedRounds++
		for range stepsPerRound {
			found, err := b.penaltyStep(ctx)
			if err != nil {
				return err
			}
			if !found {
				break
			}
			if failedRounds = 0; restored() {
				if !b.filter.Admits(b.Now) {
					b.filter.Clear()
				}
				b.Mu, b.Penalty = mu, 0
				return b.ResetMultipliers(ctx)
			}
			if b.merit.Exhausted() && b.Length > 0.1 || b.Now.Theta > 5*theta {
				break
			}
		}
		if round >= roundsToInfeasible && b.env.Monitor.StationaryViolation(b.Now.Point) {
			return monitor.ErrInfeasible
		}
		if round < fallingRounds {
			b.Penalty = delta / 10
		}
	}
	if b.env.Monitor.StationaryViolation(b.Now.Point) {
		return monitor.ErrInfeasible
	}
	return errRestoration
}

// penaltyStep takes one step of the feasibility phase, and reports whether it found one.
func (b *barrier) penaltyStep(ctx context.Context) (bool, error) {
	if err := b.Direction(ctx, b.Mu); err != nil {
		return false, err
	}
	b.merit.Aim(b.Stepper)
	found, err := b.Search(ctx, &b.merit, 1e-12)
	if found {
		err = b.Accept(ctx)
	} else {
		b.env.Hessian.Forget()
	}
	return found, err
}

// minimizeViolation is the feasibility phase on its own, for a program whose objective is scaled away. It
// minimizes ‖r‖²/2δ − μ Σ log gₖ for a falling μ, and returns its last iterate, with no error if that is feasible.
func minimizeViolation(ctx context.Context, env *driver.Env) (*program.Point, error) {
	const rounds, stepsPerRound = 30, 25
	stepper, err := interior.Start(ctx, env, 0)
	if stepper == nil {
		return nil, err
	}
	b := barrier{Stepper: stepper, env: env, merit: interior.Merit{MaxTheta: math.Inf(1)}}
	weight := 0.1 // of the barrier, against the largest squared violation
	for round := 0; round < rounds && err == nil; round++ {
		if env.Monitor.Feasible(env.Monitor.Errors) {
			return b.Now.Point, nil
		}
		b.Reweigh(weight)
		start := b.Now.Theta
		for range stepsPerRound {
			var found bool
			if found, err = b.penaltyStep(ctx); err != nil || !found || b.merit.Centred() && b.Length > 0.1 || b.Now.Theta < start/10 || env.Monitor.Feasible(env.Monitor.Errors) {
				break
			}
		}
		if weight < 1e-6 && env.Monitor.StationaryViolation(b.Now.Point) {
			break
		}
		weight = max(weight/10, 1e-14)
	}
	if err == nil && !env.Monitor.Feasible(env.Monitor.Errors) {
		err = monitor.ErrInfeasible
	}
	return b.Now.Point, err
}
