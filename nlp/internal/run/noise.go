package run

// A problem without second derivatives, or with differences for its first, may be a simulation with few good digits.
// Its noise sets the slack of a line search and the point at which to stop, as in A. S. Berahas, R. H. Byrd and J. Nocedal,
// "Derivative-free optimization of noisy functions via quasi-Newton methods", SIAM J. Optim. 29 (2019).

import (
	"fmt"
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

const (
	// forwardMargin is how far the imbalances must stand above the error of forward differences, for those to serve.
	forwardMargin = 20
	// nearlyFeasible is the violation above which the imbalances are not yet what a step has to mend.
	nearlyFeasible = 1e-3
	// idleEvaluations without progress cost ten times what it does to measure the noise. Each later measurement waits twice as long.
	idleEvaluations = 100
	// deviations of noise cover the difference between two values.
	deviations = 4
	// After quietSteps that changed f by no more than that, imbalances within quietMargin times their noise end a leg.
	// A method that has failed by itself has had its chance, and ends there within the wider margin.
	quietSteps, quietMargin, failedMargin = 3, 10, 100
	// staleFall is that of |f| after which its noise is measured again.
	staleFall = 16
)

// hearing is what a leg knows of the noise.
type hearing struct {
	*problem.Noise         // nil until it has been measured
	at             int     // the iteration at which it was
	size           float64 // |f| then
	slack          float64
	quiet          int // steps in a row that changed f by no more than the slack
	spent, wait    int // the evaluations at the last progress, and the number more that earn a measurement
}

// Slack returns the rise in a merit function that noise explains. It is 0 unless noise has been suspected.
func (m *Monitor) Slack() float64 { return m.hearing.slack }

// SlopeSlack returns the error that noise, or the last differences, leave in the slope of f − yᵀc along d.
func (m *Monitor) SlopeSlack(y, d []float64) (slack float64) {
	for j, doubt := range m.doubt(y) {
		slack += doubt * math.Abs(d[j])
	}
	return slack
}

// doubt returns the error in each element of g − Jᵀy, or nil if none is known.
func (m *Monitor) doubt(y []float64) []float64 {
	if h := &m.hearing; h.Noise != nil && h.Z != nil {
		return h.Z
	}
	return m.program.Doubt(y)
}

// mayBeNoisy reports whether the problem is of the kind that is watched for noise.
func (m *Monitor) mayBeNoisy() bool {
	return !m.watch.FeasibilityOnly && (m.program.Source.Estimated() || !m.program.HasHessian())
}

// chooseDifferences settles how the next points are differenced, once pt has been measured with y and z.
// If forward differences no longer serve, it gives pt accurate ones too, and reports that it has changed.
func (m *Monitor) chooseDifferences(pt *problem.Point, y, z []float64) (sharpened bool) {
	source := m.program.Source
	if !source.Estimated() {
		return false
	}
	accurate := m.suspicious || m.watch.FeasibilityOnly || m.withheld || m.Acceptable(m.Errors) || m.outgrowsForward(pt, y, z)
	source.SetAccurate(accurate)
	return accurate && pt.Rough && m.program.Sharpen(pt)
}

// outgrowsForward reports whether the imbalances at pt are too small for forward differences.
func (m *Monitor) outgrowsForward(pt *problem.Point, y, z []float64) bool {
	if m.Errors.Primal > nearlyFeasible {
		return false
	}
	var gain, lost float64
	for j, doubt := range m.program.ForwardDoubt(y) {
		size := m.program.Reach(j, pt.X[j])
		gain, lost = max(gain, m.gain(pt, j, z[j], size)), max(lost, doubt*size)
	}
	return gain <= forwardMargin*lost
}

// gain returns what the imbalance z could lower f by, if variable j moved by its size or to its bound.
func (m *Monitor) gain(pt *problem.Point, j int, z, size float64) float64 {
	return math.Abs(z) * min(size, problem.Distance(z, pt.X[j], m.program.Lower[j], m.program.Upper[j]))
}

// withholdIfRough keeps the errors of a point with forward differences from making it a solution.
func (m *Monitor) withholdIfRough(pt *problem.Point) {
	m.withheld = pt.Rough && m.Acceptable(m.Errors)
	if m.withheld {
		m.Errors.Own.Dual = 2 * max(verdict.Verified, m.Tolerance)
		m.Errors.Dual = max(m.Errors.Dual, m.Errors.Own.Dual)
	}
}

// listen follows the noise along a leg, whose last step has changed f by so much. It returns the leg's end, once that is at the noise.
func (m *Monitor) listen(pt *problem.Point, y, z []float64, change float64) error {
	if !m.mayBeNoisy() {
		return nil
	}
	h, source := &m.hearing, m.program.Source
	spent := source.Counts().Functions
	if m.progress.at >= m.Iterations-1 {
		h.spent = spent
	}
	switch {
	case spent-h.spent >= h.wait:
		h.spent, h.wait = spent, 2*h.wait
		m.measureNoise(pt, y)
	case h.Noise == nil && m.expectsNoise(pt), h.Noise != nil && staleFall*math.Abs(pt.F) < h.size:
		m.measureNoise(pt, y)
	case h.Noise == nil:
		return nil
	}

	m.setSlack(pt, y)
	h.quiet++
	if !(change <= h.slack+Roundoff*math.Abs(pt.F)) {
		h.quiet = 0
	}
	if h.quiet < quietSteps || !m.withinNoise(pt, y, z, quietMargin) {
		return nil
	}
	if h.at < m.Iterations-h.quiet {
		m.measureNoise(pt, y) // what was measured elsewhere verifies nothing here
	}
	switch {
	case !m.withinNoise(pt, y, z, quietMargin):
	case m.Solved():
		return End{Outcome: Converged}
	case m.settleAtNoise(pt, y, z):
		return m.atNoise()
	}
	return nil
}

// expectsNoise reports whether something other than idleness has given a sign of it.
func (m *Monitor) expectsNoise(pt *problem.Point) bool {
	heldBack := m.differencedFit() && m.Errors.Own.Max() <= m.Tolerance
	return m.suspicious || !pt.Rough && (heldBack || m.program.Source.Noisy())
}

// differencedFit reports whether the problem is a fit by differences. Its steps are Newton's, so
// that a few of them reach the error of those, and more only draw that error anew.
func (m *Monitor) differencedFit() bool {
	return m.program.HasResiduals() && m.program.Source.Estimated()
}

func (m *Monitor) measureNoise(pt *problem.Point, y []float64) {
	h := &m.hearing
	h.Noise, h.at, h.size = m.program.MeasureNoise(pt, y), m.Iterations, math.Abs(pt.F)
	m.setSlack(pt, y)
}

// setSlack counts the rows' noise only near feasibility. Elsewhere the multipliers are no prices, and may be huge.
func (m *Monitor) setSlack(pt *problem.Point, y []float64) {
	h := &m.hearing
	h.slack = deviations * h.F
	if m.Errors.Primal <= nearlyFeasible || m.violatedWithin(pt, failedMargin) {
		h.slack = deviations * h.Lagrangian(y)
	}
}

// violatedWithin reports whether no violation at pt passes the tolerance by more than so many times its noise.
func (m *Monitor) violatedWithin(pt *problem.Point, margin float64) bool {
	p := m.program
	for i, c := range pt.C {
		if math.Abs(p.Violation(i, c)) > margin*m.hearing.C[i]+m.Tolerance*p.RowScale[i] {
			return false
		}
	}
	return true
}

// audible reports whether the noise is more than the rounding of a smooth function, for which the test itself allows.
func (m *Monitor) audible(pt *problem.Point, y []float64) bool {
	const least = 1e-11
	for i, noise := range m.hearing.C {
		if noise > least*max(1, math.Abs(pt.C[i])) {
			return true
		}
	}
	unit, _ := m.Test().GainUnits(pt)
	return m.hearing.Lagrangian(y) > least*unit || m.differencedFit()
}

// withinNoise reports whether every violation and imbalance at pt is within a margin of its noise, or could gain no more than the slack.
func (m *Monitor) withinNoise(pt *problem.Point, y, z []float64, margin float64) bool {
	p, h := m.program, &m.hearing
	if pt.Rough || !m.audible(pt, y) || !m.Feasible(m.Errors) && !m.violatedWithin(pt, deviations) {
		return false
	}
	for i, c := range pt.C {
		gain := math.Abs(y[i]) * problem.Distance(y[i], c, p.RowLower[i], p.RowUpper[i])
		if y[i] != 0 && gain > margin*h.slack {
			return false
		}
	}
	allowed := make([]float64, len(z))
	if p.Source.Noisy() {
		// For the noise σ and the curvature μ this is 2√(σμ), and such an imbalance can gain 2σ.
		allowed = p.ForwardDoubt(y)
	}
	doubt := m.doubt(y)
	for j, x := range pt.X {
		if !(math.Abs(z[j]) <= max(allowed[j], margin*doubt[j]) || m.gain(pt, j, z[j], p.Reach(j, x)) <= h.slack) {
			return false
		}
	}
	return true
}

// settleAtNoise makes pt the best point, unless a feasible one is lower. It reports whether the best is within the noise of pt.
func (m *Monitor) settleAtNoise(pt *problem.Point, y, z []float64) bool {
	lead := pt.F - m.Best.F*m.program.ObjectiveScale
	if m.Feasible(m.Best.Errors) && lead > 0 {
		return lead <= quietMargin*m.hearing.slack+Roundoff*math.Abs(pt.F)
	}
	m.program.Export(m.Best.Solution, pt, y, z)
	m.Best.Errors, m.Best.Attempt = m.Errors, m.attempt
	return true
}

func (m *Monitor) atNoise() End {
	p, h := m.program, &m.hearing
	levels := fmt.Sprintf("%.0e in the objective", h.F/math.Abs(p.ObjectiveScale))
	worst := 0.0
	for i, noise := range h.C {
		worst = max(worst, noise/p.RowScale[i])
	}
	if worst > 0 {
		levels += fmt.Sprintf(" and %.0e in the constraints", worst)
	}
	return End{AtNoise, fmt.Errorf("%s, which is about %s", outcomeTexts[AtNoise], levels)}
}

// examineNoise returns what is left of a leg's end in view of the noise. A method that has failed may only have
// reached that, and a solution by differences is not verified if the noise is large beside what f changes by.
func (m *Monitor) examineNoise(end End) End {
	const blurring = 1e-9 // of the unit of gain: the error of an accurate difference then passes [verdict.Verified]
	pt := m.Last.Point
	m.surprised = false
	if pt == nil || !m.mayBeNoisy() {
		return end
	}
	y := m.Last.Y
	switch source := m.program.Source; {
	case end.Outcome == Converged && source.Noisy():
		if m.hearing.Noise == nil {
			m.measureNoise(pt, y)
		}
		if unit, _ := m.Test().GainUnits(pt); m.hearing.Lagrangian(y) > blurring*unit {
			return m.atNoise()
		}
	case !stuck.has(end.Outcome):
	case pt.Rough:
		m.surprised = true
	default:
		allowed := m.Slack() + Roundoff*math.Abs(pt.F)
		y, z := m.consider(pt, y, nil)
		m.measureNoise(pt, y)
		if m.withinNoise(pt, y, z, failedMargin) && m.settleAtNoise(pt, y, z) {
			return m.atNoise()
		}
		m.surprised = m.Slack() > failedMargin*allowed
	}
	return end
}

// stuck holds the failures that noise, or a rough derivative, may cause.
var stuck = setOf(Stalled, Stagnated, StillViolated)
