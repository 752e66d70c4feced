// Package monitor decides when a solve ends, and keeps its best point.
//
// A driver shows each iterate to [Monitor.Check], and returns the first error that it
// gets. The errors of this package are outcomes, in the manner of io.EOF.
package monitor

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

// The outcomes of an attempt. A driver itself may return ErrConverged after [Monitor.Consider],
// ErrInfeasible at a stationary point of the violation, and ErrStalled, wrapped with its cause.
var (
	ErrConverged  = errors.New("converged")
	ErrInfeasible = errors.New("the violation is at a stationary point")
	ErrUnbounded  = errors.New("the objective improves without limit")
	ErrStalled    = errors.New("no further progress")
	ErrIterations = errors.New("the iteration limit was reached")
	ErrStopped    = errors.New("the progress callback asked to stop")
)

const (
	// Verified is the error up to which a point is feasible, or a solution.
	Verified = 1e-6
	// infinite is the size at which an objective or a variable has run off.
	infinite = 1e20
	// An attempt that has had a solution, short of the tolerance, gets this many
	// iterations to halve its error: the first count while it stays that close.
	patienceNear, patienceAway = 8, 40
)

// Step describes how a driver came to an iterate.
type Step struct {
	Norm, Length   float64
	Mu, Rho, Delta float64
	Inner          bool
}

// Report is what the progress callback learns of an iterate.
type Report struct {
	Step
	Errors
	Number    int
	X         []float64
	Objective float64
}

// Limits say when to stop.
type Limits struct {
	Tolerance     float64
	MaxIterations int
	Progress      func(Report) bool // may be nil
}

// A Monitor watches all attempts of one solve.
type Monitor struct {
	Limits
	// Iterations counts the iterations of all attempts.
	Iterations int
	// Errors are those of the last iterate checked.
	Errors Errors
	// Best is the best point so far, with its errors, and the attempt that found it.
	Best        *program.Solution
	BestErrors  Errors
	BestAttempt int

	program        *program.Program
	work, residual []float64
	attempt        int
	started        bool    // this attempt's start has been checked
	record         float64 // this attempt's error when it last halved
	recordAt       int
	patience       int // iterations allowed without halving it; 0 is no limit
}

// New returns a monitor for a solve of p.
func New(p *program.Program, limits Limits) *Monitor {
	inf := math.Inf(1)
	return &Monitor{
		Limits: limits, program: p, attempt: -1,
		Best: p.NewSolution(), BestErrors: Errors{Primal: inf, Dual: inf}, BestAttempt: -1,
		work: make([]float64, p.N), residual: make([]float64, p.M),
	}
}

// Begin starts an attempt, whose first check is of its start and is no iteration. With a
// positive patience, the attempt stalls after so many iterations without halving its error.
func (m *Monitor) Begin(patience int) {
	m.attempt++
	m.started, m.record, m.recordAt, m.patience = false, math.Inf(1), m.Iterations, patience
}

// Check counts and reports the differentiated iterate pt with its multipliers y, and
// returns nil if the solve goes on. z is g − Jᵀy, or nil to have it computed.
func (m *Monitor) Check(ctx context.Context, pt *program.Point, y, z []float64, step Step) error {
	if m.started {
		m.Iterations++
	}
	m.started = true
	m.Consider(pt, y, z)
	keepGoing := m.Progress == nil || m.Progress(Report{
		Step: step, Errors: m.Errors, Number: m.Iterations,
		X: m.program.SourcePoint(pt.X), Objective: pt.F / m.program.ObjectiveScale,
	})
	if m.Errors.Max() <= m.Tolerance {
		return ErrConverged
	}
	switch err := m.divergence(pt, y, z); {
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
	return m.stagnation()
}

// Consider is Check without an iteration: it measures pt, keeps it if it is the best,
// and reports whether it meets the tolerance.
func (m *Monitor) Consider(pt *program.Point, y, z []float64) bool {
	if z == nil {
		z = m.work
		pt.LagrangianGradient(z, y)
	}
	m.Errors = Measure(m.program, pt, y, z)
	if m.Errors.Primal <= Verified && m.Errors.Dual > 0 && simd.NormInf(pt.G) == 0 {
		// Without a gradient to balance, zero multipliers are exact.
		clear(m.residual)
		y, z, m.Errors.Dual = m.residual, pt.G, 0
	}
	if m.better(pt) {
		m.keep(pt, y, z)
	}
	return m.Errors.Max() <= m.Tolerance
}

func (m *Monitor) keep(pt *program.Point, y, z []float64) {
	m.program.Export(m.Best, pt, y, z)
	m.BestErrors, m.BestAttempt = m.Errors, m.attempt
}

// better ranks solutions by their error, then feasible points by their objective, and
// then the rest by their violation.
func (m *Monitor) better(pt *program.Point) bool {
	now, best := m.Errors, m.BestErrors
	switch solution := max(Verified, m.Tolerance); {
	case m.BestAttempt < 0:
		return true
	case min(now.Max(), best.Max()) <= solution:
		return now.Max() < best.Max()
	case max(now.Primal, best.Primal) <= Verified:
		return pt.F <= m.Best.F*m.program.ObjectiveScale
	}
	return now.Primal <= best.Primal
}

// ProvesUnbounded reports whether the differentiated point pt, which need not be an iterate,
// is feasible with an objective that has run off. It then becomes the best point.
func (m *Monitor) ProvesUnbounded(pt *program.Point, y []float64) bool {
	iterate := m.Errors
	pt.LagrangianGradient(m.work, y)
	m.Errors = Measure(m.program, pt, y, m.work)
	proved := m.divergence(pt, y, nil) == ErrUnbounded
	m.Errors = iterate
	return proved
}

// divergence ends an attempt whose objective or variables have run off.
func (m *Monitor) divergence(pt *program.Point, y, z []float64) error {
	p := m.program
	size, objective := simd.NormInf(pt.X), pt.F/math.Abs(p.ObjectiveScale)
	if objective > -infinite && size < infinite || vector.Finite(p.Lower) && vector.Finite(p.Upper) {
		return nil
	}
	if objective <= -infinite && m.BestErrors.Max() > Verified && (m.Errors.Primal <= Verified || feasibleToRounding(p, pt)) {
		if z == nil {
			z = m.work
		}
		m.keep(pt, y, z)
		return ErrUnbounded
	}
	if size < infinite*infinite && objective > -infinite*infinite {
		return nil
	}
	return errDiverged
}

var (
	errDiverged  = fmt.Errorf("%w: the iterates diverge", ErrStalled)
	errStagnated = fmt.Errorf("%w: the errors have stopped falling", ErrStalled)
)

func (m *Monitor) stagnation() error {
	now := m.Errors.Max()
	if now <= m.record/2 {
		m.record, m.recordAt = now, m.Iterations
	}
	patience := m.patience
	switch {
	case now <= Verified:
		patience = patienceNear
	case m.BestErrors.Max() <= Verified:
		patience = patienceAway
	}
	if patience > 0 && m.Iterations-m.recordAt >= patience {
		return errStagnated
	}
	return nil
}
