package ordering

import (
	"context"
	"slices"
)

// orderCore orders g, given a method for the core that [reduce] leaves of it.
// It returns nil if the method does. The method need not finish once ctx has ended.
func (g *Graph) orderCore(ctx context.Context, method func(core *Graph) []int32) ([]int32, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	pivots, core := reduce(g)
	if core.Size() == 0 {
		return pivots, nil
	}
	order := method(core)
	if err := ctx.Err(); err != nil || order == nil {
		return nil, err
	}
	return g.interleave(pivots[:len(pivots)-len(order)], pivots[len(pivots)-len(order):], order), nil
}

// interleave returns the removed vertices and then the kept ones in the given order, except that a leaf goes
// just before its kept neighbour. That changes no fill, and spares the later passes a cache miss for each leaf.
func (g *Graph) interleave(removed, kept, order []int32) []int32 {
	place := make([]int32, g.Size()) // first the size of a kept vertex's group, then where that goes
	for _, v := range kept {
		place[v] = 1
	}
	group := func(v int32) *int32 {
		if list := g.Neighbours(v); len(list) == 1 && place[list[0]] > 0 {
			return &place[list[0]]
		}
		return nil
	}
	pivots := make([]int32, 0, g.Size())
	for _, v := range removed {
		if size := group(v); size != nil {
			*size++
		} else {
			pivots = append(pivots, v)
		}
	}
	end := int32(len(pivots))
	pivots = pivots[:g.Size()]
	for _, k := range order {
		v := kept[k]
		end += place[v]
		pivots[end-1], place[v] = v, end
	}
	for _, v := range slices.Backward(removed) {
		if end := group(v); end != nil {
			*end--
			pivots[*end-1] = v
		}
	}
	return pivots
}

// reduce eliminates what needs no search: trees that hang off g, which cause no
// fill, and chains of vertices with two neighbours, which leave one edge. Slack
// variables and the arcs of a network make these much of a KKT matrix.
//
// It returns those vertices in order, followed by the others, and the graph that remains on the others.
func reduce(g *Graph) (vertices []int32, core *Graph) {
	n := int32(g.Size())
	r := reduction{Graph: g, degree: make([]int32, n), vertices: make([]int32, 0, n)}
	r.peelTrees()
	link := r.bridgeChains()
	removed := len(r.vertices)
	for v := range n {
		if r.degree[v] > 1 {
			r.vertices = append(r.vertices, v)
		}
	}
	if removed == 0 {
		return r.vertices, g
	}
	return r.vertices, r.remainder(r.vertices[removed:], link)
}

type reduction struct {
	*Graph
	degree   []int32 // among the vertices outside the trees; at most 1 once removed
	vertices []int32
}

func (r *reduction) peelTrees() {
	for v := range int32(r.Size()) {
		r.degree[v] = r.start[v+1] - r.start[v]
		if r.degree[v] <= 1 {
			r.vertices = append(r.vertices, v)
		}
	}
	for k := 0; k < len(r.vertices); k++ {
		for _, u := range r.Neighbours(r.vertices[k]) {
			r.degree[u]--
			if r.degree[u] == 1 {
				r.vertices = append(r.vertices, u)
			}
		}
	}
}

// bridgeChains removes each chain between two vertices a and b of higher degree. It
// returns a + b at the chain's vertices, from which either end finds the other, and none elsewhere.
func (r *reduction) bridgeChains() (link []int32) {
	link = filled(nil, r.Size(), none)
	for a := range int32(r.Size()) {
		if r.degree[a] <= 2 {
			continue
		}
		for _, b := range r.Neighbours(a) {
			first := len(r.vertices)
			for previous := a; r.degree[b] == 2; {
				r.vertices, r.degree[b] = append(r.vertices, b), 0
				previous, b = b, r.onward(b, previous)
			}
			for _, v := range r.vertices[first:] {
				link[v] = a + b
			}
		}
	}
	return link
}

// onward returns the neighbour of v in its chain that is not the previous one.
func (r *reduction) onward(v, previous int32) int32 {
	for _, u := range r.Neighbours(v) {
		if u != previous && r.degree[u] > 1 {
			return u
		}
	}
	panic("ordering: a chain has no end")
}

// remainder returns the graph on kept, with an edge for each chain.
func (r *reduction) remainder(kept, link []int32) *Graph {
	core := &Graph{start: make([]int32, 1, len(kept)+1), weight: make([]int32, len(kept))}
	edges := 0
	for _, v := range kept {
		edges += int(r.degree[v])
	}
	local := filled(r.degree, r.Size(), none)
	for k, v := range kept {
		local[v], core.weight[k] = int32(k), r.weight[v]
	}
	adjacent, listedBy := make([]int32, 0, edges), filled(nil, len(kept), none)
	for k, v := range kept {
		listedBy[k] = int32(k)
		for _, u := range r.Neighbours(v) {
			if link[u] != none {
				u = link[u] - v
			}
			u = local[u]
			if u != none && listedBy[u] != int32(k) {
				adjacent, listedBy[u] = append(adjacent, u), int32(k)
			}
		}
		core.start = append(core.start, int32(len(adjacent)))
	}
	core.adjacent = adjacent
	return core
}
