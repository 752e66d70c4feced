package symbolic

import (
	"math"

	"github.com/saddle/saddle/sparse"
)

// A graph lists, for each row of an equilibrated matrix, the entries off its diagonal.
type graph struct {
	start    []int
	adjacent []int32
	size     []float32 // the entries' magnitudes
	weak     []bool    // the diagonal entry is too small to be a pivot as it stands
}

// weakRows returns the graph of a, or nil if no row is weak.
func weakRows(a *sparse.Symmetric, threshold float64) *graph {
	n := a.SymmetricDim()
	g, found := &graph{weak: make([]bool, n)}, false
	for i := range n {
		cols, values := a.Row(i)
		last := len(cols) - 1
		if last < 0 || int(cols[last]) != i || math.Abs(values[last]) < threshold {
			g.weak[i], found = true, true
		}
	}
	if !found {
		return nil
	}
	start := make([]int, n+2)
	for i := range n {
		for _, j := range a.Pattern().Row(i) {
			if int(j) != i {
				start[i+2]++
				start[j+2]++
			}
		}
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	g.start, g.adjacent, g.size = start[:n+1], make([]int32, start[n+1]), make([]float32, start[n+1])
	for i := range n {
		cols, values := a.Row(i)
		for k, j := range cols {
			if int(j) != i {
				p, q, size := start[i+1], start[j+1], float32(math.Abs(values[k]))
				g.adjacent[p], g.size[p], start[i+1] = j, size, p+1
				g.adjacent[q], g.size[q], start[j+1] = int32(i), size, q+1
			}
		}
	}
	return g
}

func (g *graph) degree(i int32) int { return g.start[i+1] - g.start[i] }

func (g *graph) row(i int32) ([]int32, []float32) {
	return g.adjacent[g.start[i]:g.start[i+1]], g.size[g.start[i]:g.start[i+1]]
}

// pair gives each weak row the free neighbour with the largest entry, if that is large enough.
func (g *graph) pair() []int32 {
	mate := filled(len(g.weak), none)
	for i := range int32(len(g.weak)) {
		if !g.weak[i] || mate[i] != none {
			continue
		}
		best, bestSize := int32(none), float32(K[5])
		cols, sizes := g.row(i)
		for k, j := range cols {
			if K[3] == 3 && !g.weak[j] {
				continue
			}
			if mate[j] == none && (sizes[k] > bestSize || best != none && sizes[k] == bestSize && g.degree(j) < g.degree(best)) {
				best, bestSize = j, sizes[k]
			}
		}
		if best != none {
			mate[i], mate[best] = best, i
		}
	}
	return mate
}

// postpone moves each weak row that has no mate to just after a neighbour of its own, unless it follows one already.
func (g *graph) postpone(perm []int, mate []int32) (moved []int, joined []bool) {
	const (
		ahead = iota
		waiting
		free
		taken
	)
	state := make([]uint8, len(perm))
	moved, joined = make([]int, 0, len(perm)), make([]bool, len(perm))
	find := func(i int32, wanted uint8) int32 {
		best, bestSize := int32(none), float32(K[5])
		cols, sizes := g.row(i)
		for k, j := range cols {
			if state[j] == wanted && sizes[k] > bestSize {
				best, bestSize = j, sizes[k]
			}
		}
		return best
	}
	for _, row := range perm {
		i := int32(row)
		if m := mate[i]; m != none {
			joined[len(moved)] = state[m] == ahead
			state[i], moved = taken, append(moved, row)
			continue
		}
		if g.weak[i] {
			if j := find(i, free); j != none {
				state[i], state[j], moved = taken, taken, append(moved, row)
				continue
			}
		}
		switch j := find(i, waiting); {
		case j != none:
			joined[len(moved)] = true
			state[i], state[j], moved = taken, taken, append(moved, row, int(j))
		case g.weak[i] && find(i, ahead) != none:
			state[i] = waiting
		default:
			state[i], moved = free, append(moved, row)
		}
	}
	return g.placeStranded(moved, joined, func(i int) bool { return state[i] == waiting })
}

// placeStranded inserts the rows that found no neighbour of their own, each after its last large neighbour.
func (g *graph) placeStranded(perm []int, joined []bool, stranded func(int) bool) ([]int, []bool) {
	n := len(g.weak)
	if len(perm) == n {
		return perm, joined
	}
	position := filled(n, none)
	for k, i := range perm {
		position[i] = int32(k)
	}
	head, next := filled(len(perm), none), make([]int32, n)
	for i := range int32(n) {
		if !stranded(int(i)) {
			continue
		}
		var last int32
		cols, sizes := g.row(i)
		for k, j := range cols {
			if sizes[k] > float32(K[5]) {
				last = max(last, position[j])
			}
		}
		if joined[last] {
			last++
		}
		head[last], next[i] = i, head[last]
	}
	all, allJoined := make([]int, 0, n), make([]bool, n)
	for k, i := range perm {
		allJoined[len(all)] = joined[k]
		all = append(all, i)
		for j := head[k]; j != none; j = next[j] {
			all = append(all, int(j))
		}
	}
	return all, allJoined
}
