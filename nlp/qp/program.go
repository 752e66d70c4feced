package qp

import (
	"math"

	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/sparse"
)

// A program is a [Problem] with its bounds and rows in one list. With K = [I; A],
// constraint k is lower[k] ≤ (Kx)ₖ ≤ upper[k], and violating it costs penalty[k].
type program struct {
	n, m                  int
	h                     krylov.Operator
	shift, g              []float64 // the diagonal that is added to H, and G
	a                     *sparse.CSR
	lower, upper, penalty []float64

	units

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
	q.n, q.m = p.Dims()
	q.h, q.shift, q.g, q.a = p.H, resize(q.shift, q.n), p.G, p.A
	fill(q.shift, p.Shift)
	if dense, ok := p.H.(*qn.BFGS); ok {
		q.h = dense.Matrix()
	}
	n, size := q.n, q.n+q.m
	q.lower, q.upper, q.penalty = resize(q.lower, size), resize(q.upper, size), resize(q.penalty, size)
	loadBounds(q.lower[:n], p.Lower, -1)
	loadBounds(q.upper[:n], p.Upper, 1)
	loadBounds(q.lower[n:], p.ConstraintLower, -1)
	loadBounds(q.upper[n:], p.ConstraintUpper, 1)
	loadBounds(q.penalty[:n], nil, 1)
	loadBounds(q.penalty[n:], p.Penalty, 1)
	q.findUnits()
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

// mulH sets dst ← (H + shift)x.
func (q *program) mulH(dst, x []float64) {
	clear(dst)
	if q.h != nil {
		q.h.MulVecTo(dst, x)
	}
	for j, shift := range q.shift {
		dst[j] += shift * x[j]
	}
}

// convex reports whether H + shift is known to be semidefinite without a factorization.
func (q *program) convex() bool {
	switch h := q.h.(type) {
	case nil, *qn.LBFGS:
	case *sparse.Symmetric:
		for i := range q.n {
			cols, values := h.Row(i)
			for t, j := range cols {
				if values[t] < 0 || values[t] > 0 && int(j) != i {
					return false
				}
			}
		}
	default:
		return false
	}
	return q.n == 0 || q.shift[0] >= 0
}

// rowTimes returns row i of A times x, and the sum of the magnitudes of its terms.
func (q *program) rowTimes(i int, x []float64) (sum, terms float64) {
	cols, values := q.a.Row(i)
	for t, j := range cols {
		term := values[t] * x[j]
		sum, terms = sum+term, terms+math.Abs(term)
	}
	return sum, terms
}

// mulA completes v = Kx, given x in its first n entries.
func (q *program) mulA(v []float64) {
	if q.m > 0 {
		q.a.MulVecTo(v[q.n:], v[:q.n])
	}
}

// bound returns the bound of constraint k that an activity refers to.
func (q *program) bound(k int, a Activity) float64 {
	if a == AtUpper || a == Above {
		return q.upper[k]
	}
	return q.lower[k]
}

// violation returns the distance of v from the bounds of constraint k.
func (q *program) violation(k int, v float64) float64 { return max(0, q.lower[k]-v, v-q.upper[k]) }

func (q *program) isEquality(k int) bool { return q.lower[k] == q.upper[k] }
func (q *program) isHard(k int) bool     { return math.IsInf(q.penalty[k], 1) }

// holdsAll reports whether every constraint that has a bound is an equality in the working set of p.
func (q *program) holdsAll(p *point) bool {
	for k, a := range p.activity {
		if a != Equality && (q.lower[k] > math.Inf(-1) || q.upper[k] < math.Inf(1)) {
			return false
		}
	}
	return true
}

// boundsCross reports whether some constraint's lower bound exceeds its upper bound.
func (q *program) boundsCross() bool {
	for k, l := range q.lower {
		if l > q.upper[k] {
			return true
		}
	}
	return false
}

// activityOf returns the activity that a multiplier of constraint k implies.
func (q *program) activityOf(k int, y float64) Activity {
	below, above := q.lower[k] > math.Inf(-1), q.upper[k] < math.Inf(1)
	switch {
	case below && y >= q.penalty[k]:
		return Below
	case above && y <= -q.penalty[k]:
		return Above
	case q.isEquality(k):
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
	w := q.penalty[k]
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
