package nlp

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/interior"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
)

// A plan describes one attempt.
type plan struct {
	method Method
	// resume starts from the best point so far.
	resume bool
	// inside pushes a cold start inside its bounds, also for a method that does not need that.
	inside bool
	// monotone overrides the barrier method's setting.
	monotone bool
	// patience is as in [monitor.Watch].
	patience int
}

// An origin is where a driver starts, in the user's terms. With multipliers, the start is warm.
type origin struct {
	x, y, z []float64
	// reached says that the solve came to x itself, so that its small elements may be noise.
	reached bool
}

func (o *origin) warm() bool { return len(o.y)+len(o.z) > 0 }

// attempt runs one method, again from each point that the review of its outcome leads to, and returns the verdict.
func (r *run) attempt(ctx context.Context, plan plan) (outcome error) {
	r.attempts = append(r.attempts, Attempt{Method: plan.method})
	before := r.monitor.Iterations
	from := &origin{x: r.source.Start}
	if plan.resume {
		from = &origin{x: r.monitor.Best.X, reached: true}
	} else if len(r.attempts) == 1 {
		from.y, from.z = r.source.StartY, r.source.StartZ
		if r.presolves(plan, from) {
			from, outcome = r.presolved(ctx, plan, from)
		}
	}
	algorithm := plan.method.algorithm()
	if plan.method == Barrier && !plan.resume && r.square() {
		algorithm = newtonAlgorithm
	}
	for review := (review{run: r}); from != nil; algorithm = plan.method.algorithm() {
		var env *driver.Env
		env, outcome = r.drive(ctx, algorithm, plan, from)
		if algorithm.tentative && (failure(outcome) || outcome == errUndefined) && !r.monitor.Solved() {
			continue
		}
		if env == nil {
			break
		}
		from, outcome = review.judge(ctx, env, outcome)
	}
	last := &r.attempts[len(r.attempts)-1]
	last.Status, last.Iterations = r.status(outcome), r.monitor.Iterations-before
	return outcome
}

// square reports whether the program is a square system of equations that can be factorized.
func (r *run) square() bool {
	p := r.program
	return p.N == p.M && p.N > 0 && p.FirstInequality() < 0 && r.counter.ReportsInertia() && !r.counter.MatrixFree()
}

// drive runs a driver once. It returns no environment if that could not start.
func (r *run) drive(ctx context.Context, algorithm algorithm, plan plan, from *origin) (*driver.Env, error) {
	push := 0.0
	if algorithm.interior || plan.inside && !from.warm() {
		if push = interior.Margin(from.warm()); !from.reached {
			push = min(cmp.Or(r.settings.Barrier.BoundPush, push), interior.WidestMargin)
		}
	}
	env, err := r.newEnv(ctx, algorithm, from, push)
	if err != nil {
		return nil, err
	}
	if env.Warm && !from.reached {
		r.taught.Teach(env.Hessian)
	}
	r.monitor.Begin(len(r.attempts)-1, monitor.Watch{Patience: plan.patience, Refit: r.scaling() && !algorithm.boundsOnly})
	if r.program.N == 0 {
		clear(env.Y)
		if err := r.monitor.Check(ctx, env.Start, env.Y, nil, monitor.Step{}); errors.Is(err, monitor.ErrConverged) {
			r.secondOrder = true
			return nil, err
		}
		return nil, r.infeasibleAt(env.Start)
	}

	settings := *r.settings
	if settings.Barrier.Monotone = settings.Barrier.Monotone || plan.monotone; from.reached {
		settings.Barrier.InitialMu = 0
	}
	outcome := algorithm.solve(ctx, env, &settings)
	r.learnt = hessian.MemoryOf(env.Hessian)
	if r.monitor.Best.Attempt < 0 {
		// The driver ended while it estimated its first multipliers.
		r.monitor.Consider(env.Start, make([]float64, env.M), nil)
	}
	return env, outcome
}

// newEnv scales the program for a start at the origin, pushed inside its bounds, and returns what a driver needs there.
func (r *run) newEnv(ctx context.Context, algorithm algorithm, from *origin, push float64) (env *driver.Env, err error) {
	env = &driver.Env{Program: r.program, Monitor: r.monitor, Backend: r.counter.Solver(), Warm: from.warm(), Push: push}
	if r.counter.MatrixFree() {
		algorithm.rescaled = false // such a back end may need the approximation's inverse
	}
	if env.Hessian, err = algorithm.newHessian(r.program, r.settings); err != nil {
		return nil, err
	}
	if env.Start, err = r.place(ctx, from, push, r.program.OrdinarySizes(hessian.IsExact(env.Hessian))); err != nil {
		return nil, err
	}
	env.Y, env.Z = r.program.ImportMultipliers(from.y, from.z)
	return env, nil
}

// scaling reports whether the solver chooses scales.
func (r *run) scaling() bool { return !r.settings.NoScaling && !r.settings.RegSQP.Published }

var errUndefined = errors.New("the problem or its derivatives are undefined at the start, and near it")

// place returns the differentiated start, with the program scaled for it. The variables' scales
// come first, since the push depends on them.
func (r *run) place(ctx context.Context, from *origin, push float64, ordinary program.Range) (*program.Point, error) {
	p, pt := r.program, r.program.NewPoint()
	scales := p.GivenScales()
	if r.scaling() && !p.Ordinary(from.x, ordinary) && p.Place(pt, from.x, 0) {
		scales.Variable = p.OwnVariableScales(pt, ordinary, from.reached || from.warm())
	}
	p.Apply(scales)
	if !p.Place(pt, from.x, push) && !r.meetLinearRows(ctx, pt, from.x, push) && !p.Scatter(pt, from.x, push) {
		return nil, errUndefined
	}
	if r.scaling() {
		p.Convert(pt, p.OwnScales(pt, scales.Variable))
	}
	return pt, nil
}

// meetLinearRows places pt well inside the bounds and the linear rows, which often describe the
// domain of the other functions, and reports whether the problem is defined there.
func (r *run) meetLinearRows(ctx context.Context, pt *program.Point, x []float64, push float64) (defined bool) {
	const iterations = 100
	rows, ok := r.source.LinearRows(x)
	if !ok {
		return false
	}
	solver, _ := NewSolver(&Settings{Method: Barrier, MaxIterations: iterations, Tolerance: monitor.Verified})
	res, err := solver.solve(ctx, rows, hessian.Memory{})
	return err == nil && r.program.Place(pt, res.X, push)
}

func (r *run) report(m monitor.Report) bool {
	return r.settings.Progress(Iteration{
		Number: m.Number, Method: r.attempts[len(r.attempts)-1].Method, X: m.X,
		Objective: m.Objective, PrimalError: m.Errors.Primal, DualError: m.Errors.Dual,
		StepNorm: m.Norm, StepLength: m.Length, Mu: m.Mu, Rho: m.Rho, Delta: m.Delta,
		Inner: m.Inner, Elapsed: time.Since(r.began),
	})
}
