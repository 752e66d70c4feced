package symbolic

import (
	"context"

	"github.com/saddle/saddle/internal/ordering"
	"github.com/saddle/saddle/sparse"
)

// A Structure is a pattern seen from both triangles. Every pass of an analysis walks it, so none has to sort the entries.
type Structure struct {
	graph    *ordering.Graph
	source   []int32 // the place among the matrix's values of each end of an edge
	diagonal []int32 // and of each diagonal entry, or none
}

// NewStructure returns the structure of the lower triangle p.
func NewStructure(p *sparse.Pattern) (*Structure, error) {
	if err := ordering.CheckSize(p); err != nil {
		return nil, err
	}
	start, index := p.Raw()
	s := &Structure{diagonal: make([]int32, len(start)-1)}
	s.graph, s.source = ordering.NewGraph(p, nil)
	for i, end := range start[1:] {
		if s.diagonal[i] = none; end > start[i] && int(index[end-1]) == i {
			s.diagonal[i] = end - 1
		}
	}
	return s, nil
}

// An Elimination is an order of the pivots, with the shape of its factor. Slices are indexed by position in the order.
type Elimination struct {
	Perm   []int32
	Joined []bool // the pivot must share a front with its parent; nil for none
	ordering.Factor

	Stranded        int   // weak rows that found no neighbour of their own
	StrandedEntries int64 // of L, in their columns
}

// Follow returns the elimination that takes the pivots in the order given.
func (s *Structure) Follow(ctx context.Context, perm []int) (e *Elimination, err error) {
	e = new(Elimination)
	if e.Perm, err = s.graph.Order(perm); err == nil {
		e.Factor, err = ordering.Predict(ctx, s.graph, e.Perm)
	}
	return e, err
}

// A Problem is an equilibrated matrix made ready for ordering.
type Problem struct {
	*Structure
	values     []float64
	negligible float64
	weak       []bool  // nil if no row is
	mate       []int32 // of each row

	Graph  *ordering.Graph // to order, in which a pair is one vertex
	firsts []int32         // each vertex's first row; nil if there are no pairs
}

// NewProblem finds the rows that cannot be pivots alone, and pairs some of them.
// The values must stay as they are for as long as it is used.
func NewProblem(ctx context.Context, s *Structure, values []float64, negligible float64) (*Problem, error) {
	p := &Problem{Structure: s, values: values, negligible: negligible, Graph: s.graph}
	if p.findWeak(); p.weak != nil && p.pair() > 0 && ctx.Err() == nil {
		p.Graph, p.firsts = s.graph.Merge(p.mate)
	}
	return p, ctx.Err()
}

// Eliminate returns the elimination that follows an order of p.Graph as far as the weak rows allow.
func (p *Problem) Eliminate(ctx context.Context, order []int32) (e *Elimination, err error) {
	e = &Elimination{Perm: order}
	var stranded []int32
	if p.weak != nil {
		e, stranded = p.postpone(order)
	}
	if e.Factor, err = ordering.Predict(ctx, p.graph, e.Perm); err != nil {
		return nil, err
	}
	for _, k := range stranded {
		e.Stranded++
		e.StrandedEntries += int64(e.Count[k])
	}
	return e, nil
}
