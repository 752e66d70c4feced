package attempt

import (
	"context"
	"errors"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/presolve"
)

// presolved makes the first attempt on the problem's reduction, if it has one, and measures the best point on
// the problem itself. It returns where the attempt is to go on with that problem, or else nil and the verdict.
func (r *Run) presolved(ctx context.Context, plan Plan, start *origin) (*origin, error) {
	reduction := presolve.Reduce(r.Source)
	if reduction == nil {
		return start, nil
	}
	reduced := NewRun(reduction.Source, r.Counter, r.settings)
	plan.Presolve = false
	verdict := reduced.Attempt(ctx, plan)
	r.Monitor.Iterations = reduced.Monitor.Iterations
	best := reduced.Monitor.Best
	if best.Attempt < 0 {
		return start, nil
	}

	r.Source.LagrangianGradient(best.Z, best.X, 1, best.Y)
	vector.DropNonFinite(best.Z)
	reduction.Recover(best.Y, best.Z)
	reached := &origin{x: best.X, y: best.Y, z: best.Z, reached: true}
	env, err := r.newEnv(ctx, plan.Algorithm, reached, 0)
	if err != nil {
		return start, nil
	}
	env.Hessian.At(env.Start, env.Y) // from which the test knows what rounding explains
	r.Monitor.Begin(0, monitor.Watch{})
	solved := r.Monitor.Consider(env.Start, env.Y, nil)

	switch converged := errors.Is(verdict, monitor.ErrConverged); {
	case converged && solved:
		r.SecondOrder = reduced.SecondOrder // the feasible set is the same
	case converged:
		return reached, nil
	case errors.Is(verdict, monitor.ErrUnbounded), Failure(verdict) && !solved:
		// The evidence for a verdict must be about the user's own rows, and a failure may be the reduction's.
		return start, nil
	}
	return nil, verdict
}
