package symbolic

import (
	"context"

	"github.com/saddle/saddle/internal/ordering"
)

// An Elimination is an order of the pivots, with the shape of its factor. Slices are indexed by position in the order.
type Elimination struct {
	Perm   []int32
	Joined []bool // the pivot must share a front with its parent; nil for none
	ordering.Factor

	Postponed       int     // weak rows that had to wait for a neighbour of their own
	Stranded        []int32 // the positions of those that found none
	StrandedEntries int64   // of L, in their columns
}

// Follow returns the elimination that takes the pivots in the order given.
func Follow(ctx context.Context, s *ordering.Structure, perm []int) (e *Elimination, err error) {
	e = new(Elimination)
	e.Perm, err = s.Order(perm)
	if err == nil {
		e.Factor, err = s.Predict(ctx, e.Perm)
	}
	return e, err
}

// A Problem is an equilibrated matrix made ready for ordering.
type Problem struct {
	Structure  *ordering.Structure
	values     []float64
	negligible float64
	weak       []bool  // nil if no row is
	mate       []int32 // of each row

	Graph  *ordering.Graph // to order, in which a pair is one vertex
	firsts []int32         // each vertex's first row; nil if there are no pairs
}

// NewProblem finds the rows that cannot be pivots alone, and pairs some of them.
// The values must stay as they are for as long as it is used.
func NewProblem(ctx context.Context, s *ordering.Structure, values []float64, negligible float64) (*Problem, error) {
	p := &Problem{Structure: s, values: values, negligible: negligible, Graph: &s.Graph}
	p.findWeak()
	if p.weak != nil && p.pair() > 0 && ctx.Err() == nil {
		p.Graph, p.firsts = s.Merge(p.mate)
	}
	return p, ctx.Err()
}

// Eliminate returns the elimination that follows an order of p.Graph as far as the weak rows allow.
func (p *Problem) Eliminate(ctx context.Context, order []int32) (e *Elimination, err error) {
	e = &Elimination{Perm: order}
	if p.weak != nil {
		e = p.postpone(order)
	}
	e.Factor, err = p.Structure.Predict(ctx, e.Perm)
	if err != nil {
		return nil, err
	}
	for _, k := range e.Stranded {
		e.StrandedEntries += int64(e.Count[k])
	}
	return e, nil
}

// ReleaseHollow lets the stranded rows of e that have a zero on the diagonal stay where later orders put them, and
// reports whether there are any. They are likely to be dependent, and the factorization retires such rows without fill.
func (p *Problem) ReleaseHollow(e *Elimination) (released bool) {
	for _, k := range e.Stranded {
		i := e.Perm[k]
		if p.diagonal(i) == 0 {
			p.weak[i], released = false, true
		}
	}
	return released
}
