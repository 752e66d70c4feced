package symbolic

import (
	"context"

	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/order"
)

// A Method orders a graph and predicts the cost.
type Method func(p *sparse.Pattern, weights []int) ([]int, order.Cost, error)

// Follow returns the elimination that takes the pivots in the order given.
func Follow(p *sparse.Pattern, perm []int) (*Elimination, error) {
	cost, err := order.Predict(p, perm, nil)
	return &Elimination{Perm: perm, Cost: cost}, err
}

// Choose orders an equilibrated matrix.
func Choose(ctx context.Context, a *sparse.Symmetric, threshold float64, method Method) (*Elimination, error) {
	g := weakRows(a, K[4])
	if g == nil || K[3] == 0 {
		perm, cost, err := method(a.Pattern(), nil)
		return &Elimination{Perm: perm, Cost: cost}, err
	}
	mate := filled(len(g.weak), none)
	if K[3] != 2 {
		mate = g.pair()
	}
	e, err := orderPairs(a.Pattern(), mate, method)
	if err != nil || K[7] == 0 {
		return e, err
	}
	perm, joined := g.postpone(e.Perm, mate)
	e, err = Follow(a.Pattern(), perm)
	e.Joined = joined
	return e, err
}

// orderPairs orders the graph in which each pair is one vertex.
func orderPairs(p *sparse.Pattern, mate []int32, method Method) (*Elimination, error) {
	n := len(mate)
	vertex, leader, weights := make([]int32, n), make([]int32, 0, n), make([]int, 0, n)
	for i, m := range mate {
		if m != none && int(m) < i {
			vertex[i] = vertex[m]
			weights[vertex[i]]++
		} else {
			vertex[i], leader, weights = int32(len(leader)), append(leader, int32(i)), append(weights, 1)
		}
	}
	rows, cols := make([]int32, 0, p.NNZ()), make([]int32, 0, p.NNZ())
	for i, v := range vertex {
		for _, j := range p.Row(i) {
			if w := vertex[j]; w != v {
				rows, cols = append(rows, max(v, w)), append(cols, min(v, w))
			}
		}
	}
	merged, _, err := sparse.Compress(len(leader), len(leader), rows, cols)
	if err != nil {
		return nil, err
	}
	perm, cost, err := method(merged, weights)
	if err != nil {
		return nil, err
	}
	e := &Elimination{Perm: make([]int, 0, n), Cost: cost, Joined: make([]bool, n)}
	e.Parent, e.Count = make([]int32, n), make([]int32, n)
	position := make([]int32, len(perm))
	for k, v := range perm {
		position[k] = int32(len(e.Perm))
		if e.Perm = append(e.Perm, int(leader[v])); weights[v] == 2 {
			e.Perm = append(e.Perm, int(mate[leader[v]]))
		}
	}
	for k, at := range position {
		count := cost.Count[k]
		if weights[perm[k]] == 2 {
			e.Parent[at], e.Count[at], e.Joined[at] = at+1, count, true
			at, count = at+1, count-1
		}
		e.Parent[at], e.Count[at] = none, count
		if up := cost.Parent[k]; up != none {
			e.Parent[at] = position[up]
		}
	}
	return e, nil
}
