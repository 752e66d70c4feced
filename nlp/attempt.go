package nlp

import (
	"context"
	"errors"
	"time"

	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/interior"
	"github.com/saddle/saddle/nlp/internal/monitor"
)

// A plan describes one attempt.
type plan struct {
	method Method
	// resume starts from the best point so far, and shaken from one near the user's start.
	resume, shaken bool
	// inside pushes a cold start inside its bounds, also for a method that does not need that.
	inside bool
	// monotone overrides the barrier method's setting.
	monotone bool
	// patience is as for [monitor.Monitor.Begin].
	patience int
}

var errUndefined = errors.New("the problem or its derivatives are undefined at the start, and near it")

// attempt runs one method, and returns its outcome.
func (r *run) attempt(ctx context.Context, plan plan) error {
	r.attempts = append(r.attempts, Attempt{Method: plan.method})
	before := r.monitor.Iterations
	r.monitor.Begin(plan.patience)
	outcome := r.drive(ctx, plan)
	last := &r.attempts[len(r.attempts)-1]
	last.Status, last.Iterations = r.status(outcome), r.monitor.Iterations-before
	return outcome
}

func (r *run) drive(ctx context.Context, plan plan) error {
	p, algorithm := r.problem, plan.method.algorithm()
	env := &driver.Env{Program: r.program, Monitor: r.monitor, Backend: r.counter.Solver()}
	if r.counter.MatrixFree() {
		algorithm.rescaled = false // such a back end may need the approximation's inverse
	}
	var err error
	if env.Hessian, err = algorithm.newHessian(r.program, r.settings); err != nil {
		return err
	}

	x, y, z := p.Start, p.StartY, p.StartZ
	if len(r.attempts) > 1 {
		y, z = nil, nil
	}
	if plan.resume {
		x = r.monitor.Best.X
	}
	env.Warm = len(y)+len(z) > 0
	margin := 0.0
	if algorithm.interior || plan.inside && !env.Warm {
		margin = interior.Margin(env.Warm)
	}
	var defined bool
	if env.Start, defined = r.program.Start(x, margin, plan.shaken); !defined {
		return errUndefined
	}
	if !r.settings.NoScaling {
		r.program.Scale(env.Start)
	}
	env.Y, env.Z = r.program.ImportMultipliers(y, z)
	if env.Warm {
		p.curvature.Teach(env.Hessian)
	}

	if r.program.N == 0 {
		clear(env.Y)
		if err := r.monitor.Check(ctx, env.Start, env.Y, nil, monitor.Step{}); errors.Is(err, monitor.ErrConverged) {
			return err
		}
		return monitor.ErrInfeasible
	}
	settings := *r.settings
	settings.Barrier.Monotone = settings.Barrier.Monotone || plan.monotone
	outcome := algorithm.solve(ctx, env, &settings)
	r.curvature = hessian.MemoryOf(env.Hessian)
	if r.monitor.BestAttempt < 0 {
		// The attempt ended while it estimated its first multipliers.
		r.monitor.Consider(env.Start, make([]float64, env.M), nil)
	}
	return outcome
}

func (r *run) report(m monitor.Report) bool {
	return r.settings.Progress(Iteration{
		Number: m.Number, Method: r.attempts[len(r.attempts)-1].Method, X: m.X,
		Objective: m.Objective, PrimalError: m.Primal, DualError: m.Dual,
		StepNorm: m.Norm, StepLength: m.Length, Mu: m.Mu, Rho: m.Rho, Delta: m.Delta,
		Inner: m.Inner, Elapsed: time.Since(r.began),
	})
}
