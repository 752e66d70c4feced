package problem

import (
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/difference"
)

// Differences and residuals need the values at a point again when it is differentiated, and
// functions that are differenced are often costly. So such a source remembers its last points.

// A memory is the state of a source's evaluations, which sources with other bounds share.
type memory struct {
	// head is the number of values that make the objective: 1, or one for each residual. The constraints follow them.
	head int
	// samples are the last two points, the newer first. A line search that tries one more may go back.
	samples [2]sample
	probe   sample
	grade   difference.Grade
}

type sample struct{ x, values []float64 }

// remembers reports whether the source keeps its samples.
func (s *Source) remembers() bool { return s.Estimated() || s.fit != nil }

// valuesAt returns the head and the constraints at x. They are valid until the next call.
func (s *Source) valuesAt(x []float64) (head, all []float64) {
	m := s.memory
	at := &m.samples[0]
	switch {
	case at.isAt(x):
	case m.samples[1].isAt(x) || m.grade != difference.Passing:
		m.samples[0], m.samples[1] = m.samples[1], m.samples[0]
	default:
		at = &m.probe
	}
	if !at.isAt(x) {
		if at.values == nil {
			at.values = make([]float64, m.head+len(s.ConstraintLower))
		}
		at.x = append(at.x[:0], x...)
		if s.gate.admitsPoint(at.values) {
			s.evaluateAll(at.values, x)
		}
	}
	return at.values[:m.head], at.values
}

func (p *sample) isAt(x []float64) bool { return p.values != nil && slices.Equal(p.x, x) }

// evaluateAll sets the head and the constraints, so that a simulation which gives both runs once.
func (s *Source) evaluateAll(dst, x []float64) {
	s.evaluateHead(dst[:s.memory.head], x)
	if c := dst[s.memory.head:]; len(c) > 0 {
		s.Constraints(c, x)
	}
}

// evaluateHead sets the objective or the weighted residuals, for a point that the gate has admitted.
func (s *Source) evaluateHead(dst, x []float64) {
	switch {
	case s.fit != nil:
		s.fit.evaluate(dst, x)
	case s.Objective != nil:
		dst[0] = s.Objective(x)
	}
}

// A derivative is the entries of a Jacobian at one point.
type derivative struct {
	difference.Entries
	x     []float64
	grade difference.Grade
}

// derivatives remembers a Jacobian at the last point of the method's own, and at the last probe.
type derivatives struct{ kept, passing derivative }

// slot returns where the entries at x belong, and whether they are there already, of at least that grade.
func (d *derivatives) slot(x []float64, grade difference.Grade, count int) (slot *derivative, known bool) {
	slot = &d.kept
	if grade == difference.Passing && !slot.isAt(x) {
		slot = &d.passing
	}
	if slot.isAt(x) && slot.grade >= grade {
		return slot, true
	}
	if slot.Values == nil {
		slot.Entries = difference.NewEntries(count)
	}
	slot.x, slot.grade = append(slot.x[:0], x...), grade
	return slot, false
}

func (d *derivative) isAt(x []float64) bool { return d.Values != nil && slices.Equal(d.x, x) }

// objectiveOf returns f, given the head.
func (s *Source) objectiveOf(head []float64) float64 {
	switch {
	case s.Refused():
		return math.NaN()
	case s.fit != nil:
		return s.fit.cost(head)
	}
	return head[0]
}
