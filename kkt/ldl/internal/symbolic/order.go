package symbolic

import (
	"cmp"
	"context"

	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/order"
)

// A Method is one of package order's.
type Method func(context.Context, *sparse.Pattern, *order.Settings) ([]int, error)

// Follow returns the elimination that takes the pivots in the order given.
func Follow(ctx context.Context, p *sparse.Pattern, perm []int) (*Elimination, error) {
	cost, err := order.Predict(ctx, p, perm, nil)
	return &Elimination{Perm: perm, Cost: cost}, err
}

// A Problem is an equilibrated matrix made ready for ordering. Its methods may run concurrently.
type Problem struct {
	pattern *sparse.Pattern
	weak    *graph  // nil if no row is weak
	mate    []int32 // of each row

	// The graph to order, in which a pair is one vertex.
	merged  *sparse.Pattern
	leader  []int32 // each vertex's first row; nil if there are no pairs
	weights []int
}

// NewProblem finds the rows of a that cannot be pivots alone, and pairs some of them.
func NewProblem(ctx context.Context, a *sparse.Symmetric, negligible float64) (*Problem, error) {
	p := &Problem{pattern: a.Pattern(), merged: a.Pattern(), weak: weakRows(a, negligible)}
	if err := ctx.Err(); err != nil || p.weak == nil {
		return p, err
	}
	var pairs int
	if p.mate, pairs = p.weak.pair(); pairs == 0 || ctx.Err() != nil {
		return p, ctx.Err()
	}
	return p, p.mergePairs(len(p.mate) - pairs)
}

func (p *Problem) mergePairs(vertices int) (err error) {
	vertex := make([]int32, len(p.mate))
	p.leader, p.weights = make([]int32, 0, vertices), make([]int, 0, vertices)
	for i, m := range p.mate {
		if m != none && int(m) < i {
			vertex[i] = vertex[m]
			p.weights[vertex[i]]++
		} else {
			vertex[i], p.leader, p.weights = int32(len(p.leader)), append(p.leader, int32(i)), append(p.weights, 1)
		}
	}
	rows, cols := make([]int32, 0, p.pattern.NNZ()), make([]int32, 0, p.pattern.NNZ())
	for i, v := range vertex {
		for _, j := range p.pattern.Row(i) {
			if w := vertex[j]; w != v {
				rows, cols = append(rows, max(v, w)), append(cols, min(v, w))
			}
		}
	}
	p.merged, _, err = sparse.Compress(vertices, vertices, rows, cols)
	return err
}

// Size returns the vertices and edges of the graph to order, together.
func (p *Problem) Size() int {
	n, _ := p.merged.Dims()
	return n + p.merged.NNZ()
}

// Order returns the elimination that a method gives.
func (p *Problem) Order(ctx context.Context, method Method, threads int) (*Elimination, error) {
	perm, err := method(ctx, p.merged, &order.Settings{Weights: p.weights, Threads: threads})
	if err != nil {
		return nil, err
	}
	if p.leader != nil {
		rows := make([]int, 0, len(p.mate))
		for _, v := range perm {
			i := p.leader[v]
			if rows = append(rows, int(i)); p.mate[i] != none {
				rows = append(rows, int(p.mate[i]))
			}
		}
		perm = rows
	}
	e := &Elimination{Perm: perm}
	if p.weak != nil {
		e = p.weak.postpone(perm, p.mate)
	}
	e.Cost, err = order.Predict(ctx, p.pattern, e.Perm, nil)
	return e, cmp.Or(err, ctx.Err())
}
