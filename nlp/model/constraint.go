package model

import (
	"math"

	"github.com/saddle/saddle/nlp"
)

// Constraint is a handle on a constraint. Only a [Model] makes one: the zero value reads
// as NaN, and panics if it is changed.
type Constraint struct {
	model *Model
	index int
}

// Between adds the constraint lower ≤ e ≤ upper. An infinity is no bound.
// A bound that is itself an expression, such as a parameter, moves to the other side with [Sub].
func (m *Model) Between(e Expr, lower, upper float64) Constraint {
	d := &m.data
	d.ConstraintLower, d.ConstraintUpper = append(d.ConstraintLower, lower), append(d.ConstraintUpper, upper)
	m.constraints, m.programs = append(m.constraints, m.ref(e)), programs{}
	return Constraint{m, len(m.constraints) - 1}
}

// Equal adds the constraint e = value.
func (m *Model) Equal(e Expr, value float64) Constraint { return m.Between(e, value, value) }

// AtLeast adds the constraint e ≥ lower.
func (m *Model) AtLeast(e Expr, lower float64) Constraint { return m.Between(e, lower, math.Inf(1)) }

// AtMost adds the constraint e ≤ upper.
func (m *Model) AtMost(e Expr, upper float64) Constraint { return m.Between(e, math.Inf(-1), upper) }

// Named names the constraint in messages, and returns it.
func (c Constraint) Named(name string) Constraint {
	d := &c.model.data
	d.ConstraintNames = padded(d.ConstraintNames, c.index+1)
	d.ConstraintNames[c.index] = name
	return c
}

// SetBounds changes the constraint's bounds.
func (c Constraint) SetBounds(lower, upper float64) {
	c.model.data.ConstraintLower[c.index], c.model.data.ConstraintUpper[c.index] = lower, upper
}

// Index returns the constraint's place in the vectors of a problem and of a result.
// It is −1 for the zero value.
func (c Constraint) Index() int {
	if c.model == nil {
		return -1
	}
	return c.index
}

// Value returns the value of the constraint's expression in a result, or NaN if it has none.
func (c Constraint) Value(r *nlp.Result) float64 { return entry(orEmpty(r).Constraints, c.Index()) }

// Multiplier returns the derivative of the optimal objective with respect to the constraint's
// active bound, or NaN if the result has none.
func (c Constraint) Multiplier(r *nlp.Result) float64 { return entry(orEmpty(r).Y, c.Index()) }

// orEmpty lets the nil result of a refused solve read as one without values.
func orEmpty(r *nlp.Result) *nlp.Result {
	if r == nil {
		return new(nlp.Result)
	}
	return r
}

func entry(v []float64, i int) float64 {
	if i < 0 || i >= len(v) {
		return math.NaN()
	}
	return v[i]
}
