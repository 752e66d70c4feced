package monitor

import (
	"github.com/saddle/saddle/nlp/internal/optimality"
	"github.com/saddle/saddle/nlp/internal/program"
)

// A Record is a point in the user's terms, with its errors.
type Record struct {
	*program.Solution
	Errors Errors
	// Attempt is the number of the attempt that found the point, or −1 if there is no point yet.
	Attempt int
}

// NewRecord returns one for a differentiated point that is no solution.
func (m *Monitor) NewRecord(pt *program.Point, y []float64) *Record {
	r := &Record{Solution: m.program.NewSolution(), Attempt: m.attempt}
	z := make([]float64, len(pt.X))
	pt.LagrangianGradient(z, y)
	plain := optimality.Plain(&m.program.Form, pt, y, z)
	r.Errors = Errors{plain, plain, plain}
	m.program.Export(r.Solution, pt, y, z)
	return r
}

// better ranks solutions by their error, then feasible points by their objective, and
// then the rest by their violation.
func (m *Monitor) better(pt *program.Point) bool {
	now, best := m.Errors, m.Best.Errors
	switch {
	case m.Best.Attempt < 0:
		return true
	case m.Acceptable(now) != m.Acceptable(best):
		return m.Acceptable(now)
	case m.Acceptable(now):
		return now.Max() < best.Max() || now.Max() <= m.Tolerance && !m.marginal(now)
	case m.Feasible(now) != m.Feasible(best):
		return m.Feasible(now)
	case m.Feasible(now):
		return pt.F <= m.Best.F*m.program.ObjectiveScale
	}
	return now.Plain.Primal <= best.Plain.Primal
}

// Demote returns the best point, which is a solution, and from then on ranks it as merely feasible.
func (m *Monitor) Demote() Record {
	solution := m.Best
	m.Best.Solution = solution.Clone()
	m.Best.Errors.Own.Dual, m.Best.Errors.Dual = 2+m.Tolerance, 2+m.Tolerance
	return solution
}
