// Package ordering finds pivot orders on the graph of a symmetric matrix, and predicts their
// cost. Package sparse/order offers it to users. The LDLᵀ calls it directly, so that one graph
// serves a whole analysis.
//
// An order lists the vertices as they are eliminated. Every result depends on the graph alone,
// and not on the number of threads.
package ordering

import (
	"math"
	"slices"

	"github.com/saddle/saddle/internal/vector"
)

// none stands in the place of a vertex where there is no such vertex.
const none = -1

// MaxWeight bounds a graph's edges and its total weight, so that the sum of a few degrees fits in 32 bits.
const MaxWeight = math.MaxInt32 / 4

// A Graph is undirected, with each edge listed at both its ends and no loops.
// A vertex stands for as many rows as its weight.
type Graph struct {
	start    []int32 // the neighbours of v are adjacent[start[v]:start[v+1]]
	adjacent []int32
	weight   []int32
}

// Size returns the number of vertices.
func (g *Graph) Size() int { return len(g.weight) }

// Bulk returns the number of vertices and edges together, with which the time of a pass grows.
func (g *Graph) Bulk() int { return g.Size() + len(g.adjacent)/2 }

// Neighbours returns the vertices joined to v.
func (g *Graph) Neighbours(v int32) []int32 { return g.adjacent[g.start[v]:g.start[v+1]] }

func (g *Graph) degree(v int32) int32 { return g.start[v+1] - g.start[v] }

func (g *Graph) totalWeight() (total int32) {
	for _, w := range g.weight {
		total += w
	}
	return total
}

// Merge returns the graph in which each vertex v is one with mate[v], unless that is
// negative, and the first of the vertices that each new one stands for.
func (g *Graph) Merge(mate []int32) (merged *Graph, firsts []int32) {
	vertex, firsts := make([]int32, len(mate)), make([]int32, 0, len(mate))
	for v, m := range mate {
		if m >= 0 && int(m) < v {
			vertex[v] = vertex[m]
		} else {
			vertex[v], firsts = int32(len(firsts)), append(firsts, int32(v))
		}
	}
	n := len(firsts)
	start, weight, listedBy := make([]int32, n+1), make([]int32, n), filled(nil, n, none)
	adjacent, size := make([]int32, len(g.adjacent)), int32(0)
	for k, first := range firsts {
		listedBy[k] = int32(k)
		for v := first; ; v = mate[v] {
			weight[k] += g.weight[v]
			for _, u := range g.Neighbours(v) {
				u = vertex[u]
				if listedBy[u] != int32(k) {
					adjacent[size], listedBy[u] = u, int32(k)
					size++
				}
			}
			if mate[v] < v {
				break
			}
		}
		start[k+1] = size
		slices.Sort(adjacent[start[k]:size]) // as in any other graph: ties then follow the numbering
	}
	return &Graph{start, adjacent[:size], weight}, firsts
}

// orderSparsePart puts the dense vertices of g last, after the order that a method gives the graph of the others.
//
// A dense vertex belongs at the end of any good order, and would be scanned again
// at each of its neighbours' eliminations, in time quadratic in its degree.
func (g *Graph) orderSparsePart(method func(*Graph) ([]int32, error)) ([]int32, error) {
	n, limit := int32(g.Size()), g.denseDegree()
	var dense []int32
	for v := n - 1; v >= 0; v-- {
		if g.degree(v) > limit {
			dense = append(dense, v)
		}
	}
	if dense == nil {
		return method(g)
	}
	others := make([]int32, 0, n)
	for v := range n {
		if g.degree(v) <= limit {
			others = append(others, v)
		}
	}
	var sub subgraph
	sub.extract(g, others, false)
	order, err := method(&sub.Graph)
	if err != nil {
		return nil, err
	}
	for k, v := range order {
		others[k] = sub.names[v]
	}
	return append(others, dense...), nil
}

// denseDegree returns the degree above which a vertex counts as dense.
func (g *Graph) denseDegree() int32 { return int32(max(16, 10*math.Sqrt(float64(g.Size())))) }

// filled returns a slice of n elements that are all v, in the array of s if they fit.
func filled(s []int32, n int, v int32) []int32 {
	s = vector.Resize(s, n)
	for i := range s {
		s[i] = v
	}
	return s
}
