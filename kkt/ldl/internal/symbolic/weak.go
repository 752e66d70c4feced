package symbolic

// A row whose diagonal entry is negligible is weak. Eliminated before all of its neighbours,
// it is sure to be delayed. More exactly, the rows eliminated so far can form a nonsingular
// matrix only if each weak one among them has a neighbour of its own there. Two devices see to it:
//
//   - Two weak neighbours are paired, and ordered as one vertex (Duff and Pralet).
//   - Any other weak row is postponed, after ordering, until a neighbour is free.
//
// Pairing those others too would tie the ordering's hands, and can double the fill. But if there are
// nearly as many of them as strong rows, they must wait long for a free one, and pairing is better.

import (
	"math"

	"github.com/saddle/saddle/sparse"
)

// A graph lists the large entries that join a weak row to another row, at both ends.
type graph struct {
	weak  []bool
	start []int
	edges []edge
}

type edge struct {
	to   int32
	size float32
}

// weakRows returns the graph of an equilibrated matrix, or nil if no diagonal entry is below negligible.
// An entry is large if its square is not negligible, as that is what a weak row's diagonal gains from it.
func weakRows(a *sparse.Symmetric, negligible float64) *graph {
	n := a.SymmetricDim()
	weak, found := make([]bool, n), false
	for i := range n {
		cols, values := a.Row(i)
		if last := len(cols) - 1; last < 0 || int(cols[last]) != i || math.Abs(values[last]) < negligible {
			weak[i], found = true, true
		}
	}
	if !found {
		return nil
	}
	counts := func(i int, j int32, v float64) bool { return (weak[i] || weak[j]) && v*v >= negligible }
	start := make([]int, n+2)
	for i := range n {
		cols, values := a.Row(i)
		for k, j := range cols {
			if counts(i, j, values[k]) && int(j) != i {
				start[i+2]++
				start[j+2]++
			}
		}
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	edges := make([]edge, start[n+1])
	for i := range n {
		cols, values := a.Row(i)
		for k, j := range cols {
			if counts(i, j, values[k]) && int(j) != i {
				size := float32(math.Abs(values[k]))
				edges[start[i+1]], edges[start[j+1]] = edge{j, size}, edge{int32(i), size}
				start[i+1]++
				start[j+1]++
			}
		}
	}
	return &graph{weak, start[:n+1], edges}
}

// largest returns the neighbour of i with the largest entry among those in the wanted state, or none.
func (g *graph) largest(i int32, states []state, wanted state) int32 {
	best := edge{none, 0}
	for _, e := range g.edges[g.start[i]:g.start[i+1]] {
		if states[e.to] == wanted && e.size > best.size {
			best = e
		}
	}
	return best.to
}

// A state is how far a row has come in a sweep.
type state uint8

const (
	ahead   state = iota // not yet reached
	waiting              // weak, and without a neighbour of its own
	free                 // placed, and no weak row's neighbour yet
	taken
)

// pair joins weak rows greedily, each to the neighbour with the largest entry.
func (g *graph) pair() (mate []int32, pairs int) {
	mate = filled(len(g.weak), none)
	states, weakRows := make([]state, len(g.weak)), 0
	for i, weak := range g.weak {
		if states[i] = free; weak {
			states[i] = waiting
			weakRows++
		}
	}
	pairWith := func(partner state) {
		for i := range int32(len(states)) {
			if states[i] != waiting {
				continue
			}
			if j := g.largest(i, states, partner); j != none {
				mate[i], mate[j], states[i], states[j] = j, i, taken, taken
				pairs++
			}
		}
	}
	pairWith(waiting)
	if single, strong := weakRows-2*pairs, len(states)-weakRows; single >= strong-strong/8 {
		pairWith(free)
	}
	return mate, pairs
}

// postpone moves each unpaired weak row to just after a neighbour of its own, unless it follows one already.
func (g *graph) postpone(perm []int, mate []int32) *Elimination {
	states := make([]state, len(perm))
	e := &Elimination{Perm: make([]int, 0, len(perm)), Joined: make([]bool, len(perm))}
	for _, row := range perm {
		i := int32(row)
		if m := mate[i]; m != none {
			e.Joined[len(e.Perm)] = states[m] == ahead
			states[i], e.Perm = taken, append(e.Perm, row)
			continue
		}
		if g.weak[i] {
			if j := g.largest(i, states, free); j != none {
				states[i], states[j], e.Perm = taken, taken, append(e.Perm, row)
				continue
			}
		}
		switch j := g.largest(i, states, waiting); {
		case j != none:
			e.Joined[len(e.Perm)] = true
			states[i], states[j], e.Perm = taken, taken, append(e.Perm, row, int(j))
		case g.weak[i] && g.largest(i, states, ahead) != none:
			states[i] = waiting
		default:
			states[i], e.Perm = free, append(e.Perm, row)
		}
	}
	if e.Stranded = len(perm) - len(e.Perm); e.Stranded > 0 {
		g.placeStranded(e, states)
	}
	return e
}

// placeStranded inserts each row that is still waiting after the last of its neighbours.
func (g *graph) placeStranded(e *Elimination, states []state) {
	n := len(states)
	position := make([]int32, n)
	for k, i := range e.Perm {
		position[i] = int32(k)
	}
	head, next := filled(len(e.Perm), none), make([]int32, n)
	for i, state := range states {
		if state != waiting {
			continue
		}
		var last int32
		for _, edge := range g.edges[g.start[i]:g.start[i+1]] {
			last = max(last, position[edge.to])
		}
		if e.Joined[last] {
			last++
		}
		head[last], next[i] = int32(i), head[last]
	}
	perm, joined := make([]int, 0, n), make([]bool, n)
	for k, i := range e.Perm {
		joined[len(perm)] = e.Joined[k]
		perm = append(perm, i)
		for j := head[k]; j != none; j = next[j] {
			perm = append(perm, int(j))
		}
	}
	e.Perm, e.Joined = perm, joined
}
