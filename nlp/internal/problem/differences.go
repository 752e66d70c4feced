package problem

import (
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// An estimator differences a run of the values that [Source.valuesAt] gives.
type estimator struct {
	*difference.Jacobian
	derivatives
	first   int // of the run
	centre  []float64
	ignored []int // the constraints without bounds, which may be undefined and would then spoil the others' differences
}

func (e *estimator) ignore(values []float64) {
	for _, i := range e.ignored {
		values[i] = 0
	}
}

// centreAt returns an estimator's values at x.
func (s *Source) centreAt(e *estimator, x []float64) []float64 {
	_, values := s.valuesAt(x)
	copy(e.centre, values[e.first:])
	e.ignore(e.centre)
	return e.centre
}

// A block is the part of an estimator's entries that belongs to the head, or to the constraints.
type block struct {
	*estimator
	pattern *sparse.Pattern
	offset  int
}

func (b *block) of(entries []float64) []float64 { return entries[b.offset:][:b.pattern.NNZ()] }

// supplyDifferences stands in for the first derivatives that the definition lacks.
func (s *Source) supplyDifferences() (err error) {
	n, m := s.Dims()
	var head, rows *sparse.Pattern
	switch {
	case s.fit != nil && s.fit.differenced():
		head = s.fit.pattern
	case s.Objective != nil && s.Definition.Gradient == nil:
		head, err = DensePattern("Gradient", 1, n, false)
		if err != nil {
			return err
		}
	}
	if s.Definition.Jacobian == nil {
		rows = s.JacobianPattern
	}

	k := s.memory.head
	if both := sharedPattern(head, rows); both != nil {
		shared := s.newEstimator(s.evaluateAll, both, 0, k+m)
		s.head, s.rows = &block{shared, head, 0}, &block{shared, rows, head.NNZ()}
		return nil
	}
	if head != nil {
		s.head = &block{s.newEstimator(s.evaluateHead, head, 0, k), head, 0}
	}
	if rows != nil {
		s.rows = &block{s.newEstimator(s.Constraints, rows, k, k+m), rows, 0}
	}
	return nil
}

// sharedPattern returns the two patterns as one, so that their functions are evaluated at the same points. It
// returns nil if one is missing, or is so sparse that sharing would more than double the calls of its function.
func sharedPattern(head, rows *sparse.Pattern) *sparse.Pattern {
	if head == nil || rows == nil {
		return nil
	}
	const few = 10 // calls, which are not worth saving
	both, err := Stack(head, rows)
	if err != nil || difference.Colours(both) > max(few, 2*min(difference.Colours(head), difference.Colours(rows))) {
		return nil
	}
	return both
}

// Stack returns the pattern with the rows of top, and then those of bottom.
func Stack(top, bottom *sparse.Pattern) (*sparse.Pattern, error) {
	topStart, topIndex := top.Raw()
	bottomStart, bottomIndex := bottom.Raw()
	start := slices.Clone(topStart)
	for _, at := range bottomStart[1:] {
		start = append(start, at+int32(len(topIndex)))
	}
	_, n := top.Dims()
	return sparse.AdoptPattern(len(start)-1, n, start, slices.Concat(topIndex, bottomIndex))
}

func (s *Source) newEstimator(eval func(dst, x []float64), pattern *sparse.Pattern, first, end int) *estimator {
	e := &estimator{first: first, centre: make([]float64, end-first)}
	for at := max(first, s.memory.head); at < end; at++ {
		if i := at - s.memory.head; math.IsInf(s.ConstraintLower[i], -1) && math.IsInf(s.ConstraintUpper[i], 1) {
			e.ignored = append(e.ignored, at-first)
		}
	}
	f := difference.New(func(dst, x []float64) {
		if s.gate.admitsPoint(dst) {
			eval(dst, x)
			e.ignore(dst)
		}
	}, end-first, s.Lower, s.Upper)
	f.Stopped = s.Refused
	e.Jacobian = f.Jacobian(pattern)
	if first == 0 {
		e.Alike = s.memory.head
	}
	s.estimators = append(s.estimators, e)
	return e
}

// estimate returns a block's entries at x, which are valid until the next estimate.
func (s *Source) estimate(b *block, x []float64) []float64 {
	slot, known := b.slot(x, s.memory.grade, len(b.ForwardErrors))
	if !known {
		slot.grade = b.Estimate(slot.Entries, x, s.centreAt(b.estimator, x), s.memory.grade)
	}
	return b.of(slot.Values)
}

// ObjectiveAsVector sets dst[0] ← f(x).
func (s *Source) ObjectiveAsVector(dst, x []float64) { dst[0] = s.Objective(x) }

// Estimated reports whether some first derivative comes from finite differences.
func (s *Source) Estimated() bool { return len(s.estimators) > 0 }

// SetWorkers lets so many goroutines evaluate the points of a difference at once.
func (s *Source) SetWorkers(workers int) {
	for _, e := range s.estimators {
		e.Workers = workers
	}
}

// SetAccurate chooses between forward differences, with which a source starts, and those of fourth order.
func (s *Source) SetAccurate(accurate bool) {
	s.memory.grade = difference.Forward
	if accurate {
		s.memory.grade = difference.Accurate
	}
}

// Noisy reports whether the differences have met more noise than rounding.
func (s *Source) Noisy() bool {
	return slices.ContainsFunc(s.estimators, (*estimator).Noisy)
}

// lastErrors are those of the last estimate at a point of the method's own, and forwardErrors what a forward one would have there.
func lastErrors(e *estimator) []float64    { return e.kept.Errors }
func forwardErrors(e *estimator) []float64 { return e.ForwardErrors }

// uncertainty sets doubt to what such errors of the entries leave in each element of ∇f − Jᵀy.
func (s *Source) uncertainty(doubt, y []float64, errorsOf func(*estimator) []float64) {
	clear(doubt)
	switch head := s.head; {
	case head != nil && s.fit != nil:
		s.fit.uncertainty(doubt, head.of(head.kept.Values), head.of(errorsOf(head.estimator)), head.Noise())
	case head != nil:
		copy(doubt, head.of(errorsOf(head.estimator)))
	}
	if s.rows == nil {
		return
	}
	start, index := s.JacobianPattern.Raw()
	errors := s.rows.of(errorsOf(s.rows.estimator))
	for i, multiplier := range y {
		if multiplier == 0 {
			continue // a row without bounds may even be undefined
		}
		for k := start[i]; k < start[i+1]; k++ {
			doubt[index[k]] += math.Abs(multiplier) * errors[k]
		}
	}
}

// Audit estimates how much of the dual error, as nlp.Result defines it, the differences could
// hide at a solution. A point is not optimal because noise happened to cancel its gradient.
func (s *Source) Audit(x, y, z []float64) float64 {
	g, doubt := make([]float64, len(x)), make([]float64, len(x))
	s.SetAccurate(true)
	s.Gradient(g, x)
	if s.rows != nil {
		s.estimate(s.rows, x)
	}
	if s.Refused() {
		return math.Inf(1)
	}
	for _, e := range s.estimators {
		e.Audit(e.kept.Entries, x, s.centreAt(e, x))
	}
	s.uncertainty(doubt, y, lastErrors)
	for j := range z {
		switch {
		case s.Lower[j] == s.Upper[j]:
			doubt[j] = 0
		case math.Abs(z[j]) > doubt[j]: // the sign is sure, so the nearness of its bound counts
			doubt[j] *= min(1, math.Abs(x[j]-s.Lower[j]), math.Abs(s.Upper[j]-x[j]))
		}
	}
	return simd.NormInf(doubt) / max(1, simd.NormInf(g))
}
