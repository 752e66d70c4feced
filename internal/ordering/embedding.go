package ordering

// The vertices at one distance from any root separate the nearer ones from the farther, in the graph
// and in every part of it. On a lattice such as that of the five- or seven-point stencil, the distance
// from a corner is x + y + z with some signs. Its level sets are the diagonal planes, which are the
// smallest separators there are. So a few searches from the corners give every vertex coordinates,
// and the whole dissection is then a matter of sorting, which never reads the graph again.
//
// A seam or a single long edge bends the level sets, and can double the flops. So an embedding is made only
// for a box, which is known by its corners: they pair off as the two ends of its diagonals.

import (
	"context"
	"math"
	"slices"
)

const (
	maxAxes = 4 // a box has that many diagonals, and a rectangle half as many

	// A corner is several vertices if there are several unknowns at a point, but a box has at most this many in all.
	maxCorners = 16 * maxAxes
	// For the same reason a corner is only within this distance of the end of its axis.
	nearEnd = 3
)

// A site is a vertex with its coordinates.
type site struct {
	vertex, weight int32
	at             [maxAxes]uint16
}

// A box bounds the coordinates of some sites.
type box struct{ low, high [maxAxes]uint16 }

// An embedding gives every vertex its distances from a few corners of the graph.
type embedding struct {
	sites []site
	axes  int
	box
}

// newEmbedding goes on from a search of g. It returns nil if g is no box, or the context has ended.
func newEmbedding(ctx context.Context, g *Graph, s *search) *embedding {
	if int(s.bounds[s.length()]-s.bounds[0]) < g.Size() {
		return nil // not connected
	}
	corners := s.corners(g, s.guessMiddle())
	if corners == nil {
		return nil
	}
	c := &embedding{sites: make([]site, g.Size())}
	for v, w := range g.weight {
		c.sites[v] = site{vertex: int32(v), weight: w}
	}
	if !c.addAxes(ctx, g, s, corners) {
		return nil
	}
	if !c.isBox(corners) { // the guess may have been on a face, from where some corners are hidden
		corners = s.corners(g, c.middle())
		if !c.addAxes(ctx, g, s, corners) || !c.isBox(corners) {
			return nil
		}
	}
	return c
}

// addAxes starts an axis at each corner that ends none yet. It reports whether they can be the diagonals of a box.
func (c *embedding) addAxes(ctx context.Context, g *Graph, s *search, corners []int32) bool {
	for _, corner := range corners {
		if c.ends(corner) != 0 {
			continue
		}
		if c.axes == maxAxes || ctx.Err() != nil {
			return false
		}
		s.from(g, corner)
		last := s.length() - 1
		if c.axes > 0 && max(last, int(c.high[0]))-min(last, int(c.high[0])) > nearEnd || last > math.MaxUint16 {
			return false
		}
		for d := range s.length() {
			for _, v := range s.levelSet(d) {
				c.sites[v].at[c.axes] = uint16(d)
			}
		}
		c.high[c.axes] = uint16(last)
		c.axes++
	}
	return true
}

// ends returns a set of two bits for each axis: whether v is at its start, and whether at its end.
func (c *embedding) ends(v int32) (set uint) {
	for a, length := range c.high[:c.axes] {
		switch d := c.sites[v].at[a]; {
		case d <= nearEnd:
			set |= 1 << (2 * a)
		case length-d <= nearEnd:
			set |= 2 << (2 * a)
		}
	}
	return set
}

// isBox reports whether there are as many axes as a box or a rectangle has, with a corner at both ends of each.
func (c *embedding) isBox(corners []int32) bool {
	var set uint
	for _, v := range corners {
		set |= c.ends(v)
	}
	return (c.axes == maxAxes || c.axes == maxAxes/2) && set == 1<<(2*c.axes)-1
}

// middle returns the vertex that is nearest to halfway along every axis.
func (c *embedding) middle() (best int32) {
	least := math.MaxInt
	for _, s := range c.sites {
		offset := 0
		for a, length := range c.high[:c.axes] {
			d := 2*int(s.at[a]) - int(length)
			offset = max(offset, d, -d)
		}
		if offset < least {
			best, least = s.vertex, offset
		}
	}
	return best
}

// guessMiddle returns a vertex in the level set of the last spread that has half of the others on each side.
func (s *search) guessMiddle() int32 {
	halfway, _ := slices.BinarySearch(s.bounds, int32(len(s.reached)/2+1))
	levelSet := s.levelSet(halfway - 1)
	// With several unknowns at a point, a level set crosses the lattice once for each. No simple fraction of it is sure to lie inside.
	return levelSet[int(float64(len(levelSet))*(2-math.Phi))]
}

// corners returns the vertices with none farther from the middle of g within two steps, the farthest first, or nil
// if there are too many. One step would not get past a point whose unknowns are merged differently from the next one's.
func (s *search) corners(g *Graph, middle int32) (corners []int32) {
	s.from(g, middle)
	distance := make([]int32, g.Size())
	for d := range s.length() {
		for _, v := range s.levelSet(d) {
			distance[v] = int32(d)
		}
	}
	onward := make([]bool, g.Size())
	for v, d := range distance {
		onward[v] = slices.ContainsFunc(g.Neighbours(int32(v)), func(u int32) bool { return distance[u] > d })
	}
	for v, d := range distance {
		if !onward[v] && !slices.ContainsFunc(g.Neighbours(int32(v)), func(u int32) bool { return distance[u] == d && onward[u] }) {
			corners = append(corners, int32(v))
			if len(corners) > maxCorners {
				return nil
			}
		}
	}
	slices.SortStableFunc(corners, func(u, v int32) int { return int(distance[v] - distance[u]) })
	return corners
}
