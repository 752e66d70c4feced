package nlp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/optimality"
	"github.com/saddle/saddle/nlp/internal/program"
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
	return s.solve(ctx, d, p.curvature)
}

func (s *Solver) solve(ctx context.Context, d source.Definition, taught hessian.Memory) (_ *Result, err error) {
	r := &run{settings: &s.settings, began: time.Now(), counter: driver.Counter{Backend: s.backend(&d)}, taught: taught}
	if r.counter.MatrixFree() {
		d.PreferProducts(r.counter.UsesJacobianEntries())
	}
	_, lifts := r.counter.Backend.(*kkt.LDL)
	if !lifts && d.Lifted != nil && d.Hessian == nil && !r.counter.MatrixFree() && !kkt.TakesProducts(r.counter.Backend) {
		r.counter.Backend, lifts = kkt.Lift(r.counter.Backend), true
	}
	d.ChooseLifted(lifts)
	if s.settings.Hessian == AutoHessian && !d.HasHessianEntries() && d.HessianProduct != nil && !kkt.TakesProducts(r.counter.Backend) {
		d.HessianProduct = nil
	}
	if r.source, err = source.New(d); err != nil {
		return nil, malformed(err)
	}
	if crossed := crossedBounds(r.source); len(crossed) > 0 {
		return r.unstarted(Infeasible, fmt.Errorf("the bounds of %s cross", crossed[0].Name), crossed), nil
	}
	r.program = program.New(r.source)
	if err := s.settings.Method.accepts(r.program); err != nil {
		return nil, err
	}
	if s.settings.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, r.began.Add(s.settings.MaxTime))
		defer cancel()
	}
	return r.solve(ctx)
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

// A run is one solve, through all of its attempts.
type run struct {
	settings *Settings
	source   *source.Source
	program  *program.Program
	monitor  *monitor.Monitor
	counter  driver.Counter
	attempts []Attempt
	began    time.Time

	taught, learnt hessian.Memory  // from a warm start, and by the last driver
	secondOrder    bool            // the solution passed that test
	infeasible     *monitor.Record // the least violated of the verified minima of the violation
}

func (r *run) solve(ctx context.Context) (*Result, error) {
	limits := monitor.Limits{
		Tolerance: r.settings.Tolerance, Absolute: optimality.Absolute(r.settings.Absolute), MaxIterations: r.settings.MaxIterations,
	}
	if r.settings.Progress != nil {
		limits.Progress = r.report
	}
	r.monitor = monitor.New(r.program, limits)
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
	case r.monitor.Best.Attempt < 0:
		return r.unstarted(Failed, verdict, nil), nil
	}
	return r.result(verdict), nil
}
