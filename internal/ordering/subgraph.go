package ordering

import "github.com/saddle/saddle/internal/vector"

// A subgraph is the graph on some vertices of a larger one, numbered anew. It can be used again for others.
type subgraph struct {
	Graph
	names []int32 // the number in the whole graph of each vertex
	local []int32 // the inverse of names during an extraction, and otherwise none
}

// extract sets s to the graph on some vertices of the whole. With a halo, their other neighbours
// follow them, each joined to those vertices only.
func (s *subgraph) extract(whole *Graph, vertices []int32, halo bool) {
	if s.local == nil {
		s.local = filled(nil, whole.Size(), none)
	}
	local := s.local
	names, edges := append(vector.Resize(s.names, len(vertices))[:0], vertices...), 0
	for k, v := range vertices {
		local[v] = int32(k)
		edges += len(whole.Neighbours(v))
	}
	start, adjacent := append(vector.Resize(s.start, len(names)+1)[:0], 0), vector.Resize(s.adjacent, edges)[:0]
	for _, v := range vertices {
		for _, u := range whole.Neighbours(v) {
			if halo && local[u] == none {
				local[u], names = int32(len(names)), append(names, u)
			}
			if k := local[u]; k >= 0 {
				adjacent = append(adjacent, k)
			}
		}
		start = append(start, int32(len(adjacent)))
	}
	weight := vector.Resize(s.weight, len(names))
	for k, v := range names {
		weight[k], local[v] = whole.weight[v], none
	}
	s.Graph, s.names = Graph{start, adjacent, weight}, names
	if halo {
		s.mirrorHalo(len(vertices))
	}
}

// mirrorHalo gives the vertices from n on, which have no lists yet, the edges that lead to them.
func (g *Graph) mirrorHalo(n int) {
	inner := g.adjacent
	g.start = append(g.start, make([]int32, g.Size()-n)...)
	ends := g.start[1:] // first the counts, then the starts, and at last the ends
	for _, u := range inner {
		if int(u) >= n {
			ends[u]++
		}
	}
	size := int32(len(inner))
	for u := n; u < len(ends); u++ {
		ends[u], size = size, size+ends[u]
	}
	g.adjacent = append(inner, make([]int32, int(size)-len(inner))...)
	for v := range int32(n) {
		for _, u := range g.Neighbours(v) {
			if int(u) >= n {
				g.adjacent[ends[u]] = v
				ends[u]++
			}
		}
	}
}
