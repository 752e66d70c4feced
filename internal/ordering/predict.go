package order

import (
	"context"
	"fmt"

	"github.com/saddle/saddle/sparse"
)

// Cost is the size and shape of an LDLᵀ factorization whose pivots come as ordered.
type Cost struct {
	NNZ   int64   // entries of L, with its diagonal
	Flops float64 // the sum of the squares of L's column counts

	// The elimination tree, by position in the order. Column k of L has Count[k]
	// entries, with its diagonal. The next after that is in row Parent[k], or −1 if none.
	// With weights, Count[k] is for the first of the columns that k stands for.
	Parent, Count []int32
}

// Predict returns the cost of eliminating in the order perm, in time close to
// the number of entries of p. Of the settings it reads the weights.
func Predict(ctx context.Context, p *sparse.Pattern, perm []int, s *Settings) (Cost, error) {
	weight, err := check(p, s)
	if err != nil {
		return Cost{}, err
	}
	position, err := invert(perm, len(weight))
	if err != nil {
		return Cost{}, err
	}
	var g *graph
	var cost Cost
	for _, pass := range [...]func(){
		func() { g = earlierNeighbours(p, position, weight) },
		func() { cost.Parent = eliminationTree(g) },
		func() { cost.Count = columnCounts(g, cost.Parent) },
	} {
		if err := ctx.Err(); err != nil {
			return Cost{}, err
		}
		pass()
	}
	for k, count := range cost.Count {
		// The vertex's w columns have from count down to count − w + 1 entries.
		w, c := int64(g.weight[k]), int64(count)
		mean := float64(c) - float64(w-1)/2
		cost.NNZ += w*c - w*(w-1)/2
		cost.Flops += float64(w) * (mean*mean + float64(w*w-1)/12)
	}
	return cost, nil
}

func invert(perm []int, n int) ([]int32, error) {
	if len(perm) != n {
		return nil, fmt.Errorf("%w: %d pivots for %d rows", ErrPermutation, len(perm), n)
	}
	position := filled(nil, n, none)
	for k, i := range perm {
		if i < 0 || i >= n || position[i] != none {
			return nil, fmt.Errorf("%w: pivot %d is row %d, which is repeated or out of range", ErrPermutation, k, i)
		}
		position[i] = int32(k)
	}
	return position, nil
}

// earlierNeighbours renumbers p by position, and lists each edge at its later end only.
func earlierNeighbours(p *sparse.Pattern, position, weight []int32) *graph {
	n := len(position)
	start := make([]int32, n+2)
	g := &graph{start: start[:n+1], weight: make([]int32, n)}
	for i, k := range position {
		g.weight[k] = weight[i]
		for _, j := range p.Row(i) {
			if int(j) != i {
				start[max(k, position[j])+2]++
			}
		}
	}
	for k := range n {
		start[k+2] += start[k+1]
	}
	g.adjacent = make([]int32, start[n+1])
	for i, k := range position {
		for _, j := range p.Row(i) {
			if int(j) != i {
				next := &start[max(k, position[j])+1]
				g.adjacent[*next] = min(k, position[j])
				*next++
			}
		}
	}
	return g
}

// eliminationTree returns the parent of each column: the first row below its diagonal in L.
func eliminationTree(g *graph) []int32 {
	parent, top := filled(nil, g.size(), none), make([]int32, g.size())
	for k := range int32(g.size()) {
		top[k] = k
		for _, j := range g.neighbours(k) {
			for top[j] != j && top[j] != k {
				j, top[j] = top[j], k
			}
			if top[j] == j {
				parent[j], top[j] = k, k
			}
		}
	}
	return parent
}

// columnCounts returns the weight of the rows in each column of L, after Gilbert, Ng and Peyton.
//
// Row i of L is the union of the tree paths from its entries in A up to i. Put the
// row's weight at each entry, and take it away at the common ancestor of each two
// entries that are consecutive in postorder, and at the parent of i. The sum over
// the subtree of j is then that weight if L has the entry (i, j), and zero if not.
func columnCounts(g *graph, parent []int32) []int32 {
	n := int32(g.size())
	later := transpose(g)
	count := make([]int32, n)
	latest, ancestor := filled(nil, int(n), none), make([]int32, n)
	for j := range n {
		ancestor[j] = j
	}
	for _, j := range postorder(parent) {
		if latest[j] == none { // otherwise the diagonal lies on the row's paths already
			count[j] += g.weight[j]
		}
		for _, i := range later.neighbours(j) {
			count[j] += g.weight[i]
			if a := latest[i]; a != none {
				for ancestor[a] != a {
					ancestor[a] = ancestor[ancestor[a]]
					a = ancestor[a]
				}
				count[a] -= g.weight[i]
			}
			latest[i] = j
		}
		if up := parent[j]; up != none {
			count[up] += count[j] - g.weight[j]
			ancestor[j] = up
		}
	}
	return count
}

// transpose reverses the edges of a graph that lists each at one end.
func transpose(g *graph) *graph {
	n := g.size()
	start, adjacent := make([]int32, n+2), make([]int32, len(g.adjacent))
	for _, j := range g.adjacent {
		start[j+2]++
	}
	for j := range n {
		start[j+2] += start[j+1]
	}
	for i := range int32(n) {
		for _, j := range g.neighbours(i) {
			adjacent[start[j+1]] = i
			start[j+1]++
		}
	}
	return &graph{start[:n+1], adjacent, g.weight}
}

// postorder lists the nodes of a forest whose parents follow their children, so
// that each subtree is contiguous and ends with its root.
func postorder(parent []int32) []int32 {
	n := len(parent)
	size := filled(nil, n, 1)
	for j, up := range parent {
		if up != none {
			size[up] += size[j]
		}
	}
	list, rootsEnd := make([]int32, n), int32(n)
	childrenEnd := size // overwritten from the top down
	for j := n - 1; j >= 0; j-- {
		end := &rootsEnd
		if parent[j] != none {
			end = &childrenEnd[parent[j]]
		}
		place := *end - 1
		*end -= size[j]
		list[place], childrenEnd[j] = int32(j), place
	}
	return list
}
