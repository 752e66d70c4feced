package order

import (
	"context"
	"runtime"

	"github.com/saddle/saddle/internal/ordering"
	"github.com/saddle/saddle/sparse"
)

// MinimumDegree returns an order in which each pivot has about the fewest
// neighbours left, by the degree bound of Amestoy, Davis and Duff. Dense rows come last.
func MinimumDegree(ctx context.Context, p *sparse.Pattern, s *Settings) ([]int, error) {
	return orderBy(ctx, p, s, ordering.MinimumDegree)
}

// MinimumFill is like [MinimumDegree], but each pivot creates about the fewest new
// entries for each row that it eliminates, after Rothberg and Eisenstat.
// It takes a little longer, and its factors are usually smaller.
func MinimumFill(ctx context.Context, p *sparse.Pattern, s *Settings) ([]int, error) {
	return orderBy(ctx, p, s, ordering.MinimumFill)
}

// NestedDissection returns an order that puts last a small set of vertices which
// separates the graph, and treats both sides in the same way. Small parts are
// ordered by minimum fill, in view of the separators round them. Dense rows come last.
//
// It takes longer than [MinimumFill]. On large meshes, above all in three dimensions, the
// factorization repays that many times. A regular lattice is cut by planes instead, which is quicker than either.
func NestedDissection(ctx context.Context, p *sparse.Pattern, s *Settings) ([]int, error) {
	threads := runtime.GOMAXPROCS(0)
	if s != nil && s.Threads > 0 {
		threads = min(threads, s.Threads)
	}
	return orderBy(ctx, p, s, func(ctx context.Context, g *ordering.Graph) ([]int32, error) {
		pivots, _, err := ordering.NestedDissection(ctx, g, threads)
		return pivots, err
	})
}

func orderBy(ctx context.Context, p *sparse.Pattern, s *Settings, method func(context.Context, *ordering.Graph) ([]int32, error)) ([]int, error) {
	g, err := newGraph(p, s)
	if err != nil {
		return nil, err
	}
	pivots, err := method(ctx, &g.Graph)
	if err != nil {
		return nil, err
	}
	perm := make([]int, len(pivots))
	for k, v := range pivots {
		perm[k] = int(v)
	}
	return perm, nil
}

// Cost is the size and shape of an LDLᵀ factorization whose pivots come as ordered.
type Cost struct {
	NNZ   int64   // entries of L, with its diagonal
	Flops float64 // the sum of the squares of L's column counts

	// The elimination tree, by position in the order. Column k of L has Count[k]
	// entries, with its diagonal. The next after that is in row Parent[k], or −1 if none.
	// With weights, Count[k] is for the first of the columns that k stands for.
	Parent, Count []int32
}

// Predict returns the cost of eliminating in the order perm, in time close to
// the number of entries of p. Of the settings it reads the weights.
func Predict(ctx context.Context, p *sparse.Pattern, perm []int, s *Settings) (Cost, error) {
	g, err := newGraph(p, s)
	if err != nil {
		return Cost{}, err
	}
	pivots, err := g.Order(perm)
	if err != nil {
		return Cost{}, err
	}
	f, err := g.Predict(ctx, pivots)
	return Cost{f.NNZ, f.Flops, f.Parent, f.Count}, err
}
