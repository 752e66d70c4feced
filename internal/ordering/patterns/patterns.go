// Package patterns makes graphs on which to test orderings.
package patterns

import (
	"math/rand/v2"

	"github.com/saddle/saddle/sparse"
)

// Edges collects the lower triangle of a graph.
type Edges struct{ i, j []int32 }

// Add joins i and j.
func (e *Edges) Add(i, j int) {
	e.i, e.j = append(e.i, int32(max(i, j))), append(e.j, int32(min(i, j)))
}

// Pattern returns the graph on n vertices.
func (e *Edges) Pattern(n int) *sparse.Pattern {
	p, _, err := sparse.Compress(n, n, e.i, e.j)
	if err != nil {
		panic(err)
	}
	return p
}

// Grid joins each point of a box to the next along each axis.
func Grid(nx, ny, nz int) *sparse.Pattern {
	var e Edges
	for v := range nx * ny * nz {
		if v%nx > 0 {
			e.Add(v, v-1)
		}
		if v/nx%ny > 0 {
			e.Add(v, v-nx)
		}
		if v >= nx*ny {
			e.Add(v, v-nx*ny)
		}
	}
	return e.Pattern(nx * ny * nz)
}

// Random mixes single edges, loops, cliques and hubs, and may be disconnected.
func Random(rng *rand.Rand, n int) *sparse.Pattern {
	var e Edges
	for range rng.IntN(3*n + 1) {
		e.Add(rng.IntN(n), rng.IntN(n))
	}
	for range min(n, rng.IntN(4)) {
		clique := rng.Perm(n)[:rng.IntN(min(n, 30))]
		for k, i := range clique {
			for _, j := range clique[:k] {
				e.Add(i, j)
			}
		}
	}
	for range min(n, rng.IntN(3)) {
		hub := rng.IntN(n)
		for range rng.IntN(3 * n) {
			e.Add(hub, rng.IntN(n))
		}
	}
	return e.Pattern(n)
}

// Scattered joins random points of a square to those nearby: a mesh with no regularity.
func Scattered(rng *rand.Rand, n int) *sparse.Pattern {
	var e Edges
	x, y := make([]float64, n), make([]float64, n)
	for i := range n {
		x[i], y[i] = rng.Float64(), rng.Float64()
		for j := range i {
			if dx, dy := x[i]-x[j], y[i]-y[j]; dx*dx+dy*dy < 6/float64(n) {
				e.Add(i, j)
			}
		}
	}
	return e.Pattern(n)
}
