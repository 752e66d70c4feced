package complement

import (
	"cmp"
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
	switch x, c := r.X[q.variable], q.asVariable(r.Constraints[q.row]); {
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
	p.VariableScale = whole(p.VariableScale, s.n, 0)
	open := slices.ContainsFunc(b, side.open)
	for j, x := range from.X {
		// What a solve has left of a zero would mislead the solver's own scaling.
		size := s.size(from.X, j)
		p.VariableScale[j] = cmp.Or(p.VariableScale[j], 1/size)
		if open { // only a way down from here matters, and the open pairs may admit one without end
			p.Lower[j], p.Upper[j] = max(p.Lower[j], x-size), min(p.Upper[j], x+size)
		}
	}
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
	// nearZero is the distance, in its units, within which a pair is taken to meet two sides. An interior method stops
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
	reach := slices.Clone(g.units.row)
	g.eachSlope(at.X, func(i, j int, slope float64) {
		reach[i] = max(reach[i], math.Abs(slope)*g.size(at.X, j))
	})
	for k, q := range g.pairs {
		x := at.X[q.variable]
		if math.Abs(at.Constraints[q.row]) > nearZero*reach[q.row] || min(x-q.lower, q.upper-x) > nearZero*g.size(at.X, q.variable) {
			continue
		}
		b[k] = nearLower
		if q.upper-x < x-q.lower {
			b[k] = nearUpper
		}
	}
	return b
}

// size returns the unit of variable j, or more if it has gone further than that from both zero and its start.
func (g *program) size(x []float64, j int) float64 {
	if gone := min(math.Abs(x[j]), math.Abs(x[j]-g.Start[j])); gone > g.units.variable[j] && !math.IsInf(gone, 0) {
		return gone
	}
	return g.units.variable[j]
}

// noise returns the change in the objective that the errors of a solve can explain.
func (s *sequence) noise(at *nlp.Result) float64 {
	const (
		margin   = 100 // on the tolerance, as the status Optimal has
		rounding = 1e-13
	)
	unit := s.units.objective
	for j, slope := range s.gradient(at.X) {
		if size := math.Abs(slope) * s.size(at.X, j); size > unit { // and not NaN
			unit = size
		}
	}
	return margin*s.tolerance*unit + rounding*math.Abs(at.Objective)
}

// split returns the two halves of b at the open pair that r misses most, the nearer half last.
// With dive, one more follows, which closes every pair at its nearest side: it often descends at once.
func (g *program) split(b branch, r *nlp.Result, dive bool) []branch {
	worst, widest, closed := -1, 0.0, slices.Clone(b)
	for k, q := range g.pairs {
		if b[k].open() {
			closed[k] = q.nearest(r)
			if gap := q.miss(r); worst < 0 || gap > widest {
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
