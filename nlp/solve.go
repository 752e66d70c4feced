package nlp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/attempt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/optimality"
	"github.com/saddle/saddle/nlp/internal/source"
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
	return solver.Solve(ctx, p)
}

// A Solver solves one problem after another, and keeps the analysis of the KKT system
// for as long as their sparsity stays the same, as it does in model predictive control.
// What its back end has learnt about pivoting carries over too, so a result may differ in
// its last digits from that of a new solver. It serves one goroutine at a time.
// The zero value has the default settings.
type Solver struct {
	settings Settings
	direct   kkt.Solver // the default back end, once it has been needed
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
	d, err := p.definition()
	if err != nil {
		return nil, err
	}
	began, counter := time.Now(), &driver.Counter{Backend: s.backend(&d)}
	s.fitDerivatives(&d, counter)
	src, err := source.New(d)
	if err != nil {
		return nil, malformed(err)
	}
	r := newRun(src, counter, &s.settings, p.curvature, began)
	if crossed := crossedBounds(src); len(crossed) > 0 {
		return r.unstarted(Infeasible, fmt.Errorf("the bounds of %s cross", crossed[0].Name), crossed), nil
	}
	if err := s.settings.Method.accepts(r.Program); err != nil {
		return nil, err
	}
	if s.settings.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, began.Add(s.settings.MaxTime))
		defer cancel()
	}
	return r.solve(ctx)
}

// fitDerivatives leaves the problem the forms of its derivatives that the back end can use.
func (s *Solver) fitDerivatives(d *source.Definition, counter *driver.Counter) {
	if counter.MatrixFree() {
		d.PreferProducts(counter.UsesJacobianEntries())
	}
	_, lifts := counter.Backend.(*kkt.LDL)
	if !lifts && d.Lifted != nil && d.Hessian == nil && !counter.MatrixFree() && !kkt.TakesProducts(counter.Backend) {
		counter.Backend, lifts = kkt.Lift(counter.Backend), true
	}
	d.ChooseLifted(lifts)
	if s.settings.Hessian == AutoHessian && !d.HasHessianEntries() && !kkt.TakesProducts(counter.Backend) {
		d.HessianProduct = nil
	}
}

// backend returns the user's back end, or else the one that suits the problem's derivatives.
func (s *Solver) backend(d *source.Definition) kkt.Solver {
	noJacobian := d.OnlyJacobianProducts()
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

// A run is one solve, with the attempts that it has made.
type run struct {
	*attempt.Run
	settings *Settings
	attempts []Attempt
	began    time.Time
}

func newRun(src *source.Source, counter *driver.Counter, s *Settings, taught hessian.Memory, began time.Time) *run {
	r := &run{settings: s, began: began}
	limits := monitor.Limits{Tolerance: s.Tolerance, Absolute: optimality.Absolute(s.Absolute), MaxIterations: s.MaxIterations}
	if s.Progress != nil {
		limits.Progress = r.report
	}
	r.Run = attempt.NewRun(src, counter, attempt.Settings{
		Limits: limits, Scaling: !s.NoScaling, BoundPush: s.Barrier.BoundPush, Taught: taught,
		Feasibility: Barrier.algorithm().with(s, counter),
	})
	return r
}

func (r *run) solve(ctx context.Context) (*Result, error) {
	var verdict error
	if method := r.settings.Method; method == Auto {
		verdict = r.auto(ctx)
	} else {
		verdict = r.attempt(ctx, plan{method: method})
	}
	switch {
	case errors.Is(verdict, ErrUnsupported):
		return nil, verdict
	case errors.Is(verdict, kkt.ErrUnsupported):
		return nil, fmt.Errorf("%w: %w", ErrUnsupported, verdict)
	case r.Monitor.Best.Attempt < 0:
		return r.unstarted(Failed, verdict, nil), nil
	}
	return r.result(verdict), nil
}

// A plan is a method, with the fields of an [attempt.Plan] that [Auto] varies.
type plan struct {
	method         Method
	resume, inside bool
	monotone       bool // overrides the barrier method's setting
	patience       int
}

// attempt carries out a plan, notes it in the list of attempts, and returns its verdict.
func (r *run) attempt(ctx context.Context, p plan) error {
	settings := *r.settings
	settings.Barrier.Monotone = settings.Barrier.Monotone || p.monotone
	full := attempt.Plan{Algorithm: p.method.algorithm().with(&settings, r.Counter), Resume: p.resume, Inside: p.inside, Patience: p.patience}
	if p.method == Barrier {
		square := algorithm{solve: solveNewton}.with(&settings, r.Counter)
		// An active-set method loses nothing by the rows that a presolve takes out, and
		// a quasi-Newton Hessian learnt without them would be of no use to a warm start.
		full.Square, full.Presolve = &square, !settings.NoPresolve && r.exactHessian()
	}
	r.attempts = append(r.attempts, Attempt{Method: p.method})
	before := r.Monitor.Iterations
	verdict := r.Attempt(ctx, full)
	last := &r.attempts[len(r.attempts)-1]
	last.Status, last.Iterations = r.status(verdict), r.Monitor.Iterations-before
	return verdict
}

// exactHessian reports whether the methods that prefer exact second derivatives will have them.
func (r *run) exactHessian() bool {
	return r.settings.Hessian == Exact || r.settings.Hessian == AutoHessian && r.Program.HasHessian()
}

func (r *run) report(m monitor.Report) bool {
	return r.settings.Progress(Iteration{
		Number: m.Number, Method: r.attempts[len(r.attempts)-1].Method, X: m.X,
		Objective: m.Objective, PrimalError: m.Errors.Primal, DualError: m.Errors.Dual,
		StepNorm: m.Norm, StepLength: m.Length, Mu: m.Mu, Rho: m.Rho, Delta: m.Delta,
		Inner: m.Inner, Elapsed: time.Since(r.began),
	})
}
