package qp

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/quadratic"

	"github.com/saddle/saddle/qn"
)

// A program is a [Problem] in the form that the phases work on.
type program struct {
	quadratic.Program
	judge judge

	tolerance, slack float64 // [Settings.Tolerance] and [Settings.Slack]
}

// resize returns a slice of length n, in the memory of s if it fits.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

// load makes q stand for p.
func (q *program) load(p *Problem) {
	q.N, q.M = p.Dims()
	q.H, q.Shift, q.G, q.A = p.H, resize(q.Shift, q.N), p.G, p.A
	fill(q.Shift, p.Shift)
	q.Start = p.Start
	if dense, ok := p.H.(*qn.BFGS); ok {
		q.H = dense.Matrix()
	}
	n, size := q.N, q.N+q.M
	q.Lower, q.Upper, q.Penalty = resize(q.Lower, size), resize(q.Upper, size), resize(q.Penalty, size)
	loadBounds(q.Lower[:n], p.Lower, -1)
	loadBounds(q.Upper[:n], p.Upper, 1)
	loadBounds(q.Lower[n:], p.ConstraintLower, -1)
	loadBounds(q.Upper[n:], p.ConstraintUpper, 1)
	loadBounds(q.Penalty[:n], nil, 1)
	loadBounds(q.Penalty[n:], p.Penalty, 1)
	q.FindUnits()
}

// loadBounds copies src to dst, with an infinity of the given sign for each absent bound.
func loadBounds(dst, src []float64, sign float64) {
	for k := range dst {
		if len(src) == 0 || sign*src[k] >= noBound {
			dst[k] = math.Inf(int(sign))
		} else {
			dst[k] = src[k]
		}
	}
}

func fill[T any](s []T, v T) {
	for i := range s {
		s[i] = v
	}
}

// bound returns the bound of constraint k that an activity refers to.
func (q *program) bound(k int, a Activity) float64 {
	if a == AtUpper || a == Above {
		return q.Upper[k]
	}
	return q.Lower[k]
}

// holdsAll reports whether every constraint that has a bound is an equality in the working set of p.
func (q *program) holdsAll(p *point) bool {
	for k, a := range p.activity {
		if a != Equality && (q.Lower[k] > math.Inf(-1) || q.Upper[k] < math.Inf(1)) {
			return false
		}
	}
	return true
}

// activityOf returns the activity that a multiplier of constraint k implies.
func (q *program) activityOf(k int, y float64) Activity {
	below, above := q.Lower[k] > math.Inf(-1), q.Upper[k] < math.Inf(1)
	switch {
	case below && y >= q.Penalty[k]:
		return Below
	case above && y <= -q.Penalty[k]:
		return Above
	case q.IsEquality(k):
		return Equality
	case below && y > 0:
		return AtLower
	case above && y < 0:
		return AtUpper
	}
	return Inactive
}

// admissible returns the multiplier nearest to y that constraint k may have under an activity.
func (q *program) admissible(k int, a Activity, y float64) float64 {
	w := q.Penalty[k]
	switch a {
	case AtLower:
		return max(0, min(y, w))
	case AtUpper:
		return max(-w, min(y, 0))
	case Equality:
		return max(-w, min(y, w))
	case Below:
		return w
	case Above:
		return -w
	}
	return 0
}
