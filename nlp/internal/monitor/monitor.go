// Package monitor decides when a driver stops, and keeps a solve's best point.
//
// A driver shows each iterate to [Monitor.Check], and returns the first error that it
// gets. The errors of this package are outcomes, in the manner of io.EOF.
package monitor

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/nlp/internal/optimality"
	"github.com/saddle/saddle/nlp/internal/program"
)

// The outcomes of a driver. It may itself return ErrConverged after [Monitor.Consider], ErrInfeasible
// where it cannot reduce the violation, and ErrStalled, wrapped with its cause. None is yet a verdict.
var (
	ErrConverged  = errors.New("converged")
	ErrInfeasible = errors.New("the violation is at a stationary point")
	ErrUnbounded  = errors.New("the objective improves without limit")
	ErrStalled    = errors.New("no further progress")
	ErrMisfit     = fmt.Errorf("%w: the scales no longer fit", ErrStalled)
	ErrIterations = errors.New("the iteration limit was reached")
	ErrStopped    = errors.New("the progress callback asked to stop")
)

// Step describes how a driver came to an iterate.
type Step struct {
	Norm, Length   float64
	Mu, Rho, Delta float64
	Inner          bool
	// Convex says that the step's system, with the exact Hessian and the iterate's active set, needed no shift.
	Convex bool
}

// Report is what the progress callback learns of an iterate.
type Report struct {
	Step
	Errors    optimality.Errors // the plain ones
	Number    int
	X         []float64
	Objective float64
}

// Limits say when to stop.
type Limits struct {
	Tolerance     float64
	Absolute      optimality.Absolute
	MaxIterations int
	Progress      func(Report) bool // may be nil
}

// Watch says how one run of a driver is watched.
type Watch struct {
	// Patience is the number of iterations allowed without progress. 0 is no limit.
	Patience int
	// Refit ends the run with [ErrMisfit] once the iterate has left the scales behind.
	Refit bool
	// QuasiNewton says that a small step is no sign of a solution, so that the test must be [optimality.Strict].
	QuasiNewton bool
	// FeasibilityOnly says that the driver ignores the objective, so that its multipliers mean nothing.
	FeasibilityOnly bool
}

// An Iterate is a driver's point with its multipliers.
type Iterate struct {
	*program.Point
	Y    []float64
	Step Step
}

// A Monitor watches all attempts of one solve.
type Monitor struct {
	Limits
	// Iterations counts the iterations of all attempts.
	Iterations int
	// Errors are those of the last point measured.
	Errors Errors
	// Last is the driver's own memory for its last iterate, or for its solution. It is for use once the driver has returned.
	Last Iterate
	// Best is the best point so far, and Far the end of the last ray.
	Best Record
	Far  *Record

	program  *program.Program
	gauge    gauge
	trend    trend
	watch    Watch
	progress progress
	attempt  int
	started  bool // this run's start has been checked
}

// New returns a monitor for a solve of p.
func New(p *program.Program, limits Limits) *Monitor {
	inf := optimality.Errors{Primal: math.Inf(1), Dual: math.Inf(1)}
	columns := func() []float64 { return make([]float64, p.N) }
	return &Monitor{
		Limits: limits, program: p,
		Best: Record{p.NewSolution(), Errors{inf, inf, inf}, -1},
		gauge: gauge{
			program: p, tolerance: limits.Tolerance, absolute: limits.Absolute,
			y: make([]float64, p.M), z: columns(), stiffness: columns(),
		},
		trend: trend{x: columns()},
	}
}

// Begin starts a run of a driver, with the program's present scales, as part of the
// numbered attempt. Its first check is of its start, and is no iteration.
func (m *Monitor) Begin(attempt int, watch Watch) {
	m.attempt, m.watch, m.started, m.Last = attempt, watch, false, Iterate{}
	m.progress = progress{began: m.Iterations, at: m.Iterations, nextFit: firstFit}
	m.gauge.feasibilityOnly, m.gauge.strict = watch.FeasibilityOnly, watch.QuasiNewton
	m.trend.f = math.Inf(-1)
	m.gauge.test.Reset(&m.program.Form)
}

// Check counts and reports the differentiated iterate pt with its multipliers y, and
// returns nil if the solve goes on. z is g − Jᵀy, or nil to have it computed.
func (m *Monitor) Check(ctx context.Context, pt *program.Point, y, z []float64, step Step) error {
	first := !m.started
	if !first {
		m.Iterations++
	}
	m.started = true
	if m.watch.FeasibilityOnly {
		clear(m.gauge.y)
		y, z = m.gauge.y, pt.G
	}
	before := m.Errors.Max()
	y, z = m.consider(pt, y, z)
	m.Last = Iterate{pt, y, step}
	converged := m.Solved() && (first || !m.worthPolishing(pt, y, z, before))
	keepGoing := m.Progress == nil || m.report(pt, m.Errors.Plain, step)
	if converged {
		return ErrConverged
	}
	switch err := m.divergence(pt, y); {
	case err == ErrUnbounded:
		return err
	case !keepGoing:
		return ErrStopped
	case err != nil:
		return err
	case m.Iterations >= m.MaxIterations:
		return ErrIterations
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return m.review(pt)
}

func (m *Monitor) report(pt *program.Point, plain optimality.Errors, step Step) (keepGoing bool) {
	return m.Progress(Report{
		Step: step, Errors: plain, Number: m.Iterations,
		X: m.program.SourcePoint(pt.X), Objective: pt.F / m.program.ObjectiveScale,
	})
}

// Consider is Check without an iteration: it measures pt, keeps it if it is the best,
// and reports whether it meets the tolerance.
func (m *Monitor) Consider(pt *program.Point, y, z []float64) bool {
	y, _ = m.consider(pt, y, z)
	converged := m.Errors.Max() <= m.Tolerance
	if converged {
		m.Last = Iterate{Point: pt, Y: y}
	}
	return converged
}

// consider measures pt, keeps it if it is the best, and returns the multipliers that it was measured with.
func (m *Monitor) consider(pt *program.Point, y, z []float64) (signedY, signedZ []float64) {
	m.Errors, y, z = m.gauge.measure(pt, y, z)
	if m.better(pt) {
		m.program.Export(m.Best.Solution, pt, y, z)
		m.Best.Errors, m.Best.Attempt = m.Errors, m.attempt
	}
	return y, z
}

// Solved reports whether the best point meets the tolerance.
func (m *Monitor) Solved() bool { return m.Best.Errors.Max() <= m.Tolerance }

// worthPolishing reports whether a solve that has a solution takes one more step. The solution passes only by the
// floors of the test, and either the error has just fallen so fast that the next step should leave no doubt, or
// the last step still changed f in its leading digits, as it does in a close fit.
func (m *Monitor) worthPolishing(pt *program.Point, y, z []float64, errorBefore float64) bool {
	const fast, leading = 0.1, 1e-4
	if m.marginal(m.Best.Errors) {
		return true
	}
	unsettled := math.Abs(pt.F-m.trend.f) > max(leading, m.Tolerance)*math.Abs(pt.F)
	if m.Errors.Max() > m.Tolerance {
		return unsettled
	}
	return (unsettled || m.Errors.Max() <= fast*errorBefore) && m.gauge.test.Dual(pt, y, z, optimality.Fine) > m.Tolerance
}

// marginal reports whether a solution's plain errors are so near [Verified] that another evaluator's rounding could take them past it.
func (m *Monitor) marginal(e Errors) bool {
	const safe = Verified / 10
	return e.Plain.Max() > max(safe, m.Tolerance)
}
