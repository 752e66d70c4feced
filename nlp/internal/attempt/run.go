// Package attempt takes a method from a start to a verdict. It scales the problem and places the start,
// runs the method's driver, and reviews the outcome: it verifies what that claims, or else starts the driver again.
// It is the same for every method, and knows none.
package attempt

import (
	"context"
	"errors"

	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/nlp/internal/source"
)

// An Algorithm is a driver, with what it needs.
type Algorithm struct {
	// Solve iterates until the monitor, or a failure, gives it an error to return. It never returns nil.
	Solve func(context.Context, *driver.Env) error
	// Hessian returns its source of second derivatives.
	Hessian func(*program.Program) (hessian.Source, error)
	// Interior asks for a start strictly inside the variables' bounds.
	Interior bool
	// FollowsUnits says that it adapts to the units by itself, and gains nothing by new scales.
	FollowsUnits bool
}

// A Plan describes one attempt.
type Plan struct {
	Algorithm
	// Square, if it is set, goes first on a square system. The algorithm starts afresh if it fails.
	Square *Algorithm
	// Resume starts from the best point so far.
	Resume bool
	// Inside pushes a cold start inside its bounds, also for an algorithm that does not need that.
	Inside bool
	// Presolve asks for one, if the attempt is the first and starts cold.
	Presolve bool
	// Patience is as in [monitor.Watch].
	Patience int
}

// Settings hold for all attempts of a run.
type Settings struct {
	monitor.Limits
	// Scaling lets the run choose scales.
	Scaling bool
	// BoundPush is the margin of the user's start, or 0 for the default.
	BoundPush float64
	// Feasibility is an interior method, for the search for a feasible point.
	Feasibility Algorithm
	// Taught is the Hessian that comes with a warm start.
	Taught hessian.Memory
}

// A Run is one solve, through all of its attempts. Its exported fields are for reading.
type Run struct {
	Source  *source.Source
	Program *program.Program
	Monitor *monitor.Monitor
	Counter *driver.Counter

	// Learnt is the last driver's Hessian.
	Learnt hessian.Memory
	// SecondOrder says that the solution passed that test.
	SecondOrder bool
	// Infeasible is the least violated of the verified minima of the violation, or nil.
	Infeasible *monitor.Record

	settings Settings
	number   int // of the present attempt
}

// NewRun returns a run on a source whose bounds do not cross.
func NewRun(s *source.Source, counter *driver.Counter, settings Settings) *Run {
	p := program.New(s)
	return &Run{Source: s, Program: p, Monitor: monitor.New(p, settings.Limits), Counter: counter, settings: settings, number: -1}
}

// Attempt runs one algorithm, again from each point that the review of its outcome leads to, and returns the verdict.
func (r *Run) Attempt(ctx context.Context, plan Plan) (outcome error) {
	r.number++
	from := &origin{x: r.Source.Start}
	if plan.Resume {
		from = &origin{x: r.Monitor.Best.X, reached: true}
	} else if r.number == 0 {
		if from.y, from.z = r.Source.StartY, r.Source.StartZ; plan.Presolve && !from.warm() {
			from, outcome = r.presolved(ctx, plan, from)
		}
	}
	tentative := plan.Square != nil && !plan.Resume && r.square()
	if r.number == 0 && from != nil && !from.warm() && !tentative && plan.Interior {
		from = r.warmedIfSolved(ctx, plan.Algorithm, from)
	}
	for review := (review{Run: r}); from != nil; tentative = false {
		algorithm := plan.Algorithm
		if tentative {
			algorithm = *plan.Square
		}
		var env *driver.Env
		env, outcome = r.drive(ctx, algorithm, plan, from)
		if tentative && Failure(outcome) && !r.Monitor.Solved() {
			continue
		}
		if env == nil {
			break
		}
		from, outcome = review.judge(ctx, env, outcome)
	}
	return outcome
}

// square reports whether the program is a square system of equations that can be factorized.
func (r *Run) square() bool {
	p := r.Program
	return p.N == p.M && p.N > 0 && p.FirstInequality() < 0 && r.Counter.Factorizes()
}

// drive runs a driver once. It returns no environment if that could not start.
func (r *Run) drive(ctx context.Context, algorithm Algorithm, plan Plan, from *origin) (*driver.Env, error) {
	push := 0.0
	if algorithm.Interior || plan.Inside && !from.warm() {
		push = r.margin(from)
	}
	env, err := r.newEnv(ctx, algorithm, from, push)
	if err != nil {
		return nil, err
	}
	if env.Warm && !from.reached {
		r.settings.Taught.Teach(env.Hessian)
	}
	r.Monitor.Begin(r.number, monitor.Watch{
		Patience: plan.Patience, Refit: r.settings.Scaling && !algorithm.FollowsUnits, QuasiNewton: !hessian.IsExact(env.Hessian),
	})
	if r.Program.N == 0 {
		clear(env.Y)
		if err := r.Monitor.Check(ctx, env.Start, env.Y, nil, monitor.Step{}); errors.Is(err, monitor.ErrConverged) {
			r.SecondOrder = true
			return nil, err
		}
		return nil, r.infeasibleAt(env.Start, env.ViolationWeights(env.Start))
	}

	outcome := algorithm.Solve(ctx, env)
	r.Learnt = hessian.MemoryOf(env.Hessian)
	if r.Monitor.Best.Attempt < 0 {
		// The driver ended while it estimated its first multipliers.
		r.Monitor.Consider(env.Start, make([]float64, env.M), nil)
	}
	return env, outcome
}
