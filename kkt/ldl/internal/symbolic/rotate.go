package symbolic

// A greedy order eliminates a long thin matrix from one end, and its tree is a chain that no two threads can share.
// The same entries of L allow an elimination from both ends, which meets in the middle.
//
// Take the path from a root down to a pivot x. Each row v of that path appears in the path's columns from a lowest one,
// low(v), up to its own. Eliminating the path's rows by falling low(v), after all other rows, walks the same cliques
// from the top down, and ends with that of x. So it adds no fill. The rotation is that of J. W. H. Liu,
// "Equivalent sparse matrix reordering by elimination tree rotations", SIAM J. Sci. Stat. Comput. 9 (1988).

import "context"

const (
	// leastRotated is the work, in about nanoseconds, from which a second thread repays the rotation within some twenty factorizations.
	leastRotated = 50e3
	// A rotation must take one part in rotationGain of the work off the trunk.
	rotationGain = 5
	// Weak rows may have to wait longer in the new order. That may add this share to the work.
	rotationLoss = 0.1
	// A diagonal entry of leastDamping, about √ε, keeps the growth along a chain of pairs to half the digits.
	leastDamping = 1e-8
)

// Balance returns an elimination whose tree has two halves, and that has little more work than e. Failing that, it returns e.
func (p *Problem) Balance(ctx context.Context, e *Elimination) (*Elimination, error) {
	middle := e.middle()
	if middle == none || p.isUndamped(e, middle) {
		return e, nil
	}
	rotated, err := p.Eliminate(ctx, p.vertices(e.rotate(middle)))
	if err != nil || rotated.work() <= (1+rotationLoss)*e.work() && len(rotated.Stranded) <= len(e.Stranded) {
		return rotated, err
	}
	return e, nil
}

// isUndamped reports whether the path from x up holds a pair with next to nothing on its diagonal, as a state without
// a cost and its multiplier are. Eliminated from the end of time, a chain of those adds exact zeros to what remains.
// From the other end it runs the dynamics, and if they are unstable it loses every digit.
func (p *Problem) isUndamped(e *Elimination, x int32) bool {
	for ; x != none && p.firsts != nil; x = e.Parent[x] {
		if i := e.Perm[x]; p.mate[i] != none && max(p.diagonal(i), p.diagonal(p.mate[i])) < leastDamping {
			return true
		}
	}
	return false
}

// columnWork estimates the nanoseconds that a column of L with so many entries takes.
func columnWork(count int32) float64 { return 20 + float64(count)*(2+float64(count)/60) }

func (e *Elimination) work() (sum float64) {
	for _, count := range e.Count {
		sum += columnWork(count)
	}
	return sum
}

// middle returns the lowest pivot that has half of all the work in its subtree, if much of the rest cannot be shared. Else it returns none.
func (e *Elimination) middle() int32 {
	total := e.work()
	if total < leastRotated {
		return none
	}
	// The serial part of a subtree is what remains without those of its branches that are worth a thread.
	type subtree struct{ work, serial float32 }
	subtrees := make([]subtree, len(e.Parent))
	middle, serial := int32(none), 0.0
	for j, up := range e.Parent {
		s, own := &subtrees[j], float32(columnWork(e.Count[j]))
		s.work, s.serial = s.work+own, s.serial+own
		switch {
		case float64(s.work) <= total/2:
		case middle == none:
			middle = int32(j)
		default:
			serial += float64(s.serial)
		}
		if up != none {
			subtrees[up].work += s.work
			if float64(s.work) < total/leastBranch {
				subtrees[up].serial += s.work
			}
		}
	}
	if middle == none {
		return none
	}
	for count := range e.Count[middle] { // the new root
		serial -= columnWork(count)
	}
	if serial < total/rotationGain {
		return none
	}
	return middle
}

// rotate returns the order of the rows that ends with the column of x.
func (e *Elimination) rotate(x int32) []int32 {
	n := int32(len(e.Perm))
	low := filled(len(e.Perm), none) // which marks the rows off the path
	for v := x; v != none; v = e.Parent[v] {
		low[v] = v
	}
	// An entry in column u reaches the path where the ancestors of u do.
	reach := make([]int32, n)
	for u := n - 1; u >= 0; u-- {
		switch up := e.Parent[u]; {
		case low[u] != none:
			reach[u] = u
		case up != none:
			reach[u] = reach[up]
		}
		for _, entry := range e.Column(u) {
			low[entry.Row] = min(low[entry.Row], reach[u])
		}
	}

	first, next := filled(len(e.Perm), none), reach // list the rows that have each low
	for v := n - 1; v >= 0; v-- {
		if low[v] != none {
			first[low[v]], next[v] = v, first[low[v]]
		}
	}
	order := make([]int32, 0, n)
	for u, row := range e.Perm {
		if low[u] == none {
			order = append(order, row)
		}
	}
	for u := n - 1; u >= x; u-- {
		for v := first[u]; v != none; v = next[v] {
			order = append(order, e.Perm[v])
		}
	}
	return order
}

// vertices turns an order of the rows into one of p.Graph, in which a pair has the place of its later row.
func (p *Problem) vertices(rows []int32) []int32 {
	if p.firsts == nil {
		return rows
	}
	vertex, seen := make([]int32, len(rows)), make([]bool, len(rows))
	for v, i := range p.firsts {
		vertex[i] = int32(v)
	}
	order := rows[:0]
	for _, i := range rows {
		seen[i] = true
		switch mate := p.mate[i]; {
		case mate == none:
			order = append(order, vertex[i])
		case seen[mate]:
			order = append(order, vertex[min(i, mate)])
		}
	}
	return order
}
