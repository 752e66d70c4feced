package nlp

import (
	"context"

	"github.com/saddle/saddle/nlp/internal/interior"
	"github.com/saddle/saddle/nlp/internal/run"
)

// barrier is the primal-dual method of A. Wächter and L. T. Biegler, "On the implementation of an interior-point filter
// line-search algorithm for large-scale nonlinear programming", Math. Program. 106 (2006), with Mehrotra's choice of μ.
// Package interior derives its steps. A filter judges them, and where it finds none, a restoration
// phase takes the same kind of step on a quadratic penalty function.
type barrier struct {
	env      *run.Env
	stepper  *interior.Stepper
	schedule *interior.Schedule
	filter   *interior.Filter

	softSteps int // steps in a row that only the residual accepted
	tinySteps int // steps in a row that were cut to almost nothing, far from feasibility
}

const (
	// maxSoftSteps is enough for Newton's method to converge, if rounding was all that misled the filter.
	maxSoftSteps = 10
	// maxTinySteps in a row will not get to the constraints, and the restoration phase takes over.
	maxTinySteps = 5
)

func solveBarrier(ctx context.Context, env *run.Env, settings *Settings) error {
	mu := settings.Barrier.InitialMu
	if env.Reached {
		mu = 0
	}
	stepper, err := interior.Start(ctx, env, mu)
	if err != nil {
		return err
	}
	b := barrier{
		env: env, stepper: stepper, filter: interior.NewFilter(env.Bin),
		schedule: interior.NewSchedule(stepper, settings.Barrier.Monotone),
	}
	for err == nil {
		err = b.iterate(ctx)
	}
	return err
}

// solveFeasibility minimizes the violation alone.
func solveFeasibility(ctx context.Context, env *run.Env, _ *Settings) error {
	return interior.MinimizeViolation(ctx, env)
}

// iterate takes one step, or else changes something so that the next call can.
func (b *barrier) iterate(ctx context.Context) error {
	s := b.stepper
	found, err := b.search(ctx)
	switch {
	case err != nil:
		return err
	case found:
		return b.accept(ctx)
	case s.AbandonApproximation():
		return nil
	case b.softSteps < maxSoftSteps && s.SoftRestoration():
		// Near a solution, rounding hides the progress in θ and φ, but not that in the residual.
		b.softSteps++
		return s.Accept(ctx)
	case b.env.Hessian.Forget():
		return nil
	case !s.Feasible():
		return b.restore(ctx)
	case b.schedule.Lower():
		// No step improves on a feasible point, so its barrier problem is solved as well as it can be.
		return nil
	}
	return run.ErrNoStep
}

// accept moves to the point that the search has found, unless such steps have long been of no use.
func (b *barrier) accept(ctx context.Context) error {
	s := b.stepper
	b.softSteps = 0
	b.tinySteps++
	if !s.TinyStep() {
		b.tinySteps = 0
	}
	if b.tinySteps == maxTinySteps {
		return b.restore(ctx)
	}
	b.filter.Record(s)
	return s.Accept(ctx)
}

// search computes the direction, and looks along it for a point that the filter accepts.
func (b *barrier) search(ctx context.Context) (found bool, err error) {
	s := b.stepper
	if err := s.CheckMultipliers(ctx); err != nil {
		return false, err
	}
	corrected, err := b.schedule.Direction(ctx)
	if corrected && err == nil {
		b.filter.Aim(s)
		found, err = s.Search(ctx, b.filter, 1)
		if !found && err == nil {
			err = s.Recenter(ctx)
		}
	}
	if found || err != nil {
		return found, err
	}
	return s.Search(ctx, b.filter, b.filter.Aim(s))
}

func (b *barrier) restore(ctx context.Context) error {
	b.softSteps, b.tinySteps = 0, 0
	b.schedule.Hold()
	return b.stepper.Restore(ctx, b.filter)
}
