package order

import (
	"math"

	"github.com/saddle/saddle/sparse"
)

// none is the missing vertex.
const none = -1

// A graph is undirected, with each edge listed at both its ends and no loops.
type graph struct {
	start    []int32 // the neighbours of v are adjacent[start[v]:start[v+1]]
	adjacent []int32
	weight   []int32
}

func (g *graph) size() int { return len(g.weight) }

func (g *graph) neighbours(v int32) []int32 { return g.adjacent[g.start[v]:g.start[v+1]] }

// sparsePart returns the graph of p without its dense rows, and the row that each
// vertex stands for. The dense rows end that list, in the order to eliminate them.
//
// A dense row belongs at the end of any good order, and would be scanned again
// at each of its neighbours' eliminations, in time quadratic in its length.
func sparsePart(p *sparse.Pattern, weight []int32) (g *graph, rows []int32) {
	n := len(weight)
	degree := degrees(p)
	limit := denseDegree(degree)
	rows = make([]int32, n)
	kept, last := 0, n
	g = &graph{start: make([]int32, 1, n+1), weight: weight[:0]}
	vertex := degree // overwritten in step: the vertex of each row, or none
	for i, d := range degree {
		if d > limit {
			last--
			rows[last], vertex[i] = int32(i), none
			continue
		}
		rows[kept], vertex[i] = int32(i), int32(kept)
		g.start, g.weight = append(g.start, g.start[kept]+d), append(g.weight, weight[i])
		kept++
	}

	adjacent := make([]int32, g.start[kept])
	end := append([]int32(nil), g.start[:kept]...)
	for v, i := range rows[:kept] {
		for _, j := range p.Row(int(i)) {
			if u := vertex[j]; u != none && j != i {
				adjacent[end[v]], adjacent[end[u]] = u, int32(v)
				end[v]++
				end[u]++
			}
		}
	}
	if kept < n { // close the gaps left by edges to dense rows
		size := int32(0)
		for v := range kept {
			list := adjacent[g.start[v]:end[v]]
			g.start[v] = size
			size += int32(copy(adjacent[size:], list))
		}
		g.start[kept], adjacent = size, adjacent[:size]
	}
	g.adjacent = adjacent
	return g, rows
}

// degrees counts the off-diagonal entries in each full row.
func degrees(p *sparse.Pattern) []int32 {
	n, _ := p.Dims()
	degree := make([]int32, n)
	for i := range degree {
		row := p.Row(i)
		if len(row) > 0 && int(row[len(row)-1]) == i {
			row = row[:len(row)-1]
		}
		degree[i] += int32(len(row))
		for _, j := range row {
			degree[j]++
		}
	}
	return degree
}

// denseDegree returns the degree above which a row counts as dense.
func denseDegree(degree []int32) int32 {
	return int32(max(16, 10*math.Sqrt(float64(len(degree)))))
}

// rowOrder turns an order of the vertices of a [sparsePart] into an order of all rows.
func rowOrder(pivots, rows []int32) []int {
	perm := make([]int, len(rows))
	for k, v := range pivots {
		perm[k] = int(rows[v])
	}
	for k := len(pivots); k < len(rows); k++ {
		perm[k] = int(rows[k])
	}
	return perm
}

// resize returns a slice of length n with arbitrary contents, in s's array if it fits.
func resize[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return make([]T, n, max(n, 2*cap(s)))
}

// filled is resize with every element set to v.
func filled(s []int32, n int, v int32) []int32 {
	s = resize(s, n)
	for i := range s {
		s[i] = v
	}
	return s
}
