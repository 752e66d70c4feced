package nlp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/interior"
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
// It serves one goroutine at a time.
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
	if err := p.validate(); err != nil {
		return nil, err
	}
	p, err := p.withDerivatives()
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
	if s.settings.KKT != nil {
		return s.settings.KKT
	}
	if s.direct == nil {
		s.direct = kkt.NewLDL(nil)
	}
	return s.direct
}

// A run is one solve, through all of its attempts.
type run struct {
	problem  *Problem
	settings *Settings
	source   program.Source
	program  *program.Program
	monitor  *monitor.Monitor
	counter  driver.Counter
	attempts []Attempt
	began    time.Time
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

// A plan describes one attempt.
type plan struct {
	method Method
	// from replaces the user's start.
	from []float64
	// patience is as for [monitor.Monitor.Begin].
	patience int
	unscaled bool
}

var errUndefined = errors.New("the problem or its derivatives are undefined at the start, and near it")

// attempt runs one method, and returns its outcome.
func (r *run) attempt(ctx context.Context, plan plan) error {
	r.attempts = append(r.attempts, Attempt{Method: plan.method})
	before := r.monitor.Iterations
	r.monitor.Begin(plan.patience)
	outcome := r.drive(ctx, plan)
	last := &r.attempts[len(r.attempts)-1]
	last.Status, last.Iterations = r.status(outcome), r.monitor.Iterations-before
	return outcome
}

func (r *run) drive(ctx context.Context, plan plan) error {
	p, algorithm := r.problem, plan.method.algorithm()
	env := &driver.Env{Program: r.program, Monitor: r.monitor, Backend: r.counter.Solver()}
	var err error
	if env.Hessian, err = algorithm.newHessian(r.program, r.settings.Hessian, r.settings.Memory); err != nil {
		return err
	}

	x, y, z := plan.from, []float64(nil), []float64(nil)
	if x == nil {
		x, y, z = p.Start, p.StartY, p.StartZ
	}
	env.Warm = len(y)+len(z) > 0
	margin := 0.0
	if algorithm.interior {
		if margin = interior.ColdMargin; env.Warm {
			margin = interior.WarmMargin
		}
	}
	var defined bool
	if env.Start, defined = r.program.Start(x, margin); !defined {
		return errUndefined
	}
	if !r.settings.NoScaling && !plan.unscaled {
		r.program.Scale(env.Start)
	}
	env.Y, env.Z = r.program.ImportMultipliers(y, z)

	if r.program.N == 0 {
		clear(env.Y)
		if err := r.monitor.Check(ctx, env.Start, env.Y, nil, monitor.Step{}); errors.Is(err, monitor.ErrConverged) {
			return err
		}
		return monitor.ErrInfeasible
	}
	return algorithm.solve(ctx, env, r.settings)
}

func (r *run) report(m monitor.Report) bool {
	return r.settings.Progress(Iteration{
		Number: m.Number, Method: r.attempts[len(r.attempts)-1].Method, X: m.X,
		Objective: m.Objective, PrimalError: m.Primal, DualError: m.Dual,
		StepNorm: m.Norm, StepLength: m.Length, Mu: m.Mu, Rho: m.Rho, Delta: m.Delta,
		Inner: m.Inner, Elapsed: time.Since(r.began),
	})
}
