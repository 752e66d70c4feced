package complement

import (
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp"
)

// A side is what a branch asks of one pair.
type side int8

const (
	between side = iota // c = 0
	atLower             // x = l and c ≥ 0
	atUpper             // x = u and c ≤ 0
	// These ask only for the sign of c, and so cover both between and their bound.
	nearLower
	nearUpper
)

func (s side) open() bool { return s >= nearLower }

// A branch has a side for each pair.
type branch []side

func (b branch) equal(other branch) bool { return slices.Equal(b, other) }

func (b branch) with(k int, s side) branch {
	b = slices.Clone(b)
	b[k] = s
	return b
}

// nearest returns the side that a point is closest to.
func (q pair) nearest(r *nlp.Result) side {
	switch x, c := r.X[q.variable], r.Constraints[q.row]; {
	case x-q.lower < c:
		return atLower
	case x-q.upper > c:
		return atUpper
	}
	return between
}

func (g *program) guess(r *nlp.Result) branch {
	b := make(branch, len(g.pairs))
	for k, q := range g.pairs {
		b[k] = q.nearest(r)
	}
	return b
}

func (s *sequence) solveBranch(b branch, from *nlp.Result) *point {
	p := s.Problem
	p.Start, p.StartY, p.StartZ = from.X, from.Y, from.Z
	p.Lower, p.Upper = slices.Clone(p.Lower), slices.Clone(p.Upper)
	p.ConstraintLower, p.ConstraintUpper = slices.Clone(p.ConstraintLower), slices.Clone(p.ConstraintUpper)
	for k, q := range s.pairs {
		p.ConstraintLower[q.row], p.ConstraintUpper[q.row] = 0, 0
		switch b[k] {
		case atLower:
			p.Upper[q.variable] = q.lower
			fallthrough
		case nearLower:
			p.ConstraintUpper[q.row] = math.Inf(1)
		case atUpper:
			p.Lower[q.variable] = q.upper
			fallthrough
		case nearUpper:
			p.ConstraintLower[q.row] = math.Inf(-1)
		}
	}
	return &point{s.solve(&p, 0), b}
}

const (
	// nearZero is the distance within which a pair is taken to meet two sides. An interior method stops
	// about the root of its tolerance away from such a corner, and to suspect too many only costs time.
	nearZero = 1e-3
	// maxBranches limits the search around one point, which is exponential at worst.
	maxBranches = 256
)

// verify descends through neighbouring branches, until none of those through the point is better.
func (s *sequence) verify(best *point) *point {
	for {
		better, complete := s.search(best)
		if better == nil {
			if !complete && !s.ended() {
				best.Status, best.Reason = nlp.Acceptable, fmt.Errorf("the point meets every complementarity constraint and is optimal "+
					"on one side of each, but the search of the other sides failed, or needed more than %d solves", maxBranches)
			}
			return best
		}
		best = better
		if best.Status != nlp.Optimal {
			return best
		}
	}
}

// search looks for a better point on the branches through best, by branch and bound on the pairs
// at a corner. At a strongly stationary point the root, which leaves them all open, settles it.
func (s *sequence) search(best *point) (better *point, complete bool) {
	root, noise := s.corners(best), s.noise(best.Result)
	if !slices.ContainsFunc(root, side.open) {
		return nil, true
	}
	best.SecondOrder = false // it held for one branch only
	complete = true
	for stack, solves := []branch{root}, 0; len(stack) > 0; solves++ {
		b := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if solves == maxBranches {
			return nil, false
		}
		found := s.solveBranch(b, best.Result)
		switch {
		case s.ended():
			return nil, false
		case found.Status == nlp.Infeasible && solves > 0: // its corner was only near
		case found.Status == nlp.Optimal && s.gain(best.Result, found.Result) <= noise:
		case slices.ContainsFunc(b, side.open):
			stack = append(stack, s.split(b, found.Result, solves == 0)...)
		case found.Status == nlp.Optimal, found.Status == nlp.Unbounded:
			return found, true
		default:
			complete = false
		}
	}
	return nil, complete
}

// corners returns the point's branch, with each pair opened that meets another side too.
func (g *program) corners(at *point) branch {
	b := slices.Clone(at.branch)
	// A constraint is near zero if a small move can bring it there, in whatever units it has.
	reach := slices.Repeat([]float64{1}, g.m)
	if g.Jacobian != nil && g.JacobianPattern != nil {
		values := make([]float64, g.JacobianPattern.NNZ())
		g.Jacobian(values, at.X)
		rows, cols := positions(g.JacobianPattern)
		for k, v := range values {
			reach[rows[k]] = max(reach[rows[k]], math.Abs(v)*max(1, math.Abs(at.X[cols[k]])))
		}
	}
	for k, q := range g.pairs {
		x := at.X[q.variable]
		if math.Abs(at.Constraints[q.row]) > nearZero*reach[q.row] || min(x-q.lower, q.upper-x) > nearZero*max(1, math.Abs(x)) {
			continue
		}
		b[k] = nearLower
		if q.upper-x < x-q.lower {
			b[k] = nearUpper
		}
	}
	return b
}

// noise returns the change in the objective that the errors of a solve can explain.
func (s *sequence) noise(at *nlp.Result) float64 {
	const (
		margin   = 100 // on the tolerance, as the status Optimal has
		rounding = 1e-13
	)
	slope := func(x []float64) (steepest float64) {
		if s.Gradient == nil {
			return 1
		}
		g := make([]float64, s.n)
		s.Gradient(g, x)
		for j, v := range g {
			if size := math.Abs(v) * max(1, math.Abs(x[j])); size > steepest { // and not NaN
				steepest = size
			}
		}
		return steepest
	}
	// The slope may vanish at a solution. That at the start then tells whether the objective's units are small.
	unit := max(slope(at.X), min(1, slope(s.Start)))
	return margin*s.tolerance*unit + rounding*math.Abs(at.Objective)
}

// split returns the two halves of b at the open pair that r misses most, the nearer half last.
// With dive, one more follows, which closes every pair at its nearest side: it often descends at once.
func (g *program) split(b branch, r *nlp.Result, dive bool) []branch {
	worst, widest, closed := -1, 0.0, slices.Clone(b)
	for k, q := range g.pairs {
		if b[k].open() {
			closed[k] = q.nearest(r)
			if gap := q.gap(r.X[q.variable], r.Constraints[q.row]); worst < 0 || gap > widest {
				worst, widest = k, gap
			}
		}
	}
	bound := atLower
	if b[worst] == nearUpper {
		bound = atUpper
	}
	halves := []branch{b.with(worst, between), b.with(worst, bound)}
	if closed[worst] == between {
		slices.Reverse(halves)
	}
	if dive && !closed.equal(halves[1]) {
		halves = append(halves, closed)
	}
	return halves
}
