package nlp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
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
	began := time.Now()
	if s.settings.Tolerance == 0 { // only the zero Solver has none
		s.settings, _ = s.settings.withDefaults()
	}
	if err := p.validate(); err != nil {
		return nil, err
	}
	p, err := p.withZeroedDestinations().withDerivatives()
	if err != nil {
		return nil, err
	}
	r := &run{problem: p, settings: &s.settings, began: began, counter: driver.Counter{Backend: s.backend(p)}}
	if r.source, err = p.source(r.counter.MatrixFree()); err != nil {
		return nil, err
	}
	if crossed := p.crossedBounds(&r.source); len(crossed) > 0 {
		return r.unstarted(Infeasible, fmt.Errorf("the bounds of %s cross", crossed[0].Name), crossed), nil
	}
	if s.settings.Hessian == AutoHessian && r.source.Hessian == nil && r.source.HessianProduct != nil && !takesProducts(ctx, r.counter.Backend) {
		r.source.HessianProduct = nil
	}
	r.program = program.New(r.source)
	if err := s.settings.Method.accepts(p, r.program); err != nil {
		return nil, err
	}
	if s.settings.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, began.Add(s.settings.MaxTime))
		defer cancel()
	}
	return r.solve(ctx)
}

// backend returns the user's back end, or else the one that suits the derivatives of p.
func (s *Solver) backend(p *Problem) kkt.Solver {
	_, m := p.Dims()
	noJacobian := m > 0 && p.Jacobian == nil
	switch hessian := s.settings.Hessian; {
	case s.settings.KKT != nil:
		return s.settings.KKT
	case hessian == Exact && (noJacobian || p.Hessian == nil),
		hessian == AutoHessian && noJacobian && (p.Hessian != nil || p.HessianProduct != nil):
		return kkt.NewMINRES(nil)
	case noJacobian:
		return kkt.NewLSMR(nil)
	case s.direct == nil:
		s.direct = kkt.NewLDL(nil)
	}
	return s.direct
}

// takesProducts asks a back end whether it can do with products for H.
func takesProducts(ctx context.Context, backend kkt.Solver) bool {
	return !errors.Is(backend.Prepare(ctx, &kkt.System{H: krylov.Func(1, func(dst, x []float64) { dst[0] = x[0] })}), kkt.ErrUnsupported)
}

// A run is one solve, through all of its attempts.
type run struct {
	problem   *Problem
	settings  *Settings
	source    program.Source
	program   *program.Program
	monitor   *monitor.Monitor
	counter   driver.Counter
	attempts  []Attempt
	began     time.Time
	curvature hessian.Memory // of the last attempt
}

func (r *run) solve(ctx context.Context) (*Result, error) {
	limits := monitor.Limits{Tolerance: r.settings.Tolerance, MaxIterations: r.settings.MaxIterations}
	if r.settings.Progress != nil {
		limits.Progress = r.report
	}
	r.monitor = monitor.New(r.program, limits)
	var outcome error
	if method := r.settings.Method; method == Auto {
		outcome = r.auto(ctx)
	} else {
		outcome = r.attempt(ctx, plan{method: method})
	}
	switch {
	case errors.Is(outcome, ErrUnsupported):
		return nil, outcome
	case errors.Is(outcome, kkt.ErrUnsupported):
		return nil, fmt.Errorf("%w: %w", ErrUnsupported, outcome)
	case r.monitor.BestAttempt < 0:
		return r.unstarted(Failed, outcome, nil), nil
	}
	return r.result(outcome), nil
}
