package ordering

import "github.com/saddle/saddle/internal/vector"

// A level is one of a sequence of ever coarser graphs.
type level struct {
	Graph
	strength []int32 // of each edge: how many of the finest graph it stands for
	coarse   []int32 // the vertex of the next level that holds each vertex
}

// A coarsener shrinks a graph by merging pairs of vertices along strong edges, so
// that a good separator of the small graph is close to a good one of the large.
type coarsener struct {
	mate, firsts, place []int32
}

// match pairs vertices whose weights sum to at most limit. A single vertex is its own mate.
func (c *coarsener) match(g *level, limit int32) {
	n := g.Size()
	c.mate = filled(c.mate, n, none)
	mate, single := c.mate, 0
	for v := range int32(n) {
		if mate[v] != none {
			continue
		}
		// The best edge is the strongest for the weight at its far end.
		best, strength, weight := v, int64(0), int64(1)
		room, strengths := limit-g.weight[v], g.strength[g.start[v]:g.start[v+1]]
		for k, u := range g.Neighbours(v) {
			if mate[u] != none {
				continue
			}
			if s, w := int64(strengths[k]), g.weight[u]; s*weight > strength*int64(w) && w <= room {
				best, strength, weight = u, s, int64(w)
			}
		}
		mate[v], mate[best] = best, v
		if best == v {
			single++
		}
	}
	if single > n/3 {
		c.matchSiblings(g, limit)
	}
}

// matchSiblings pairs single vertices that share a neighbour, without which a star never shrinks.
func (c *coarsener) matchSiblings(g *level, limit int32) {
	mate := c.mate
	for hub := range int32(len(mate)) {
		waiting := int32(none)
		for _, u := range g.Neighbours(hub) {
			switch {
			case mate[u] != u || g.weight[u] > limit/2:
			case waiting == none:
				waiting = u
			default:
				mate[u], mate[waiting], waiting = waiting, u, none
			}
		}
	}
}

// contract sets dst to the graph in which each pair of mates is one vertex.
func (c *coarsener) contract(dst, g *level) {
	g.coarse, c.firsts = vector.Resize(g.coarse, g.Size()), vector.Resize(c.firsts, g.Size())
	coarse, firsts := g.coarse, c.firsts[:0]
	for v, u := range c.mate {
		if int(u) >= v {
			coarse[v], coarse[u] = int32(len(firsts)), int32(len(firsts))
			firsts = append(firsts, int32(v))
		}
	}
	n := len(firsts)
	c.place = filled(c.place, n, none) // where each neighbour was last listed
	start, weight, place := vector.Resize(dst.start, n+1), vector.Resize(dst.weight, n), c.place
	adjacent, strength := vector.Resize(dst.adjacent, len(g.adjacent)+1), vector.Resize(dst.strength, len(g.adjacent)+1)
	size, loops := int32(0), int32(len(g.adjacent)) // the edge inside a pair goes to a spare place
	for k, v := range firsts {
		first := size
		start[k], weight[k], place[k] = first, 0, loops
		for member, last := v, c.mate[v]; ; member = last {
			weight[k] += g.weight[member]
			strengths := g.strength[g.start[member]:g.start[member+1]]
			for e, u := range g.Neighbours(member) {
				// This is written without a branch, since the processor could not predict one.
				u = coarse[u]
				adjacent[size], strength[size] = u, 0
				at, grow := place[u], int32(0)
				if at < first {
					at, grow = size, 1
				}
				strength[at] += strengths[e]
				place[u], size = at, size+grow
			}
			if member == last {
				break
			}
		}
		place[k] = none
	}
	start[n] = size
	dst.Graph, dst.strength = Graph{start, adjacent[:size], weight}, strength[:size]
}
