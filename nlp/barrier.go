package nlp

import (
	"context"
	"errors"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/interior"
	"github.com/saddle/saddle/nlp/internal/run"
)

// barrier is Wächter and Biegler's primal-dual method, with Mehrotra's choice of μ. Package
// interior derives its steps. A filter judges them, and where it finds none, a feasibility
// phase takes the same kind of step on a quadratic penalty function.
type barrier struct {
	env      *run.Env
	stepper  *interior.Stepper
	schedule *interior.Schedule
	filter   *interior.Filter

	leaps    int // steps in a row that only the residual accepted
	crawls   int // steps in a row that crawled
	failures int // searches that failed at a feasible iterate, since one succeeded unaided
}

const (
	// maxLeaps is enough for Newton's method to converge, if rounding was all that misled the filter.
	maxLeaps = 10
	// maxCrawls in a row will not get to the constraints, and the feasibility phase takes over.
	maxCrawls = 5
	// maxFailures lets the damping grow over its whole range.
	maxFailures = 12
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
		env: env, stepper: stepper, filter: interior.NewFilter(),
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
	b.crawls++
	if !found || !s.Crawled() {
		b.crawls = 0
	}
	switch {
	case errors.Is(err, kkt.ErrInertia) && !s.Feasible(), b.crawls == maxCrawls:
		return b.restore(ctx)
	case err != nil:
		return err
	case found:
		b.leaps = 0
		if !s.Damped() {
			b.failures = 0
		}
		b.filter.Record(s)
		return s.Accept(ctx)
	case b.leaps < maxLeaps && s.Leap():
		// Near a solution, rounding hides the progress in θ and φ, but not that in the residual.
		b.leaps++
		return s.Accept(ctx)
	case b.env.Hessian.Forget():
		return nil
	case !s.Feasible():
		return b.restore(ctx)
	}
	b.failures++
	if b.failures == maxFailures {
		return run.ErrNoStep
	}
	if !b.schedule.Lower() {
		b.filter.Clear()
		s.Damp()
	}
	return nil
}

// search computes the direction, and looks along it for a point that the filter accepts.
func (b *barrier) search(ctx context.Context) (found bool, err error) {
	s := b.stepper
	if err := s.Deflate(ctx); err != nil {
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
	b.leaps, b.crawls = 0, 0
	b.schedule.Hold()
	return b.stepper.Restore(ctx, b.filter)
}
