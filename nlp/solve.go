package nlp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/nlp/internal/squares"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

// Solve finds a local solution of p. Nil settings are the defaults.
//
// It returns an error only when it refuses its arguments. Any solve that starts, even one
// that is cancelled, returns the best point that it saw, with a [Status].
func Solve(ctx context.Context, p *Problem, s *Settings) (*Result, error) {
	solver, err := NewSolver(s)
	if err != nil {
		return nil, err
	}
	return solver.solveIn(ctx, nil, p)
}

// A Solver solves one problem after another. It keeps its workspace, and the analysis of the KKT system,
// for as long as their sparsity stays the same, as it does in model predictive control. It keeps none of their values.
// What its back end has learnt about pivoting carries over too, so a result may differ in
// its last digits from that of a new solver. It serves one goroutine at a time.
// The zero value has the default settings.
type Solver struct {
	settings Settings
	direct   kkt.Solver // the default back end, once it has been needed
	bin      recycle.Bin
}

// NewSolver returns a solver with a copy of the given settings, which may be nil.
func NewSolver(s *Settings) (*Solver, error) {
	settings, err := s.withDefaults()
	if err != nil {
		return nil, err
	}
	return &Solver{settings: settings}, nil
}

// Solve is the function [Solve], with the solver's settings.
func (s *Solver) Solve(ctx context.Context, p *Problem) (*Result, error) {
	if s.settings.Tolerance == 0 { // only the zero Solver has none
		s.settings, _ = s.settings.withDefaults()
	}
	s.bin.Reclaim()
	return s.solveIn(ctx, &s.bin, p)
}

// solveIn takes the workspace from the bin, which may be nil.
func (s *Solver) solveIn(ctx context.Context, bin *recycle.Bin, p *Problem) (*Result, error) {
	d, err := p.definition()
	if err != nil {
		return nil, err
	}
	if smooth := p.smoothForm(s.settings.Method); smooth != nil {
		return s.solveSmooth(ctx, bin, d, smooth)
	}
	began := time.Now()
	counter := recycle.New(bin, run.Counter{Backend: s.fitDerivatives(&d, s.backend(&d))})
	if d.Residuals != nil {
		counter.Backend = squares.Backend(counter.Backend)
	}
	source, err := problem.NewSource(d)
	if err != nil {
		return nil, malformed(err)
	}
	v := newSolve(bin, source, counter, &s.settings, p.curvature, began)
	if crossed := crossedBounds(source); len(crossed) > 0 {
		return v.unstarted(Infeasible, fmt.Errorf("the bounds of %s cross", crossed[0].Name), crossed), nil
	}
	if err := s.settings.Method.accepts(v.Program); err != nil {
		return nil, err
	}
	if s.settings.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, began.Add(s.settings.MaxTime))
		defer cancel()
	}
	budget := problem.Budget{Points: s.settings.MaxEvaluations}
	if budget.Points > 0 {
		var cancel context.CancelCauseFunc
		ctx, cancel = context.WithCancelCause(ctx)
		defer cancel(nil)
		budget.Spent = func() { cancel(errEvaluations) }
	}
	source.SetWorkers(s.settings.Concurrency)
	source.Watch(ctx, budget)
	defer source.Release()
	return v.carryOut(ctx)
}

// fitDerivatives leaves the problem the forms of its derivatives that the back end can use. It returns
// that back end, wrapped by [kkt.Lift] if nothing else would give it the Hessian.
func (s *Solver) fitDerivatives(d *problem.Definition, backend kkt.Solver) kkt.Solver {
	takes := kkt.AbilitiesOf(backend).Forms
	if takes.MatrixFree {
		d.PreferProducts(takes.JacobianEntries)
	}
	onlyLifted := d.Lifted != nil && d.Hessian == nil
	if onlyLifted && !takes.Lifted && !takes.MatrixFree && !kkt.TakesProducts(backend) {
		backend, takes.Lifted = kkt.Lift(backend), true
	}
	d.ChooseLifted(takes.Lifted)
	if s.settings.Hessian == AutoHessian && !d.HasHessianEntries() && !kkt.TakesProducts(backend) {
		d.HessianProduct = nil
	}
	return backend
}

// backend returns the user's back end, or else the one that suits the problem's derivatives.
func (s *Solver) backend(d *problem.Definition) kkt.Solver {
	noJacobian := d.OnlyJacobianProducts() || d.Residuals.OnlyProducts()
	switch hessian := s.settings.Hessian; {
	case s.settings.KKT != nil:
		return s.settings.KKT
	case hessian == Exact && (noJacobian || !d.HasHessianEntries()), hessian == AutoHessian && noJacobian && d.HasHessian():
		return kkt.NewMINRES(nil)
	case noJacobian:
		return kkt.NewLSMR(nil)
	case s.direct == nil:
		s.direct = kkt.NewLDL(nil)
	}
	return s.direct
}

// A solve is a run, with what it takes to report on that in this package's terms.
type solve struct {
	*run.Run
	settings *Settings
	plans    []plan
	began    time.Time
}

func newSolve(bin *recycle.Bin, source *problem.Source, counter *run.Counter, s *Settings, taught hessian.Memory, began time.Time) *solve {
	v := recycle.New(bin, solve{settings: s, began: began})
	limits := run.Limits{
		Tolerance: s.Tolerance, Absolute: verdict.Absolute(s.Absolute),
		Sufficient: run.Sufficiency(s.Acceptable), MaxIterations: s.MaxIterations,
	}
	if s.Progress != nil {
		limits.Progress = v.report
	}
	feasibility := Barrier.algorithm()
	feasibility.solve, feasibility.ignoresObjective = solveFeasibility, true
	v.Run = run.New(source, counter, run.Settings{
		Limits: limits, Scaling: !s.NoScaling && !kkt.AbilitiesOf(counter).OwnUnits, BoundPush: s.Barrier.BoundPush, Taught: taught, Bin: bin,
		Interior: Barrier.algorithm().with(s, counter, bin), Feasibility: feasibility.with(s, counter, bin),
	})
	return v
}

func (v *solve) carryOut(ctx context.Context) (*Result, error) {
	v.plans = append(recycle.Make[plan](v.Program.Bin, 1)[:0], plan{method: v.settings.Method})
	switch v.settings.Method {
	case Auto:
		v.plans = v.withHomogeneous(ctx, v.autoPlans())
	case Homogeneous:
		if err := v.checkConvex(ctx); err != nil && ctx.Err() == nil {
			return nil, fmt.Errorf("%w: method %v takes linear and convex quadratic programs only, and %w; method barrier takes any problem", ErrUnsupported, Homogeneous, err)
		}
	}
	plans := recycle.Make[run.Plan](v.Program.Bin, len(v.plans))
	for k, p := range v.plans {
		plans[k] = v.complete(p)
	}
	end := v.Solve(ctx, plans)
	if v.Program.Source.Refused() {
		end = cutShort(ctx)
	}
	switch {
	case end.Outcome == run.Refused && errors.Is(end, ErrUnsupported):
		return nil, end.Cause
	case end.Outcome == run.Refused:
		return nil, fmt.Errorf("%w: %w", ErrUnsupported, end.Cause)
	case v.Best.Attempt < 0:
		return v.unstarted(Status(v.Status(end)), v.explain(end), nil), nil
	}
	res := v.result(end)
	if v.Program.Source.Refused() && end != cutShort(ctx) {
		res = v.result(cutShort(ctx)) // the last checks were refused their calls
	}
	return res, nil
}

var errEvaluations = errors.New("the limit on evaluations was reached")

// cutShort returns the end of a solve that has been refused a call.
func cutShort(ctx context.Context) run.End {
	if context.Cause(ctx) == errEvaluations {
		return run.End{Outcome: run.OutOfIterations, Cause: errEvaluations}
	}
	return run.EndOf(ctx.Err())
}

// A plan is a method, with the fields of a [run.Plan] that [Auto] varies.
type plan struct {
	method         Method
	resume, inside bool
	monotone       bool // overrides the barrier method's setting
	patience       int
}

// complete returns a plan with its drivers.
func (v *solve) complete(p plan) run.Plan {
	settings, bin := *v.settings, v.Program.Bin
	settings.Barrier.Monotone = settings.Barrier.Monotone || p.monotone
	full := run.Plan{Algorithm: p.method.algorithm().with(&settings, v.Counter, bin), Resume: p.resume, Inside: p.inside, Patience: p.patience}
	if p.method == Barrier {
		full.Square = recycle.New(bin, algorithm{solve: solveNewton}.with(&settings, v.Counter, bin))
	}
	// An active-set method loses nothing by the rows that a presolve takes out, and
	// a quasi-Newton Hessian learnt without them would be of no use to a warm start.
	if p.method == Barrier || p.method == Homogeneous {
		full.Presolve = !settings.NoPresolve && v.exactHessian() && !kkt.AbilitiesOf(v.Counter).OwnUnits
	}
	return full
}

// exactHessian reports whether the methods that prefer exact second derivatives will have them.
func (v *solve) exactHessian() bool {
	return v.settings.Hessian == Exact || v.settings.Hessian == AutoHessian && v.Program.HasHessian()
}

// gaussNewton reports whether the methods will take their Hessian from the residuals.
func (v *solve) gaussNewton() bool { return takesGaussNewton(v.Program, v.settings) }

func (v *solve) report(r run.Report) bool {
	return v.settings.Progress(Iteration{
		Number: r.Number, Method: v.plans[len(v.Attempts)-1].method, Remedy: Remedy(r.Remedy), X: r.X,
		Objective: r.Objective, PrimalError: r.Errors.Primal, DualError: r.Errors.Dual,
		StepNorm: r.Norm, StepLength: r.Length, Mu: r.Mu, Rho: r.Rho, Delta: r.Delta,
		Inner: r.Inner, Elapsed: time.Since(v.began),
	})
}
