package symbolic

// A row whose diagonal entry is negligible is weak. Eliminated before all of its neighbours,
// it is sure to be delayed. More exactly, the rows eliminated so far can form a nonsingular
// matrix only if each weak one among them has a neighbour of its own there. Two devices see to it:
//
//   - Two weak neighbours are paired, and ordered as one vertex (Duff and Pralet).
//   - Any other weak row is postponed, after ordering, until it can have a neighbour of its own.
//
// Pairing those others too would restrict the ordering, and can double the fill. But if there are
// nearly as many of them as strong rows, they must wait long for a free one, and pairing is better.
// On a mesh, where they would gather in the separators, only the strong rows that can serve them count.

import "math"

// diagonal returns the magnitude of row i's diagonal entry.
func (p *Problem) diagonal(i int32) float64 {
	if k := p.Structure.Diagonal[i]; k != none {
		return math.Abs(p.values[k])
	}
	return 0
}

func (p *Problem) findWeak() {
	for i := range int32(len(p.Structure.Diagonal)) {
		if p.diagonal(i) < p.negligible {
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
