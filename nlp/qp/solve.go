package qp

// Three phases share one linear system, and each hands its guesses to one test of
// optimality:
//
//   - exchange solves on a guessed active set and swaps all that is wrong with it. From
//     a good guess nothing is faster, and it ends each of the other two.
//   - interior finds the active set of a convex problem, or a proof that it has no solution,
//     in a number of steps that hardly depends on how many constraints change.
//   - descend minimizes an augmented Lagrangian. It converges from anywhere, stays near
//     its start on a nonconvex problem, and proves infeasibility and unboundedness.

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

// Solve solves p. It returns an error only for invalid arguments, or when the back end
// cannot take the problem; every other end is a [Status].
func Solve(ctx context.Context, p *Problem, s *Settings) (*Result, error) {
	return new(Workspace).Solve(ctx, p, s)
}

// A Workspace solves one problem after another. While their sparsity patterns stay the
// same it keeps its analysis, and allocates nothing. The zero value is ready to use.
type Workspace struct{ solver solver }

// Solve is like the function [Solve]. The result belongs to the workspace, and is valid until its next solve.
func (w *Workspace) Solve(ctx context.Context, p *Problem, s *Settings) (*Result, error) {
	return w.solver.solve(ctx, p, s)
}

// A solver is the state of a workspace. It stands apart, so that what it embeds is not exported.
type solver struct {
	program
	system     system
	firstOrder bool

	start, candidate, best, saddle point
	bestErrors                     verdict.Residuals
	ceiling                        float64 // a solution's objective is no higher
	factorized                     bool    // the best point's working set was factorized, and had the right inertia
	minimizer                      bool    // as [Result.SecondOrder]

	ray, origin, farkas []float64 // certificates, empty until they are found
	prover              verdict.Prover
	tangent             []float64 // that is tested for a ray
	metric, pull        []float64 // the objective of a projection

	work      []float64 // of length n + m
	exchanger exchanger
	interior  interior
	descent   descent
	result    Result
}

func (w *solver) solve(ctx context.Context, p *Problem, s *Settings) (*Result, error) {
	if err := p.validate(); err != nil {
		return nil, err
	}
	n, m := p.Dims()
	settings, err := s.withDefaults(n + m)
	if err != nil {
		return nil, err
	}
	w.tolerance, w.slack, w.firstOrder = settings.Tolerance, settings.Slack, settings.FirstOrder
	w.load(p)
	w.system.load(&w.program, &settings)
	w.begin(p)

	switch end := w.run(ctx); {
	case end == succeeded && w.tolerance >= problem.Rounding:
		return w.report(Optimal), nil
	case end == succeeded:
		return w.report(Acceptable), nil
	case end == infeasible:
		return w.report(Infeasible), nil
	case end == unbounded:
		return w.report(Unbounded), nil
	case end == outOfIterations:
		return w.report(IterationLimit), nil
	case end.isSetback() && w.bestErrors.Max() <= mostExcused && w.onlyRounding(w.weighedBest()) && w.checkDescent() == succeeded:
		return w.report(Acceptable), nil
	case end.isSetback():
		return w.report(Failed), nil
	case ctx.Err() == context.DeadlineExceeded:
		return w.report(TimeLimit), nil
	case ctx.Err() != nil:
		return w.report(Interrupted), nil
	}
	return nil, w.system.failure
}

// begin sets the start, which is the first best point.
func (w *solver) begin(p *Problem) {
	start, n := &w.start, w.N
	for _, pt := range [...]*point{start, &w.candidate, &w.best} {
		pt.resize(n, w.M)
	}
	w.work = resize(w.work, n+w.M)
	clear(start.v)
	clear(start.y)
	copy(start.v, p.Start)
	copy(start.y, p.StartZ)
	copy(start.y[n:], p.StartY)
	for j := range n {
		start.v[j] = max(w.Lower[j], min(start.v[j], w.Upper[j]))
	}
	for k, y := range start.y {
		if k < n && y == 0 && w.restsOnPenalty(start, k) {
			y = w.G[k]
		}
		start.activity[k] = w.activityOf(k, y)
		start.y[k] = w.admissible(k, start.activity[k], y)
	}
	w.judge.reset(&w.Program, start.v[:n])
	w.evaluate(start)
	w.weigh(start)
	w.releaseIdle(start, start)
	w.ceiling, w.minimizer, w.ray, w.farkas = math.Inf(1), false, w.ray[:0], w.farkas[:0]
	if w.feasible(start) {
		w.ceiling = w.objective(start)
	}
	w.keep(start)
}

// smallProblem is the n + m up to which descent is tried before the interior phase. It
// is then as fast, and gives the smaller multipliers where they are not unique.
const smallProblem = 200

// smallSteps is how long it is tried. That is one step for each constraint, and a descent that needs more is creeping towards a proof.
const smallSteps = smallProblem

// nearbySteps is how long descent looks for a stationary point near the start of a large nonconvex problem.
const nearbySteps = 20

func (w *solver) run(ctx context.Context) outcome {
	if w.BoundsCross() {
		return infeasible
	}
	if w.N+w.M == 0 {
		return succeeded
	}
	// From a solution, only rounding could lead away. But a step of SQP has use for whatever can be gained.
	var end outcome
	if w.firstOrder || w.bestErrors.Max() > w.tolerance || w.checkDescent() != succeeded {
		end = w.search(ctx)
	}
	if end == succeeded && !w.firstOrder {
		end = w.leaveSaddles(ctx)
	}
	if end == unbounded {
		return w.confirmUnbounded(ctx)
	}
	return end
}

// search runs the phases in the order that suits the problem, until one gives a verdict.
func (w *solver) search(ctx context.Context) outcome {
	end := w.exchange(ctx, &w.start, coldExchanges)
	if end == nonconvex && w.M > 0 && w.holdsAll(&w.exchanger.point) {
		// The usual δ may be too slack to hold ill-conditioned rows against negative curvature.
		w.exchanger.delta = tightProximity
		end = w.exchange(ctx, &w.start, coldExchanges)
	}
	switch {
	case !end.isSetback():
		return end
	case end == nonconvex && w.firstOrder && w.holdsAll(&w.exchanger.point):
		// The curvature is negative on the null space of A, along which nothing can stop x.
		return unbounded
	case end == nonconvex && w.N+w.M > smallProblem:
		// The interior phase would leave the neighbourhood of the start.
		end = w.descend(ctx, nearbySteps)
		if !end.isSetback() {
			return end
		}
	}
	return w.solveCold(ctx)
}

// solveCold runs the two phases that need no good start, and first the one that suits the problem's size.
func (w *solver) solveCold(ctx context.Context) outcome {
	if w.N+w.M <= smallProblem {
		if end := w.descend(ctx, smallSteps); !end.isSetback() {
			return end
		}
		if w.descent.budget >= 0 { // more steps would not have helped it
			return w.followPath(ctx)
		}
	}
	if end := w.followPath(ctx); !end.isSetback() {
		return end
	}
	return w.descend(ctx, math.MaxInt)
}

// offer rounds p, keeps it if it is the best so far, and reports whether it is a solution.
func (w *solver) offer(p *point) bool {
	w.round(&w.candidate, p)
	errors := w.measure(&w.candidate, max(w.tolerance, w.bestErrors.Max()))
	solved := errors.Max() <= w.tolerance
	if solved || errors.Max() < w.bestErrors.Max() {
		w.best, w.candidate, w.bestErrors, w.factorized = w.candidate, w.best, errors, false
	}
	return solved
}

// keep makes p, rounded, the best point.
func (w *solver) keep(p *point) {
	w.round(&w.best, p)
	w.bestErrors = w.measure(&w.best, math.Inf(1))
	w.factorized = false
}

func (w *solver) report(status Status) *Result {
	p, n := &w.best, w.N
	w.result = Result{
		Status: status, Objective: w.objective(p),
		X: p.v[:n:n], Constraints: p.v[n:], Z: p.y[:n:n], Y: p.y[n:],
		BoundActivity: p.activity[:n:n], ConstraintActivity: p.activity[n:],
		PrimalError: w.bestErrors.Primal, DualError: w.bestErrors.Dual, Iterations: w.system.backEnd.prepared,
	}
	switch {
	case status == Optimal || status == Acceptable:
		w.result.SecondOrder = w.minimizer
	case status == Infeasible && len(w.farkas) > 0:
		w.result.Farkas = w.farkas
	case status == Unbounded && len(w.ray) > 0:
		w.result.Ray = w.ray
	}
	return &w.result
}

// weighedBest returns the best point with its units, which few uses of it need.
func (w *solver) weighedBest() *point {
	w.weigh(&w.best)
	return &w.best
}
