package nlp

import (
	"context"
	"errors"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/presolve"
	"github.com/saddle/saddle/nlp/internal/program"
)

// presolves reports whether the first attempt should have a presolve. An active-set method loses nothing
// by such rows, and a warm start has too few iterations to repay it. A quasi-Newton Hessian learnt
// on the reduction would be of no use to the next warm start.
func (r *run) presolves(plan plan, start *origin) bool {
	kind := r.settings.Hessian
	return !r.settings.NoPresolve && plan.method == Barrier && !start.warm() && r.program.HasHessian() && (kind == AutoHessian || kind == Exact)
}

// presolved makes the first attempt on the problem's reduction, if it has one, and measures the best point on
// the problem itself. It returns where the attempt is to go on with that problem, or else nil and the verdict.
func (r *run) presolved(ctx context.Context, plan plan, start *origin) (*origin, error) {
	reduction := presolve.Reduce(r.source)
	if reduction == nil {
		return start, nil
	}
	reduced := r.on(reduction)
	verdict := reduced.attempt(ctx, plan)
	r.counter, r.monitor.Iterations = reduced.counter, reduced.monitor.Iterations
	best := reduced.monitor.Best
	if best.Attempt < 0 {
		return start, nil
	}

	r.source.LagrangianGradient(best.Z, best.X, 1, best.Y)
	vector.DropNonFinite(best.Z)
	reduction.Recover(best.Y, best.Z)
	reached := &origin{x: best.X, y: best.Y, z: best.Z, reached: true}
	env, err := r.newEnv(ctx, plan.method.algorithm(), reached, 0)
	if err != nil {
		return start, nil
	}
	env.Hessian.At(env.Start, env.Y) // from which the test knows what rounding explains
	r.monitor.Begin(0, monitor.Watch{})
	solved := r.monitor.Consider(env.Start, env.Y, nil)

	switch converged := errors.Is(verdict, monitor.ErrConverged); {
	case converged && solved:
		r.secondOrder = reduced.secondOrder // the feasible set is the same
	case converged:
		return reached, nil
	case errors.Is(verdict, monitor.ErrUnbounded), failure(verdict) && !solved:
		// The evidence for a verdict must be about the user's own rows, and a failure may be the reduction's.
		return start, nil
	}
	return nil, verdict
}

// on returns a new run with the same limits and back end, for a reduction of the problem.
func (r *run) on(reduction *presolve.Reduction) *run {
	settings, p := *r.settings, program.New(reduction.Source)
	settings.NoPresolve = true
	return &run{
		settings: &settings, source: reduction.Source, program: p,
		monitor: monitor.New(p, r.monitor.Limits), counter: r.counter, began: r.began,
	}
}
