// Package complement solves programs with complementarity constraints, as a sequence of smooth ones.
//
// A pair ties a constraint c(x) to a variable in [l, u]:
//
//	xⱼ = l and c ≥ 0,   or   xⱼ = u and c ≤ 0,   or   c = 0.
//
// No feasible point of such a program has independent constraints, so it is not solved as it stands.
//
//  1. The relaxation (xⱼ − l)c ≤ t, (xⱼ − u)c ≤ t, which is Scholtes's, is solved for a falling t.
//  2. Its solution suggests one of the three cases for each pair. That choice, a branch, only changes
//     bounds, and its solution meets every pair to the solver's own tolerance.
//  3. Where a pair meets two cases at once, other branches pass through the point.
//     The point is called optimal only when none of them descends from it.
package complement

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp"
)

// A Pair is a constraint and the variable that it complements. Lower and Upper say which of the
// variable's bounds take part. Any other is an ordinary bound. The constraint's own bounds are not used.
type Pair struct {
	Constraint, Variable int
	Lower, Upper         bool
}

const (
	// firstT is the least first t. A start with larger products sets its own.
	firstT = 1
	// tightening is the factor on t from stage to stage.
	tightening = 0.01
	// usualStages bring t down by 1e-8, and so a pair with two zeros to within 1e-4 of them.
	usualStages = 5
	// maxStages allows as many again, for as long as no branch has a solution.
	maxStages = 2 * usualStages
	// stageTolerance is enough for a solve that only suggests a branch.
	stageTolerance = 1e-6
	// closeEnough is the relative gap to the relaxation's objective within which tightening has nothing to add.
	closeEnough = 1e-4
)

// Solve finds a local solution of p with its pairs. The result is that of the
// last branch, whose active bounds its multipliers belong to. It counts the work of all solves.
func Solve(ctx context.Context, p *nlp.Problem, pairs []Pair, settings *nlp.Settings) (*nlp.Result, error) {
	prog, err := newProgram(p, pairs)
	if err != nil {
		return nil, err
	}
	s, err := newSequence(ctx, prog, settings)
	if err != nil {
		return nil, err
	}
	best := s.tighten()
	if best.branch != nil && best.Status == nlp.Optimal {
		best = s.verify(best)
	}
	return s.finish(best.Result)
}

// A point is the result of a solve, in the program's own dimensions.
type point struct {
	*nlp.Result
	branch branch // nil for a relaxation
}

// tighten follows the relaxation, and returns the best solution of a branch, or else where it ended.
func (s *sequence) tighten() *point {
	var (
		relaxed    = newRelaxation(s.program)
		last, best *point
		tried      []branch
	)
	for stage := 1; ; stage++ {
		r := s.solve(&relaxed.Problem, stageTolerance)
		if s.ended() && r.X == nil {
			return cmp.Or(best, last, &point{Result: r})
		}
		previous := last
		last = &point{Result: relaxed.project(r)}
		if s.ended() {
			return cmp.Or(best, last)
		}

		// A branch is worth a solve when two stages agree on it, or when the relaxation has no more to say.
		guess := s.guess(last.Result)
		settled := previous != nil && slices.Equal(guess, s.guess(previous.Result))
		if (settled || stage >= usualStages || r.Status == nlp.Infeasible) && !slices.ContainsFunc(tried, guess.equal) {
			tried = append(tried, guess)
			switch found := s.solveBranch(guess, last.Result); {
			case found.Status == nlp.Unbounded:
				return found
			case found.Status == nlp.Optimal && (best == nil || s.gain(best.Result, found.Result) > 0):
				best = found
			}
		}
		switch {
		case best != nil && (stage >= usualStages || math.Abs(s.gain(best.Result, r)) <= closeEnough*math.Abs(r.Objective)):
			return best
		case s.ended(), r.Status == nlp.Infeasible:
			return cmp.Or(best, last)
		case stage == maxStages:
			last.Status, last.Reason = nlp.Failed, errors.New("no choice between the sides of the complementarity constraints led to a solution")
			return last
		}
		relaxed.tighten(r)
	}
}

// program is a problem with its pairs. All four of its slices of bounds are whole.
type program struct {
	nlp.Problem
	n, m  int
	pairs []pair
}

// A pair has the bounds that take part, and an infinity for one that does not.
type pair struct {
	row, variable int
	lower, upper  float64
}

func newProgram(p *nlp.Problem, pairs []Pair) (*program, error) {
	if p == nil {
		return nil, fmt.Errorf("%w: it is nil", nlp.ErrProblem)
	}
	if p.Validate != nil {
		if err := p.Validate(p); err != nil {
			return nil, fmt.Errorf("%w: %w", nlp.ErrProblem, err)
		}
	}
	const noBound = 1e19
	inf := math.Inf(1)
	g := &program{Problem: *p}
	g.n, g.m = p.Dims()
	g.Lower, g.Upper = whole(p.Lower, g.n, -inf), whole(p.Upper, g.n, inf)
	g.ConstraintLower, g.ConstraintUpper = whole(p.ConstraintLower, g.m, -inf), whole(p.ConstraintUpper, g.m, inf)
	if len(g.Lower) != g.n || len(g.Upper) != g.n || len(g.ConstraintLower) != len(g.ConstraintUpper) || p.Constraints == nil {
		return nil, fmt.Errorf("%w: its bounds or its constraints do not match its sizes", nlp.ErrProblem)
	}
	for _, c := range pairs {
		i, j := c.Constraint, c.Variable
		q := pair{i, j, -inf, inf}
		g.ConstraintLower[i], g.ConstraintUpper[i] = 0, 0
		if c.Lower && g.Lower[j] > -noBound {
			q.lower, g.ConstraintUpper[i] = g.Lower[j], inf
		}
		if c.Upper && g.Upper[j] < noBound {
			q.upper, g.ConstraintLower[i] = g.Upper[j], -inf
		}
		// With a fixed variable or a free one, the constraint's bounds say it all.
		if g.Lower[j] != g.Upper[j] && (q.lower > -inf || q.upper < inf) {
			g.pairs = append(g.pairs, q)
		}
	}
	return g, nil
}

// whole returns a copy of v, or n times the value that an empty v stands for.
func whole[T any](v []T, n int, absent T) []T {
	if len(v) == 0 {
		return slices.Repeat([]T{absent}, n)
	}
	return slices.Clone(v)
}

// gap is how far the variable x, or else the constraint c, must move to meet the pair.
func (q pair) gap(x, c float64) float64 { return math.Abs(max(x-q.upper, min(c, x-q.lower))) }

// gain returns how much better the objective of to is than that of from.
func (g *program) gain(from, to *nlp.Result) float64 {
	if g.Maximize {
		return to.Objective - from.Objective
	}
	return from.Objective - to.Objective
}
