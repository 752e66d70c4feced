package run

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/verdict"
)

// A Record is a point in the user's terms, with its errors.
type Record struct {
	*problem.Solution
	Errors verdict.Errors
	// Attempt is the number of the attempt that found the point, or −1 if there is no point yet.
	Attempt int
}

// NewRecord returns one for a differentiated point that is no solution.
func (m *Monitor) NewRecord(pt *problem.Point, y []float64) *Record {
	r := &Record{Solution: m.program.NewSolution(), Attempt: m.attempt}
	z := make([]float64, len(pt.X))
	pt.LagrangianGradient(z, y)
	plain := verdict.Plain(&m.program.Form, pt, y, z)
	r.Errors = verdict.Errors{Residuals: plain, Own: plain, Plain: plain}
	m.program.Export(r.Solution, pt, y, z)
	return r
}

// better ranks solutions by their error, then feasible points by their objective, and
// then the rest by their violation.
func (m *Monitor) better(pt *problem.Point, y []float64) bool {
	now, best := m.Errors, m.Best.Errors
	switch {
	case m.Best.Attempt < 0:
		return true
	case m.Acceptable(best) && m.Feasible(now) && m.undercutsBest(pt, y):
		return true
	case m.Acceptable(now) != m.Acceptable(best):
		return m.Acceptable(now)
	case m.Acceptable(now):
		return now.Max() < best.Max() || now.Max() <= m.Tolerance && !m.marginal(now, pt.F/m.program.ObjectiveScale)
	case m.Feasible(now) != m.Feasible(best):
		return m.Feasible(now)
	case m.Feasible(now):
		return pt.F <= m.Best.F*m.program.ObjectiveScale
	}
	return now.Plain.Primal <= best.Plain.Primal
}

// undercutsBest reports whether pt is clearly below the best point, also after paying for its violations.
// A solution that the iterates go on to undercut was only the floor of a flat valley.
func (m *Monitor) undercutsBest(pt *problem.Point, y []float64) bool {
	const clearly = 1e-4
	f := pt.F
	for i, c := range pt.C {
		f += 2 * math.Abs(y[i]*m.program.Violation(i, c))
	}
	return m.Best.Attempt == m.attempt && m.Undercuts(pt, f, m.Best.F*m.program.ObjectiveScale, clearly)
}

// lowest is the iterate with the best objective, of those that met the rows to the tolerance, in the user's terms.
type lowest struct {
	x []float64
	f float64 // infinite until there is one
}

func (l *lowest) exists() bool { return !math.IsInf(l.f, 0) }

func (m *Monitor) noteLowest(pt *problem.Point) {
	if !m.watch.FeasibilityOnly && m.Errors.Primal <= m.Tolerance && pt.F < m.lowest.f*m.program.ObjectiveScale {
		copy(m.lowest.x, m.program.SourcePoint(pt.X))
		m.lowest.f = pt.F / m.program.ObjectiveScale
	}
}

// demote returns the best point, which is a solution, and from then on ranks it as merely feasible.
func (m *Monitor) demote() *Record {
	solution := m.Best
	m.Best.Solution = solution.Clone()
	m.Best.Errors.Own.Dual, m.Best.Errors.Dual = 2+m.Tolerance, 2+m.Tolerance
	return &solution
}

// forgetBest lets the next point be the best, whatever it is.
func (m *Monitor) forgetBest() {
	unknown := verdict.Residuals{Primal: math.Inf(1), Dual: math.Inf(1)}
	m.Best.Errors, m.Best.Attempt = verdict.Errors{Residuals: unknown, Own: unknown, Plain: unknown}, -1
}
