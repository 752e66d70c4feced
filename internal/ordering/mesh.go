package ordering

import "math"

const (
	// largeMesh is the bulk below which a greedy method is too quick to be worth a guess.
	largeMesh = 200_000
	// hubDegree is the multiple of the mean degree that no vertex of a mesh exceeds.
	hubDegree = 4
	// wideWave is the cube of a wave's weight, over the bulk of the graph, from which a mesh is wide.
	// A square mesh reaches it at about the size where dissection overtakes minimum fill.
	wideWave = 400
)

// IsWideMesh guesses, in one pass, whether nested dissection will order g better than a greedy
// method. A mesh has no hubs. A breadth-first search crosses it in at least ∛n waves, where a
// random graph needs log n. And unless it is a thin strip, some wave is wide.
func (g *Graph) IsWideMesh() bool {
	if g.Bulk() < largeMesh {
		return false
	}
	n := int32(g.Size())
	for v := range n {
		if int64(g.degree(v))*int64(n) > hubDegree*int64(len(g.adjacent)) {
			return false
		}
	}
	var b bisector
	sides, wide := b.forget(g, nil), int32(math.Cbrt(wideWave*float64(g.Bulk())))
	for v := range n {
		if sides[v] != right {
			continue
		}
		before := len(b.reached)
		b.waves = b.waves[:0]
		if b.spreadFrom(g, sides, v); len(b.reached)-before > g.Size()/2 {
			widest := int32(0)
			for _, w := range b.waves {
				widest = max(widest, w.weight)
			}
			return widest > wide && float64(len(b.waves)) >= math.Cbrt(float64(n))
		}
	}
	return false
}
