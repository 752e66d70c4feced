package ordering

import "context"

const (
	// hubDegree is the multiple of the mean degree that no vertex of a mesh exceeds.
	hubDegree = 4
	// stripLength is the ratio of length to width from which a greedy method orders a mesh better.
	stripLength = 4
	// A search that covers one part in sampleDivisor of the vertices is enough to reject most graphs that are no mesh.
	sampleDivisor = 16
	// largeMesh is the bulk from which a mesh that is no lattice is better dissected, and smallMesh that for a lattice.
	smallMesh, largeMesh = 3000, 400_000
)

// DissectMesh is [NestedDissection] for the graphs on which that is known to beat a greedy
// method: wide lattices, for which it is quicker too, and large wide meshes. On any other it
// returns nil, mostly after less than one pass. It also reports whether g is a lattice.
func DissectMesh(ctx context.Context, g *Graph, threads int) (order []int32, lattice bool, err error) {
	if !g.MayBeMesh() {
		return nil, false, ctx.Err()
	}
	order, err = g.orderCore(ctx, func(core *Graph) []int32 {
		var s search
		if !s.findsWideMesh(core, core.Size()) {
			return nil
		}
		order := orderLattice(ctx, core, &s, threads)
		lattice = order != nil
		if !lattice && g.Bulk() >= largeMesh {
			return orderBySearch(ctx, core, threads)
		}
		return order
	})
	return order, lattice, err
}

// MayBeMesh reports whether g looks like a wide mesh, judging by a search of a small part of it.
func (g *Graph) MayBeMesh() bool {
	return g.Bulk() >= smallMesh && !g.hasHubs() && new(search).findsWideMesh(g, g.Size()/sampleDivisor)
}

// hasHubs reports whether some vertex has too high a degree for a mesh, as any dense vertex has.
func (g *Graph) hasHubs() bool {
	limit := min(int64(g.denseDegree()), hubDegree*int64(len(g.adjacent))/int64(g.Size()))
	for v := range int32(g.Size()) {
		if int64(g.degree(v)) > limit {
			return true
		}
	}
	return false
}

// findsWideMesh searches some n vertices of g, and reports whether most of them are in one component that looks like a
// wide mesh. Its level sets must grow slowly, whereas in a random graph each outnumbers all the earlier ones.
// They must also be few in relation to the size of the largest, which they are not in a long strip.
func (s *search) findsWideMesh(g *Graph, n int) bool {
	s.restart(g)
	for v := int32(0); len(s.reached) <= n/2; v++ {
		if s.unseen[v] {
			s.spread(g, v, n)
		}
	}
	size, width := len(s.reached)-int(s.bounds[0]), s.width()
	return size > n/2 && width <= size/2 && s.length() <= stripLength*width
}
