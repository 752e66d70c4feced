package ordering

import (
	"context"
	"math/rand/v2"

	"github.com/saddle/saddle/internal/vector"
)

// These were set by the flops and times of BenchmarkOrder, and of public KKT matrices.
const (
	coarsestSize      = 50  // coarsening stops at this many vertices
	starts            = 3   // this many separators are tried on the coarsest level
	levelSetCostLimit = 1.2 // a level set that costs this many times the multilevel separator ends the search by level sets
)

// A plan says which searches for a separator are worth their time. The
// parts of a graph resemble it, so they use only the search that won on the whole.
type plan uint8

const (
	bothSearches plan = iota
	levelSetsOnly
	multilevelOnly
)

// A bisector finds a small separator, by two searches that suit different graphs.
//
// The multilevel search coarsens the graph, separates the coarsest level from a few
// random starts, and refines the result on each finer level. It copes with anything.
//
// The search by level sets takes the vertices at one distance from a remote vertex.
// That is much quicker, and on a regular mesh it finds the diagonal cuts that
// coarsening blurs: in a cube they are a quarter smaller than a plane of the mesh.
type bisector struct {
	coarsener
	refiner
	random               rand.PCG
	levels               []*level
	best, current, trial separator
	search
}

// bisect returns the side of each vertex of g, and the plan for the two sides.
// Once ctx has ended, the result means nothing.
func (b *bisector) bisect(ctx context.Context, g *Graph, p plan) ([]side, plan) {
	b.random.Seed(uint64(g.Size()), uint64(len(g.adjacent)))
	b.from(g, 0)
	if len(b.reached) < g.Size() {
		b.dealComponents(g, &b.best)
		return b.best.sides, p
	}
	if p != multilevelOnly && ctx.Err() == nil {
		b.sweep(g)
	}
	if p == levelSetsOnly || ctx.Err() != nil {
		return b.best.sides, p
	}
	b.multilevel(ctx, g)
	if p == bothSearches {
		byLevelSet, multilevel := b.best.weight.cost(), b.current.weight.cost()
		if byLevelSet < multilevel {
			return b.best.sides, levelSetsOnly
		}
		if byLevelSet > levelSetCostLimit*multilevel {
			p = multilevelOnly
		}
	}
	return b.current.sides, p
}

// sweep sets b.best to the better of the level sets that searches from two ends of g find. It starts where the last search ended.
func (b *bisector) sweep(g *Graph) {
	b.bestLevelSet(g, &b.best, b.reached[len(b.reached)-1])
	b.bestLevelSet(g, &b.trial, b.reached[len(b.reached)-1])
	if b.trial.weight.cost() < b.best.weight.cost() {
		b.best, b.trial = b.trial, b.best
	}
	b.refine(g, &b.best)
}

// dealComponents shares the components of a disconnected graph between the two sides, which need no border.
// The search must have reached the first component already.
func (b *bisector) dealComponents(g *Graph, s *separator) {
	ends := []int{len(b.reached)}
	s.sides = vector.Resize(s.sides, g.Size())
	for v := range s.sides {
		if b.unseen[v] {
			b.spread(g, int32(v), g.Size())
			ends = append(ends, len(b.reached))
		}
	}
	var count [2]int
	first := 0
	for _, end := range ends {
		to := left
		if count[right] < count[left] {
			to = right
		}
		for _, v := range b.reached[first:end] {
			s.sides[v] = to
		}
		count[to], first = count[to]+end-first, end
	}
}

// bestLevelSet makes s the cheapest of the level sets from root. The graph must be connected.
func (b *bisector) bestLevelSet(g *Graph, s *separator, root int32) {
	b.from(g, root)
	weight := sizes{right: g.totalWeight()}
	var from, to int32
	for d := range b.length() {
		setWeight := int32(0)
		for _, v := range b.levelSet(d) {
			setWeight += g.weight[v]
		}
		weight = weight.advance(setWeight)
		if d == 0 || weight.cost() < s.weight.cost() {
			s.weight, from, to = weight, b.bounds[d], b.bounds[d+1]
		}
	}
	s.border = append(s.border[:0], b.reached[from:to]...)
	s.sides = vector.Resize(s.sides, g.Size())
	clear(s.sides) // left
	for _, v := range s.border {
		s.sides[v] = border
	}
	for _, v := range b.reached[to:] {
		s.sides[v] = right
	}
}

// multilevel sets b.current to a separator of g.
func (b *bisector) multilevel(ctx context.Context, g *Graph) {
	depth := b.coarsen(ctx, g)
	if ctx.Err() != nil {
		return
	}
	coarsest := &b.levels[depth].Graph
	for try := range starts {
		b.bestLevelSet(coarsest, &b.trial, int32(b.random.Uint64()%uint64(coarsest.Size())))
		b.refine(coarsest, &b.trial)
		if try == 0 || b.trial.weight.cost() < b.current.weight.cost() {
			b.current, b.trial = b.trial, b.current
		}
	}
	for depth--; depth >= 0 && ctx.Err() == nil; depth-- {
		fine := b.levels[depth]
		b.trial.sides = vector.Resize(b.trial.sides, fine.Size())
		for v, c := range fine.coarse {
			b.trial.sides[v] = b.current.sides[c]
		}
		b.current, b.trial = b.trial, b.current
		b.current.tally(&fine.Graph)
		b.refine(&fine.Graph, &b.current)
	}
}

// coarsen fills b.levels, from g down, and returns the index of the coarsest.
func (b *bisector) coarsen(ctx context.Context, g *Graph) (depth int) {
	if b.levels == nil {
		b.levels = []*level{{}}
	}
	fine := b.levels[0]
	fine.Graph, fine.strength = *g, filled(fine.strength, len(g.adjacent), 1)
	limit := 3*g.totalWeight()/coarsestSize + 1
	for fine.Size() > coarsestSize && ctx.Err() == nil {
		depth++
		if depth == len(b.levels) {
			b.levels = append(b.levels, new(level))
		}
		coarse := b.levels[depth]
		b.match(fine, limit)
		b.contract(coarse, fine)
		if coarse.Size() > fine.Size()-fine.Size()/8 {
			break
		}
		fine = coarse
	}
	return depth
}
