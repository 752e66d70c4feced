package symbolic

// A row whose diagonal entry is negligible is weak. Eliminated before all of its neighbours,
// it is sure to be delayed. More exactly, the rows eliminated so far can form a nonsingular
// matrix only if each weak one among them has a neighbour of its own there. Two devices see to it:
//
//   - Two weak neighbours are paired, and ordered as one vertex (Duff and Pralet).
//   - Any other weak row is postponed, after ordering, until a neighbour is free.
//
// Pairing those others too would restrict the ordering, and can double the fill. But if there are
// nearly as many of them as strong rows, they must wait long for a free one, and pairing is better.
// On a mesh, where they would gather in the separators, only the strong rows that can serve them count.

import (
	"math"
)

func (p *Problem) findWeak() {
	for i, k := range p.Structure.Diagonal {
		if k == none || math.Abs(p.values[k]) < p.negligible {
			if p.weak == nil {
				p.weak = make([]bool, len(p.Structure.Diagonal))
			}
			p.weak[i] = true
		}
	}
}

// isLarge reports whether the square of an entry is not negligible, as that is what a weak row's diagonal gains from it.
func (p *Problem) isLarge(v float64) bool { return v*v >= p.negligible }

// largest returns the neighbour of i with the largest entry among those in the wanted state, or none if that is not large.
func (p *Problem) largest(i int32, states []state, wanted state) int32 {
	neighbours, places := p.Structure.Row(i)
	best, size := int32(none), float32(0) // single precision, so that rounding does not break ties
	for k, j := range neighbours {
		if states[j] == wanted {
			if v := math.Abs(p.values[places[k]]); float32(v) > size && p.isLarge(v) {
				best, size = j, float32(v)
			}
		}
	}
	return best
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
func (p *Problem) pair() (pairs int) {
	p.mate = filled(len(p.weak), none)
	states, weakRows := make([]state, len(p.weak)), 0
	for i, weak := range p.weak {
		states[i] = free
		if weak {
			states[i] = waiting
			weakRows++
		}
	}
	pairWith := func(partner state) {
		for i := range int32(len(states)) {
			if states[i] != waiting {
				continue
			}
			if j := p.largest(i, states, partner); j != none {
				p.mate[i], p.mate[j], states[i], states[j] = j, i, taken, taken
				pairs++
			}
		}
	}
	pairWith(waiting)
	if single := weakRows - 2*pairs; scarce(len(states)-weakRows, single) || p.isTightMesh(states, single) {
		pairWith(free)
	}
	return pairs
}

// scarce reports whether there are hardly more partners than weak rows that need one.
func scarce(partners, needed int) bool { return partners-partners/8 <= needed }

// isTightMesh reports whether the graph looks like a mesh, in which the strong rows that can serve a waiting one are scarce.
func (p *Problem) isTightMesh(states []state, waiters int) bool {
	if waiters == 0 || !p.Structure.MayBeMesh() {
		return false
	}
	partners := 0
	for i := int32(0); int(i) < len(states) && scarce(partners, waiters); i++ {
		if states[i] == free && p.largest(i, states, waiting) != none {
			partners++
		}
	}
	return scarce(partners, waiters)
}

// postpone turns an order of p.Graph into one of the rows, in which each unpaired weak row comes just after
// a neighbour of its own, unless it follows one already.
func (p *Problem) postpone(order []int32) *Elimination {
	n := len(p.weak)
	states, perm, joined := make([]state, n), make([]int32, 0, n), make([]bool, n)
	waiters, postponed := 0, 0
	join := func(i, j int32) {
		joined[len(perm)] = true
		states[i], states[j], perm = taken, taken, append(perm, i, j)
	}
	for _, i := range order {
		if p.firsts != nil {
			i = p.firsts[i]
		}
		if m := p.mate[i]; m != none {
			join(i, m)
			continue
		}
		if p.weak[i] {
			if j := p.largest(i, states, free); j != none {
				states[i], states[j], perm = taken, taken, append(perm, i)
				continue
			}
		}
		if waiters > 0 {
			if j := p.largest(i, states, waiting); j != none {
				join(i, j)
				waiters--
				continue
			}
		}
		if p.weak[i] && p.largest(i, states, ahead) != none {
			states[i] = waiting
			waiters, postponed = waiters+1, postponed+1
		} else {
			states[i], perm = free, append(perm, i)
		}
	}
	e := &Elimination{Perm: perm, Joined: joined, Postponed: postponed}
	if waiters > 0 {
		e.Stranded = p.placeStranded(e, states)
	}
	return e
}

// placeStranded inserts each row that is still waiting after the last of its neighbours, and returns their positions.
func (p *Problem) placeStranded(e *Elimination, states []state) (stranded []int32) {
	n := len(states)
	position := make([]int32, n)
	for k, i := range e.Perm {
		position[i] = int32(k)
	}
	head, next := filled(len(e.Perm), none), make([]int32, n)
	for i := range int32(n) {
		if states[i] != waiting {
			continue
		}
		var last int32
		neighbours, places := p.Structure.Row(i)
		for k, j := range neighbours {
			if p.isLarge(p.values[places[k]]) {
				last = max(last, position[j])
			}
		}
		if e.Joined[last] {
			last++
		}
		head[last], next[i] = i, head[last]
	}
	perm, joined := position[:0], make([]bool, n)
	for k, i := range e.Perm {
		joined[len(perm)] = e.Joined[k]
		perm = append(perm, i)
		for j := head[k]; j != none; j = next[j] {
			stranded, perm = append(stranded, int32(len(perm))), append(perm, j)
		}
	}
	e.Perm, e.Joined = perm, joined
	return stranded
}
