package symbolic

// A row whose diagonal entry is negligible is weak. Eliminated before all of its neighbours,
// it is sure to be delayed. More exactly, the rows eliminated so far can form a nonsingular
// matrix only if each weak one among them has a neighbour of its own there. Two devices see to it:
//
//   - A weak row is postponed, after ordering, until it can have such a neighbour.
//   - It is paired with one beforehand, and the two are ordered as one vertex (Duff and Pralet).
//
// Pairs restrict the ordering, and can double the fill, so they are made only where rows would wait long. That is so if
// there are nearly as many in need of a strong row as there are strong rows. It is also so on a mesh, where they would
// gather in the separators. There weak neighbours are always paired, and only the strong rows that can serve the rest count.

import "math"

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

// pair joins weak rows greedily, each to the neighbour with the largest entry, where they need it.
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
	switch single := weakRows - 2*pairs; {
	case scarce(len(states)-weakRows, single):
		pairWith(free)
	case !p.Structure.MayBeMesh():
		p.mate, pairs = filled(len(p.weak), none), 0
	case p.fewCanServe(states, single):
		pairWith(free)
	}
	return pairs
}

// scarce reports whether there are hardly more partners than weak rows that need one.
func scarce(partners, needed int) bool { return partners-partners/8 <= needed }

// fewCanServe reports whether the strong rows that can serve a waiting one are scarce.
func (p *Problem) fewCanServe(states []state, waiters int) bool {
	partners := 0
	for i := int32(0); int(i) < len(states) && scarce(partners, waiters); i++ {
		if states[i] == free && p.largest(i, states, waiting) != none {
			partners++
		}
	}
	return scarce(partners, waiters)
}
