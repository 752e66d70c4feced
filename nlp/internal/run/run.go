// Package run takes a problem from its start to a verdict. It is the same for every method, and imports none.
//
// A solve is a sequence of legs. A leg is one run of one method's driver: the problem is scaled for
// its start, and the driver gets an [Env], and shows each iterate to the [Monitor] until it has an [End].
// Package verdict then examines what that end claims. If the solve is not finished, the first row of the
// table in remedies.go that applies gives the next leg. [Run.Solve] is that loop, and the only one that retries.
package run

import (
	"context"
	"errors"

	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/presolve"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

// A Driver is a method, with its settings.
type Driver interface {
	// Solve iterates until the monitor, or a failure, gives it an error to return. It never returns nil.
	Solve(context.Context, *Env) error
	// Hessian returns its source of second derivatives.
	Hessian(*problem.Program) (hessian.Source, error)
}

// An Algorithm is a driver, with what it needs.
type Algorithm struct {
	Driver
	// Interior asks for a start strictly inside the variables' bounds.
	Interior bool
	// FollowsUnits says that it adapts to the units by itself, and gains nothing by new scales.
	FollowsUnits bool
}

// A Plan describes one attempt, which is all the legs of one method.
type Plan struct {
	Algorithm
	// Square, if it is set, goes first on a square system of equations.
	Square *Algorithm
	// Resume starts from the best point so far, and not from the user's start.
	Resume bool
	// Inside pushes a cold start inside its bounds, also for an algorithm that does not need that.
	Inside bool
	// Presolve asks for one, if the attempt is the first and starts cold.
	Presolve bool
	// Patience is as in [Watch].
	Patience int
}

// Settings hold for all attempts of a run.
type Settings struct {
	Limits
	// Scaling lets the run choose scales.
	Scaling bool
	// BoundPush is the margin of the user's start, or 0 for the default.
	BoundPush float64
	// Interior solves any problem from inside its bounds. Feasibility minimizes the violation alone,
	// and leaves its weights of the violations in the monitor's last iterate.
	Interior, Feasibility Algorithm
	// Taught is the Hessian that comes with a warm start.
	Taught hessian.Memory
	// Bin has the memory of earlier runs. It may be nil.
	Bin *recycle.Bin
}

// A Stage is a problem with what a run has found out about it. A run that presolves has two.
type Stage struct {
	*Monitor
	Program *problem.Program
	// SecondOrder says that the solution passed that test.
	SecondOrder bool
	// LeastViolated is the least violated of the verified minima of the violation, or nil.
	LeastViolated *Record

	refuted bool    // Farkas's proof holds, whatever a later leg may take for nearly feasible
	saddle  *Record // the last solution that was left by negative curvature, or nil
}

func newStage(s *problem.Source, settings *Settings) *Stage {
	p := problem.NewProgramIn(settings.Bin, s)
	return recycle.New(p.Bin, Stage{Monitor: newMonitor(p, settings.Limits), Program: p})
}

// A leg is one run of one driver.
type leg struct {
	*Stage
	role role
	from origin
}

// A role says which driver a leg runs.
type role uint8

const (
	optimizing role = iota // the plan's algorithm
	square                 // its algorithm for a square system
	restoring              // the feasibility phase
)

// An Attempt is the record of one plan.
type Attempt struct {
	Status     verdict.Status
	Iterations int
}

// A Run is one solve. Its exported fields are for reading.
type Run struct {
	// Stage is that of the user's own problem.
	*Stage
	Counter *Counter
	// Attempts has an element for each plan that has begun, and Restarts one for each remedy that was taken.
	Attempts []Attempt
	Restarts []Restart
	// Learnt is the last driver's Hessian.
	Learnt hessian.Memory

	settings  Settings
	plans     []Plan
	reduction *presolve.Reduction

	leg   leg    // the present one
	end   End    // of that leg
	found origin // the point that an outcome of Saddle, Unconfirmed, Feasible or Plateau has led to

	standing End              // what the optimizing legs have come to so far
	used     [remedyCount]int // how often each remedy has been taken, in this attempt and on this stage
	began    int              // the iteration at which the attempt did
}

// New returns a run on a source whose bounds do not cross.
func New(s *problem.Source, counter *Counter, settings Settings) *Run {
	return recycle.New(settings.Bin, Run{Stage: newStage(s, &settings), Counter: counter, settings: settings})
}

// Solve carries out the first plan, and the others for as long as they may help. It returns how the solve ended.
func (r *Run) Solve(ctx context.Context, plans []Plan) End {
	r.plans = plans
	next, goOn := r.firstLeg(ctx), true
	for goOn {
		r.leg = next
		r.end = r.drive(ctx)
		r.conclude()
		next, goOn = r.remedy(ctx)
		if goOn {
			r.settings.Bin.Close() // there is no limit to the legs, and most solves have one
		}
	}
	return r.finalEnd(ctx)
}

// finalEnd returns how the solve ended, in view of all its legs.
func (r *Run) finalEnd(ctx context.Context) End {
	switch {
	case r.standing.Outcome != Converged && ctx.Err() != nil, r.Program.Source.Refused():
		return EndOf(ctx.Err()) // whatever seemed to fail may only have been cut short
	case r.refuted && r.standing.Outcome != Stopped:
		return End{Outcome: Infeasible}
	case !failed.has(r.standing.Outcome) || r.Acceptable(r.Best.Errors):
		return r.standing
	case r.seemsInfeasible():
		return End{Outcome: Infeasible}
	case r.saddle != nil:
		r.Best = *r.saddle
		return End{Saddle, errors.New("the point is a saddle, and the way down from it led to no solution")}
	}
	return r.standing
}

// plan returns that of the present attempt.
func (r *Run) plan() *Plan { return &r.plans[len(r.Attempts)-1] }

// firstLeg begins the first attempt. Only that takes the user's multipliers, and only that presolves.
func (r *Run) firstLeg(ctx context.Context) leg {
	r.Attempts = recycle.Make[Attempt](r.settings.Bin, len(r.plans))[:1]
	source, stage := r.Program.Source, r.Stage
	start := origin{x: source.Start, y: source.StartY, z: source.StartZ}
	if r.plan().Presolve && !start.warm() {
		r.reduction, start.x = r.presolve(ctx)
	}
	if r.reduction != nil {
		stage = newStage(r.reduction.Source, &r.settings)
	}
	first := r.opening(stage, start)
	if first.role == optimizing && r.plan().Interior && !start.warm() {
		first.from = r.warmedIfSolved(ctx, stage, start)
	}
	return first
}

// opening returns the first leg of the present plan on a stage.
func (r *Run) opening(stage *Stage, from origin) leg {
	r.used = [remedyCount]int{}
	p, plan := stage.Program, r.plan()
	isSquare := p.N == p.M && p.N > 0 && p.FirstInequality() < 0
	if isSquare && plan.Square != nil && !plan.Resume && r.Counter.Factorizes() {
		return leg{stage, square, from}
	}
	return leg{stage, optimizing, from}
}

// algorithm returns that of the present leg.
func (r *Run) algorithm() Algorithm {
	switch r.leg.role {
	case square:
		return *r.plan().Square
	case restoring:
		return r.settings.Feasibility
	}
	return r.plan().Algorithm
}

// drive runs the present leg, and returns its end as far as that is verified.
func (r *Run) drive(ctx context.Context) End {
	l, algorithm := r.leg, r.algorithm()
	env, err := r.newEnv(l.Stage, algorithm, l.from, r.margin(algorithm, l.from))
	if err != nil {
		return EndOf(err)
	}
	var end End
	if l.role == restoring {
		end = r.restore(ctx, env)
	} else {
		end = r.optimize(ctx, algorithm, env)
	}
	if l.Stage != r.Stage {
		end = r.postsolve(end)
	}
	return end
}

// optimize runs a method's driver.
func (r *Run) optimize(ctx context.Context, algorithm Algorithm, env *Env) End {
	l := r.leg
	if env.Warm && !l.from.reached {
		r.settings.Taught.Teach(env.Hessian)
	}
	l.Begin(len(r.Attempts)-1, Watch{
		Patience:    r.plan().Patience,
		Rescale:     r.settings.Scaling && !algorithm.FollowsUnits,
		QuasiNewton: !hessian.IsExact(env.Hessian),
		Brief:       env.Warm && !l.from.reached && algorithm.Interior && hessian.IsExact(env.Hessian),
	})
	if l.Program.N == 0 {
		return l.examineConstant(ctx, env)
	}
	end := EndOf(algorithm.Solve(ctx, env))
	r.Learnt = hessian.MemoryOf(env.Hessian)
	if l.Best.Attempt < 0 {
		// The driver ended while it estimated its first multipliers.
		l.Consider(env.Start, make([]float64, env.M), nil)
	}
	return l.examineNoise(r.examine(ctx, env, end))
}

// restore runs the feasibility phase.
func (r *Run) restore(ctx context.Context, env *Env) End {
	const away = 0x1p-200 // scales the objective out of sight, and rounds nothing
	scales := env.Scales()
	scales.Objective *= away
	env.Convert(env.Start, scales)
	r.leg.Begin(len(r.Attempts)-1, Watch{FeasibilityOnly: true})
	return r.examineViolation(ctx, env, EndOf(r.settings.Feasibility.Solve(ctx, env)))
}

// conclude brings up to date what the solve would report, if no remedy followed the leg that has just ended.
func (r *Run) conclude() {
	l, end, attempt := r.leg, r.end, &r.Attempts[len(r.Attempts)-1]
	r.Iterations = l.Iterations
	attempt.Iterations = r.Iterations - r.began
	switch {
	case end.Outcome == Refused && len(r.Attempts) > 1:
		return // a fallback that does not suit the problem changes nothing
	case end.Outcome == Feasible:
		// The phase has only confirmed a ray, or found a new start.
	default:
		r.standing = end
	}
	attempt.Status = r.Status(r.standing)
}

// Status returns what may be claimed after such an end.
func (r *Run) Status(end End) verdict.Status {
	switch end.Outcome {
	case Converged:
		return verdict.Optimal
	case Unbounded:
		return verdict.Unbounded
	case OutOfIterations:
		return verdict.IterationLimit
	case OutOfTime:
		return verdict.TimeLimit
	case Stopped:
		return verdict.Interrupted
	}
	switch {
	case r.refuted:
		return verdict.Infeasible
	case end.Outcome == Sufficient, end.Outcome == AtNoise, r.Acceptable(r.Best.Errors):
		return verdict.Acceptable
	case end.Outcome == Infeasible && r.seemsInfeasible():
		return verdict.Infeasible
	}
	return verdict.Failed
}
