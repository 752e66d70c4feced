package run

import (
	"context"
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

// Step describes how a driver came to an iterate.
type Step struct {
	Norm, Length   float64
	Mu, Rho, Delta float64
	// Approximate says that the system was not Newton's, apart from any shift.
	Approximate bool
	Inner       bool
	// Convex says that the step's system, with the exact Hessian and the iterate's active set, needed no shift.
	Convex bool
	// Proving says that the driver has [Proofs] checked, so that its iterates may run off.
	Proving bool
}

// Report is what the progress callback learns of an iterate.
type Report struct {
	Step
	Errors    verdict.Residuals // the plain ones
	Remedy    Remedy            // that led to this start of a leg
	Number    int
	X         []float64
	Objective float64
}

// Limits say when to stop.
type Limits struct {
	Tolerance     float64
	Absolute      verdict.Absolute
	Sufficient    Sufficiency
	MaxIterations int
	Progress      func(Report) bool // may be nil
}

// Sufficiency is an nlp.AcceptableLimits.
type Sufficiency struct {
	Tolerance, Violation, ObjectiveChange float64
	Iterations                            int
}

// Watch says how one leg is watched.
type Watch struct {
	// Patience is the number of iterations allowed without progress. 0 is no limit.
	Patience int
	// Rescale ends the leg as [Misscaled] once the iterate has left the scales behind.
	Rescale bool
	// QuasiNewton says that a small step is no sign of a solution, so that the test must be [verdict.Strict].
	QuasiNewton bool
	// Brief says that the leg should take only a few of Newton's steps, so that probes would be much of its cost.
	Brief bool
	// FeasibilityOnly says that the driver ignores the objective, so that its multipliers mean nothing.
	FeasibilityOnly bool
}

// An Iterate is a driver's point with its multipliers.
type Iterate struct {
	*problem.Point
	Y    []float64
	Step Step
}

// A Monitor decides when a driver stops, and keeps the best point of all legs. A driver
// shows each iterate to [Monitor.Check], and returns the first error that it gets.
type Monitor struct {
	Limits
	*verdict.Gauge
	// Iterations counts the iterations of all attempts.
	Iterations int
	// Errors are those of the last point measured.
	Errors verdict.Errors
	// Last is the driver's own memory for its last iterate, or for its solution. It is for use once the driver has returned.
	Last Iterate
	// Best is the best point so far, and Far the end of the last ray.
	Best Record
	Far  *Record

	lowest   lowest
	program  *problem.Program
	trend    trend
	watch    Watch
	progress progress
	attempt  int
	remedy   Remedy // that is yet to be reported
	started  bool   // this leg's start has been checked

	hearing    hearing
	withheld   bool // the last point measured would have been acceptable, but is rough
	surprised  bool // the last leg got stuck on forward differences, or on noise that it had not allowed for
	suspicious bool // so all later ones have accurate differences, and measure the noise at once
}

func newMonitor(p *problem.Program, limits Limits) *Monitor {
	m := recycle.New(p.Bin, Monitor{
		Limits: limits, Gauge: verdict.NewGauge(p, limits.Tolerance, limits.Absolute),
		Best: Record{Solution: p.NewSolution()}, program: p, trend: trend{x: p.Vector(p.N)},
	})
	m.lowest = lowest{x: p.Vector(len(m.Best.X)), f: math.Copysign(math.Inf(1), p.ObjectiveScale)}
	m.forgetBest()
	return m
}

// Begin starts a leg, with the program's present scales, as part of the
// numbered attempt. Its first check is of its start, and is no iteration.
func (m *Monitor) Begin(attempt int, watch Watch) {
	m.attempt, m.watch, m.started, m.Last = attempt, watch, false, Iterate{}
	m.progress = progress{began: m.Iterations, at: m.Iterations, nextScaleCheck: firstScaleCheck}
	m.trend.f = math.Inf(-1)
	m.hearing = hearing{spent: m.program.Source.Counts().Functions, wait: idleEvaluations}
	m.Reset(watch.FeasibilityOnly, watch.QuasiNewton)
	if watch.Brief {
		m.SpareProbes()
	}
}

// Check counts and reports the differentiated iterate pt with its multipliers y, and
// returns nil if the solve goes on. z is g − Jᵀy, or nil to have it computed.
// If pt is rough, Check may replace its derivatives with accurate ones, and z with them.
func (m *Monitor) Check(ctx context.Context, pt *problem.Point, y, z []float64, step Step) error {
	first := !m.started
	if !first {
		m.Iterations++
	}
	m.started = true
	before := m.Errors.Max()
	y, z = m.considerIterate(pt, y, z)
	m.Last = Iterate{pt, y, step}
	contraction := verdict.Contraction{Error: m.Errors.Max() / before, Gain: pt.F - m.trend.f, Shifted: step.Rho > 0 || step.Approximate}
	converged := m.Solved()
	if converged && !first {
		converged = !m.marginal(m.Best.Errors, m.Best.F) && m.Settled(pt, y, z, m.Errors, contraction)
	}
	keepGoing := m.Progress == nil || m.report(pt, m.Errors.Plain, step)
	if converged {
		return End{Outcome: Converged}
	}
	change := math.Abs(pt.F-m.trend.f) / max(math.Abs(m.program.ObjectiveScale), math.Abs(pt.F))
	diverged := m.divergence(pt, y)
	switch {
	case diverged == End{Outcome: Unbounded}:
		return diverged
	case !keepGoing:
		return End{Outcome: Stopped}
	case diverged != nil:
		return diverged
	case m.sufficient(pt, change):
		return End{Outcome: Sufficient}
	case m.Iterations >= m.MaxIterations:
		return End{Outcome: OutOfIterations}
	case ctx.Err() != nil:
		return ctx.Err()
	}
	if err := m.listen(pt, y, z, math.Abs(contraction.Gain)); err != nil {
		return err
	}
	return m.review(pt)
}

func (m *Monitor) report(pt *problem.Point, plain verdict.Residuals, step Step) (keepGoing bool) {
	remedy := m.remedy
	m.remedy = NoRemedy
	return m.Progress(Report{
		Step: step, Errors: plain, Remedy: remedy, Number: m.Iterations,
		X: m.program.SourcePoint(pt.X), Objective: pt.F / m.program.ObjectiveScale,
	})
}

// sufficient reports whether pt ends a long enough run of iterates within the acceptable limits.
func (m *Monitor) sufficient(pt *problem.Point, objectiveChange float64) bool {
	limits := m.Sufficient
	within := limits.Iterations > 0 && m.Errors.Plain.Max() <= limits.Tolerance
	within = within && (limits.Violation == 0 || verdict.Violation(&m.program.Form, pt) <= limits.Violation)
	within = within && (limits.ObjectiveChange == 0 || objectiveChange <= limits.ObjectiveChange)
	if !within {
		m.progress.sufficient = 0
		return false
	}
	m.progress.sufficient++
	return m.progress.sufficient >= limits.Iterations
}

// Consider is Check without an iteration: it measures pt, keeps it if it is the best,
// and reports whether it meets the tolerance.
func (m *Monitor) Consider(pt *problem.Point, y, z []float64) bool {
	y, _ = m.consider(pt, y, z)
	converged := m.Errors.Max() <= m.Tolerance
	if converged {
		m.Last = Iterate{Point: pt, Y: y}
	}
	return converged
}

// considerIterate is consider for an iterate, whose differences it makes as accurate as they must be.
func (m *Monitor) considerIterate(pt *problem.Point, y, z []float64) (signedY, signedZ []float64) {
	signedY, signedZ = m.consider(pt, y, z)
	if !m.chooseDifferences(pt, signedY, signedZ) {
		return signedY, signedZ
	}
	if z != nil && m.program.M > 0 {
		pt.LagrangianGradient(z, y)
	} else {
		copy(z, pt.G) // which z may be
	}
	signedY, signedZ = m.consider(pt, y, z)
	m.chooseDifferences(pt, signedY, signedZ) // the forward errors are now up to date, and may be smaller
	return signedY, signedZ
}

// consider measures pt, keeps it if it is the best, and returns the multipliers that it was measured with.
func (m *Monitor) consider(pt *problem.Point, y, z []float64) (signedY, signedZ []float64) {
	m.Errors, y, z = m.Measure(pt, y, z)
	m.withholdIfRough(pt)
	m.noteLowest(pt)
	if m.better(pt, y) {
		m.program.Export(m.Best.Solution, pt, y, z)
		m.Best.Errors, m.Best.Attempt = m.Errors, m.attempt
	}
	return y, z
}

// Solved reports whether the best point meets the tolerance.
func (m *Monitor) Solved() bool { return m.Best.Errors.Max() <= m.Tolerance }

// marginal reports whether a solution with the objective f is worth a few more steps, which may round better. It is
// blurred, or its plain errors are so near [verdict.Verified] that another evaluator's rounding could take them past it.
func (m *Monitor) marginal(e verdict.Errors, f float64) bool {
	const safe = verdict.Verified / 10
	return e.Plain.Max() > max(safe, m.Tolerance) || m.Blurred(e, f)
}

// Blurred reports whether the rounding of x leaves too large an error in a solution with the objective f for it to be called optimal.
func (m *Monitor) Blurred(e verdict.Errors, f float64) bool {
	const mostRounding = 1e-3 // beyond it, a check by hand would not find three digits of the balance of forces
	return e.Unexcused > max(mostRounding, m.Tolerance)*max(1, math.Abs(f))
}
