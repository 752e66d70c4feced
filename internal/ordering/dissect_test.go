package ordering

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/internal/ordering/patterns"
	"github.com/saddle/saddle/sparse"
)

func graphOf(p *sparse.Pattern) *Graph {
	s, err := NewStructure(p, nil)
	if err != nil {
		panic(err)
	}
	return &s.Graph
}

func bisect(p *sparse.Pattern) (*Graph, separator) {
	g := graphOf(p)
	var b bisector
	var s separator
	s.sides, _ = b.bisect(context.Background(), g, bothSearches)
	s.tally(g)
	return g, s
}

func TestSeparatorsSeparate(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for range 20 {
		for _, p := range []*sparse.Pattern{patterns.Scattered(rng, 10+rng.IntN(1500)), patterns.Random(rng, 10+rng.IntN(1500))} {
			g, s := bisect(p)
			for v, where := range s.sides {
				for _, u := range g.Neighbours(int32(v)) {
					if where == left && s.sides[u] == right {
						t.Fatalf("the edge (%d, %d) crosses the separator", v, u)
					}
				}
			}
		}
	}
}

func TestPlantedSeparatorIsFound(t *testing.T) {
	// Two random halves, joined only through a few vertices of ordinary degree.
	const half, bridges = 2000, 20
	rng := rand.New(rand.NewPCG(8, 8))
	var e patterns.Edges
	for v := range 2*half + bridges {
		for k := range 6 {
			if v < 2*half {
				e.Add(v, v/half*half+rng.IntN(half))
			} else {
				e.Add(v, k%2*half+rng.IntN(half))
			}
		}
	}
	if _, s := bisect(e.Pattern(2*half + bridges)); s.weight != (sizes{half, half, bridges}) {
		t.Errorf("the sides and the border have %v vertices", s.weight)
	}
}

func TestReductionLeavesTheSchurComplement(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	for range 500 {
		var e patterns.Edges
		n := 1 + rng.IntN(40)
		for range rng.IntN(2 * n) {
			e.Add(rng.IntN(n), rng.IntN(n))
		}
		g := graphOf(e.Pattern(n))
		vertices, core := reduce(g)
		kept := vertices[len(vertices)-core.Size():]
		for k, v := range kept {
			// Elimination joins the vertices that a path through removed ones joined.
			var want []int32
			for reached := []int32{v}; len(reached) <= len(vertices); {
				next := int32(none)
				for _, from := range reached {
					for _, u := range g.Neighbours(from) {
						if !slices.Contains(reached, u) && (from == v || !slices.Contains(kept, from)) {
							next = u
						}
					}
				}
				if next == none {
					break
				}
				reached = append(reached, next)
				if slices.Contains(kept, next) {
					want = append(want, int32(slices.Index(kept, next)))
				}
			}
			slices.Sort(want)
			if got := slices.Sorted(slices.Values(core.Neighbours(int32(k)))); !slices.Equal(got, want) {
				t.Fatalf("vertex %d has the neighbours %v, want %v", k, got, want)
			}
		}
	}
}
