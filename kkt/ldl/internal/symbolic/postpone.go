package symbolic

// The rows placed so far carry a matching, which gives each weak one a neighbour of its own. A new row that finds every
// neighbour taken may still have one of them, if that one's partner can turn to another. Such a chain of exchanges
// is an alternating path, and the fill of the rows along it joins its two ends.

import "math"

const (
	// mostSearched is the number of entries that a search for a path may read. Longer searches found little more.
	mostSearched = 32
	// leastInPath is the least magnitude of an entry on a path, whose product is what a pivot gains.
	leastInPath = 0.1
)

// A placement is an order of the rows in the making.
type placement struct {
	*Problem
	states  []state
	partner []int32 // in the matching, or none
	reached []visit // of the search under way
}

// A visit is a row that would take another partner, and the visit that would then get its present one.
type visit struct{ row, from int32 }

// postpone turns an order of p.Graph into one of the rows, in which each unpaired weak row
// comes just after the row that gives it a partner, unless it has one already.
func (p *Problem) postpone(order []int32) *Elimination {
	n := len(p.weak)
	s := placement{Problem: p, states: make([]state, n), partner: filled(n, none)}
	e := &Elimination{Perm: make([]int32, 0, n), Joined: make([]bool, n)}
	waiters := 0
	join := func(i, j int32) {
		e.Joined[len(e.Perm)] = true
		s.states[i], s.states[j], e.Perm = taken, taken, append(e.Perm, i, j)
	}
	for _, i := range order {
		if p.firsts != nil {
			i = p.firsts[i]
		}
		if m := p.mate[i]; m != none {
			join(i, m)
			continue
		}
		if waiters > 0 {
			if j := s.match(i, waiting); j != none {
				join(i, j)
				waiters--
				continue
			}
		}
		if p.weak[i] {
			if j := s.match(i, free); j != none {
				s.states[i], s.states[j], e.Perm = taken, taken, append(e.Perm, i)
				continue
			}
		}
		if p.weak[i] && p.largest(i, s.states, ahead) != none {
			s.states[i] = waiting
			waiters, e.Postponed = waiters+1, e.Postponed+1
		} else {
			s.states[i], e.Perm = free, append(e.Perm, i)
		}
	}
	if waiters > 0 {
		e.Stranded = p.placeStranded(e, s.states)
	}
	return e
}

// match adds row i to the matching together with a row in the wanted state, and returns that row, or none.
func (s *placement) match(i int32, wanted state) int32 {
	s.reached = append(s.reached[:0], visit{i, none})
	if j := s.largest(i, s.states, wanted); j != none {
		s.exchange(0, j)
		return j
	}
	// The search is breadth-first, so the path that it finds passes no row twice.
	for at, read := int32(0), 0; int(at) < len(s.reached); at++ {
		neighbours, places := s.Structure.Row(s.reached[at].row)
		read += len(neighbours)
		if read > mostSearched {
			break
		}
		for k, j := range neighbours {
			switch mate := s.partner[j]; {
			case s.weak[j] == s.weak[i] || math.Abs(s.values[places[k]]) < leastInPath:
			case s.states[j] == wanted:
				s.exchange(at, j)
				return j
			case mate != none && mate != s.reached[at].row && s.weak[mate] == s.weak[i]:
				s.reached = append(s.reached, visit{mate, at})
			}
		}
	}
	return none
}

// exchange gives j to the row of a visit, and each partner that is let go to the row before.
func (s *placement) exchange(at, j int32) {
	for ; at != none; at = s.reached[at].from {
		row := s.reached[at].row
		old := s.partner[row]
		s.partner[row], s.partner[j] = j, row
		j = old
	}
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
