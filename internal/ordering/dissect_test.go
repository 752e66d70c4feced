package order

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/sparse"
)

// scattered joins random points of a square to those nearby: a mesh with no regularity.
func scattered(rng *rand.Rand, n int) *sparse.Pattern {
	var e edges
	x, y := make([]float64, n), make([]float64, n)
	for i := range n {
		x[i], y[i] = rng.Float64(), rng.Float64()
		for j := range i {
			if dx, dy := x[i]-x[j], y[i]-y[j]; dx*dx+dy*dy < 6/float64(n) {
				e.add(i, j)
			}
		}
	}
	return e.pattern(n)
}

func TestDissectionBeatsGreedyOnACube(t *testing.T) {
	p := grid(24, 24, 24)
	if got, greedy := costOf(t, NestedDissection, p, nil).Flops, costOf(t, MinimumFill, p, nil).Flops; got > 0.7*greedy {
		t.Errorf("%.3g flops, and minimum fill has %.3g", got, greedy)
	}
}

func TestDissectionIgnoresThreads(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for _, p := range []*sparse.Pattern{grid(150, 100, 1), scattered(rng, 6000), randomGraph(rng, 20000)} {
		want, _ := NestedDissection(context.Background(), p, &Settings{Threads: 1})
		for _, threads := range []int{2, 7} {
			if got, err := NestedDissection(context.Background(), p, &Settings{Threads: threads}); err != nil || !slices.Equal(got, want) {
				t.Errorf("%d threads give another order; error %v", threads, err)
			}
		}
	}
}

func bisect(p *sparse.Pattern) (*graph, separator) {
	weight, _ := check(p, nil)
	g, _ := sparsePart(p, weight)
	var b bisector
	var s separator
	s.sides, _ = b.bisect(context.Background(), g, bothSearches)
	s.tally(g)
	return g, s
}

func TestSeparatorsSeparate(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for range 20 {
		for _, p := range []*sparse.Pattern{scattered(rng, 10+rng.IntN(1500)), randomGraph(rng, 10+rng.IntN(1500))} {
			g, s := bisect(p)
			for v, where := range s.sides {
				for _, u := range g.neighbours(int32(v)) {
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
	var e edges
	for v := range 2*half + bridges {
		for k := range 6 {
			if v < 2*half {
				e.add(v, v/half*half+rng.IntN(half))
			} else {
				e.add(v, k%2*half+rng.IntN(half))
			}
		}
	}
	if _, s := bisect(e.pattern(2*half + bridges)); s.weight != (sizes{half, half, bridges}) {
		t.Errorf("the sides and the border have %v vertices", s.weight)
	}
}

func TestReductionLeavesTheSchurComplement(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	for range 500 {
		var e edges
		n := 1 + rng.IntN(40)
		for range rng.IntN(2 * n) {
			e.add(rng.IntN(n), rng.IntN(n))
		}
		g, _ := sparsePart(e.pattern(n), filled(nil, n, 1))
		vertices, core := reduce(g)
		kept := vertices[len(vertices)-core.size():]
		for k, v := range kept {
			// Elimination joins the vertices that a path through removed ones joined.
			var want []int32
			for reached := []int32{v}; len(reached) <= len(vertices); {
				next := int32(none)
				for _, from := range reached {
					for _, u := range g.neighbours(from) {
						if !slices.Contains(reached, u) && (from == v || !slices.Contains(kept, from)) {
							next = u
						}
					}
				}
				if next == none {
					break
				}
				if reached = append(reached, next); slices.Contains(kept, next) {
					want = append(want, int32(slices.Index(kept, next)))
				}
			}
			slices.Sort(want)
			if got := slices.Sorted(slices.Values(core.neighbours(int32(k)))); !slices.Equal(got, want) {
				t.Fatalf("vertex %d has the neighbours %v, want %v", k, got, want)
			}
		}
	}
}
