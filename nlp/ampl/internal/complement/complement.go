// Package complement solves programs with complementarity constraints, as a sequence of smooth ones.
//
// A pair ties a constraint c(x) to a variable in [l, u]:
//
//	xⱼ = l and c ≥ 0,   or   xⱼ = u and c ≤ 0,   or   c = 0.
//
// No feasible point of such a program has independent constraints, so it is not solved as it stands.
//
//  1. The products (xⱼ − l)c₊ and (xⱼ − u)c₋ join the objective, with a rising weight π. This is the penalty of S. Leyffer,
//     G. López-Calva and J. Nocedal, "Interior methods for mathematical programs with complementarity constraints",
//     SIAM J. Optim. 17 (2006). The feasible set stays the same, so each solve starts warm from the last.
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
	// The penalty π is in the program's units, so at first it weighs as much as the objective. At last the objective is lost in the tolerance.
	firstPenalty, penaltyGrowth, lastPenalty = 1, 10, 1e8
	// From heavyPenalty on, a gap that no longer halves is not held open by the objective.
	heavyPenalty = 100
	// stageTolerance is enough for a solve that only suggests a branch.
	stageTolerance = 1e-6
	// noBound is the size from which a bound is none.
	noBound = 1e19
)

// Solve finds a local solution of p with its pairs. The result is that of the
// last branch, whose active bounds its multipliers belong to. It counts the work of all solves.
func Solve(ctx context.Context, p *nlp.Problem, pairs []Pair, settings *nlp.Settings) (*nlp.Result, error) {
	prog, err := newProgram(ctx, p, pairs)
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
	branch branch // nil for a penalized problem
}

// tighten raises the penalty until its solution suggests a branch that has one. It returns that, or else where it ended.
func (s *sequence) tighten() *point {
	var (
		smooth = newPenalized(s.program)
		last   *point
		tried  []branch
		before = math.Inf(1)
	)
	for ; ; smooth.pi *= penaltyGrowth {
		r := s.solve(&smooth.Problem, stageTolerance)
		if s.ended() && r.X == nil {
			return cmp.Or(last, &point{Result: r})
		}
		last = &point{Result: smooth.project(r)}
		if s.ended() || r.Status == nlp.Infeasible {
			return last
		}

		// A branch is worth a solve when every pair is nearly met, or when the penalty has no more to say.
		guess, gap, final := s.guess(last.Result), s.largestMiss(last.Result), smooth.pi >= lastPenalty
		stalled := smooth.pi >= heavyPenalty && gap > before/2
		if (gap <= nearZero || stalled || final) && !slices.ContainsFunc(tried, guess.equal) {
			tried = append(tried, guess)
			if found := s.solveBranch(guess, last.Result); solved(found.Result) || found.Status == nlp.Unbounded {
				return found
			}
		}
		switch {
		case s.ended():
			return last
		case final && stalled && gap > nearZero && r.Status == nlp.Optimal:
			last.Status, last.Reason = nlp.Infeasible, errors.New("the point is a local minimum of the complementarity constraints' violation")
			return last
		case final:
			last.Status, last.Reason = nlp.Failed, errors.New("no choice between the sides of the complementarity constraints led to a solution")
			return last
		case solved(r):
			smooth.WarmStart(r)
		}
		before = gap
	}
}

func solved(r *nlp.Result) bool { return r.Status == nlp.Optimal || r.Status == nlp.Acceptable }

// program is a problem with its pairs. All four of its slices of bounds are whole.
type program struct {
	nlp.Problem
	n, m  int
	pairs []pair
	units units
}

// A pair has the bounds that take part, and an infinity for one that does not. It also has the units of its two sides.
type pair struct {
	row, variable         int
	lower, upper          float64
	variableUnit, rowUnit float64
}

func newProgram(ctx context.Context, p *nlp.Problem, pairs []Pair) (*program, error) {
	if p == nil {
		return nil, fmt.Errorf("%w: it is nil", nlp.ErrProblem)
	}
	if p.Validate != nil {
		if err := p.Validate(p); err != nil {
			return nil, fmt.Errorf("%w: %w", nlp.ErrProblem, err)
		}
	}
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
		q := pair{row: i, variable: j, lower: -inf, upper: inf}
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
	g.adoptUnits(ctx)
	return g, nil
}

// adoptUnits moves the start within its bounds, and finds the units there.
func (g *program) adoptUnits(ctx context.Context) {
	g.Start = slices.Clone(g.Start)
	for j, x := range g.Start {
		g.Start[j] = max(g.Lower[j], min(x, g.Upper[j]))
	}
	c := make([]float64, g.m)
	g.Constraints(c, g.Start)
	g.units = g.findUnits(ctx, g.Start, c)
	for k, q := range g.pairs {
		g.pairs[k].variableUnit, g.pairs[k].rowUnit = g.units.variable[q.variable], g.units.row[q.row]
	}
}

func (g *program) objective(x []float64) float64 {
	if g.Objective == nil {
		return 0
	}
	return g.Objective(x)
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

// miss is the gap at a result, with both sides in their own units.
func (q pair) miss(r *nlp.Result) float64 {
	return q.gap(r.X[q.variable], q.asVariable(r.Constraints[q.row])) / q.variableUnit
}

// asVariable returns a value of the constraint in the variable's units.
func (q pair) asVariable(c float64) float64 { return c * q.variableUnit / q.rowUnit }

func (g *program) largestMiss(r *nlp.Result) (largest float64) {
	for _, q := range g.pairs {
		largest = max(largest, q.miss(r))
	}
	return largest
}

// gain returns how much better the objective of to is than that of from.
func (g *program) gain(from, to *nlp.Result) float64 {
	if g.Maximize {
		return to.Objective - from.Objective
	}
	return from.Objective - to.Objective
}
