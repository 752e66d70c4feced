package ordering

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
		if r.degree[v] = r.start[v+1] - r.start[v]; r.degree[v] <= 1 {
			r.vertices = append(r.vertices, v)
		}
	}
	for k := 0; k < len(r.vertices); k++ {
		for _, u := range r.Neighbours(r.vertices[k]) {
			if r.degree[u]--; r.degree[u] == 1 {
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
			if u = local[u]; u != none && listedBy[u] != int32(k) {
				adjacent, listedBy[u] = append(adjacent, u), int32(k)
			}
		}
		core.start = append(core.start, int32(len(adjacent)))
	}
	core.adjacent = adjacent
	return core
}
