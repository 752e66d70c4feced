// Package presolve takes linear rows out of a problem, and recovers their multipliers afterwards.
//
// Every rule only moves bounds. A row that goes loses both of its own, and a variable that goes
// gets equal ones, which is all that the standard form needs to leave them out. So the reduced
// problem has the same callbacks, the same feasible set and the same x as the original.
//
// Each bound that moves is noted with the row that it came from. A multiplier of that bound is then
// one of that row, and [Reduction.Recover] hands it back, from the last move to the first.
package presolve

import (
	"context"
	"iter"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/sparse"
)

// rounding is the relative error to expect in a sum, or in a value that came from a few of them.
const rounding = 16 * 0x1p-52

// maxRounds limits the sweeps for forcing rows, since a chain of them could ask for one each.
const maxRounds = 8

// A Reduction is a problem with fewer rows, and the way back from its multipliers.
type Reduction struct {
	// Source has the original's functions and dimensions, and other bounds.
	Source *problem.Source

	a     *sparse.CSR // the Jacobian, with zeros in the rows that are not linear
	moves []move
}

// An interval holds a pair of bounds.
type interval struct{ lower, upper float64 }

var everything = interval{math.Inf(-1), math.Inf(1)}

// over returns the interval of v/a, for v in b.
func (b interval) over(a float64) interval {
	if a < 0 {
		return interval{b.upper / a, b.lower / a}
	}
	return interval{b.lower / a, b.upper / a}
}

// bounds are those of all variables, or of all rows.
type bounds struct{ lower, upper []float64 }

func (b bounds) at(k int) interval      { return interval{b.lower[k], b.upper[k]} }
func (b bounds) set(k int, to interval) { b.lower[k], b.upper[k] = to.lower, to.upper }

// A reducer applies the rules.
type reducer struct {
	a               *sparse.CSR
	moves           []move
	variables, rows bounds
	linear          []bool
	constant, terms []float64 // of each linear row: its value at 0, and the size of the terms which that came from

	columns      *sparse.CSR // aᵀ, once a variable has been fixed
	free         []int32     // the number of variables in each linear row that are not fixed
	short        []int32     // rows that have come down to one of them, or none
	contradicted bool
}

// Reduce returns the reduction of s. It returns nil if no rule applies, and also if the rows contradict each
// other, since a solve of the original finds the better evidence of that. No bounds of s may cross.
//
// Each pass takes time in proportion to the Jacobian. It returns nil after the one in which the context ends.
func Reduce(ctx context.Context, s *problem.Source) *Reduction {
	if !slices.Contains(s.Linear, true) || s.JacobianPattern == nil || s.Definition.Jacobian == nil {
		return nil
	}
	r := newReducer(s)
	r.takeShortRows()
	for round := 0; round < maxRounds && ctx.Err() == nil; round++ {
		before := len(r.moves)
		r.takeForcingRows()
		r.takeShortRows()
		if len(r.moves) == before || r.contradicted {
			break
		}
	}
	if ctx.Err() != nil {
		return nil
	}
	r.takeDuplicates()
	if r.contradicted || slices.Equal(r.rows.lower, s.ConstraintLower) && slices.Equal(r.rows.upper, s.ConstraintUpper) {
		return nil
	}
	return &Reduction{s.WithBounds(r.variables.lower, r.variables.upper, r.rows.lower, r.rows.upper), r.a, r.moves}
}

// newReducer reads the linear rows off at the start.
func newReducer(s *problem.Source) *reducer {
	_, m := s.Dims()
	r := &reducer{
		variables: bounds{slices.Clone(s.Lower), slices.Clone(s.Upper)},
		rows:      bounds{slices.Clone(s.ConstraintLower), slices.Clone(s.ConstraintUpper)},
		linear:    slices.Clone(s.Linear), constant: make([]float64, m), terms: make([]float64, m), free: make([]int32, m),
	}
	x := make([]float64, len(s.Start))
	for j, v := range s.Start {
		x[j] = min(max(v, s.Lower[j]), s.Upper[j])
	}
	s.Values(r.constant, x)
	r.a = s.JacobianAt(x)
	for i := range m {
		index, values := r.a.Row(i)
		for k, j := range index {
			r.constant[i] -= values[k] * x[j]
			r.terms[i] += math.Abs(values[k] * x[j])
		}
		r.linear[i] = r.linear[i] && math.Abs(r.constant[i]) <= math.MaxFloat64
		if !r.linear[i] {
			clear(values)
			continue
		}
		if math.Abs(r.constant[i]) <= rounding*r.terms[i] {
			r.constant[i], r.terms[i] = 0, 0
		}
		for k, j := range index {
			if values[k] != 0 && !r.fixed(j) {
				r.free[i]++
			}
		}
		if r.free[i] <= 1 {
			r.short = append(r.short, int32(i))
		}
	}
	return r
}

func (r *reducer) fixed(j int32) bool { return r.variables.lower[j] == r.variables.upper[j] }

// open reports whether row i is linear, and still in the problem.
func (r *reducer) open(i int) bool { return r.linear[i] && r.rows.at(i) != everything }

// entries yields the variables of row i that are not fixed, with their coefficients.
func (r *reducer) entries(i int) iter.Seq2[int32, float64] {
	return func(yield func(int32, float64) bool) {
		index, values := r.a.Row(i)
		for k, j := range index {
			if values[k] != 0 && !r.fixed(j) && !yield(j, values[k]) {
				return
			}
		}
	}
}

// offset returns the part of row i that no free variable has a share in, with the error that rounding leaves in it.
func (r *reducer) offset(i int) (offset, noise float64) {
	offset, terms := r.constant[i], r.terms[i]+math.Abs(r.constant[i])
	index, values := r.a.Row(i)
	for k, j := range index {
		if r.fixed(j) {
			offset += values[k] * r.variables.lower[j]
			terms += math.Abs(values[k] * r.variables.lower[j])
		}
	}
	return offset, rounding * terms
}

// room returns the bounds on the free variables' part of row i, with the error that rounding leaves in them.
func (r *reducer) room(i int) (room interval, noise float64) {
	offset, noise := r.offset(i)
	less := func(bound float64) float64 {
		if math.Abs(bound-offset) <= noise {
			return 0
		}
		return bound - offset
	}
	return interval{less(r.rows.lower[i]), less(r.rows.upper[i])}, noise
}

// narrow cuts b down to what it shares with to, whose ends are uncertain by noise and their own
// rounding, and returns the sides that moved. Ends that come within that of each other become one.
func (r *reducer) narrow(b *interval, to interval, noise float64) (moved sides) {
	if to.lower > b.lower {
		moved |= lowerSide
	}
	if to.upper < b.upper {
		moved |= upperSide
	}
	lower, upper := max(b.lower, to.lower), min(b.upper, to.upper)
	noise += rounding * min(math.Abs(lower), math.Abs(upper))
	switch {
	case moved == 0:
	case !(lower-upper <= noise) || math.IsInf(lower, 1) || math.IsInf(upper, -1):
		r.contradicted = true
	case upper-lower > noise || math.IsInf(noise, 1):
		*b = interval{lower, upper}
	case moved&lowerSide == 0:
		b.upper = b.lower
	case moved&upperSide == 0:
		b.lower = b.upper
	default:
		b.lower = min(lower, b.upper)
		b.upper = b.lower
	}
	return moved
}

// boundVariable narrows the bounds of variable j, whose coefficient in row i is a, to an interval that the row implies.
func (r *reducer) boundVariable(j int32, i int, a float64, to interval, noise float64) {
	b := r.variables.at(int(j))
	moved := r.narrow(&b, to, noise)
	if moved == 0 {
		return
	}
	r.moves = append(r.moves, move{row: int32(i), target: j, factor: a, sides: moved})
	r.variables.set(int(j), b)
	if !r.fixed(j) {
		return
	}
	if r.columns == nil {
		r.columns = r.a.Transpose()
	}
	rows, values := r.columns.Row(int(j))
	for k, row := range rows {
		if values[k] != 0 {
			r.free[row]--
			if r.free[row] == 1 {
				r.short = append(r.short, row)
			}
		}
	}
}
