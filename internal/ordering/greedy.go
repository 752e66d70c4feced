package order

import (
	"context"
	"math/bits"

	"github.com/saddle/saddle/sparse"
)

// MinimumDegree returns an order in which each pivot has about the fewest
// neighbours left, by the degree bound of Amestoy, Davis and Duff. Dense rows come last.
func MinimumDegree(ctx context.Context, p *sparse.Pattern, s *Settings) ([]int, error) {
	return greedyOrder(ctx, p, s, leastDegree)
}

// MinimumFill is like [MinimumDegree], but each pivot creates about the fewest new
// entries for each row that it eliminates, after Rothberg and Eisenstat.
// It takes a little longer, and its factors are usually smaller.
func MinimumFill(ctx context.Context, p *sparse.Pattern, s *Settings) ([]int, error) {
	return greedyOrder(ctx, p, s, leastFill)
}

func greedyOrder(ctx context.Context, p *sparse.Pattern, s *Settings, r rule) ([]int, error) {
	weight, err := check(p, s)
	if err != nil {
		return nil, err
	}
	g, rows := sparsePart(p, weight)
	pivots := make([]int32, g.size())
	q := quotient{rule: r}
	if err := q.order(ctx, pivots, g); err != nil {
		return nil, err
	}
	return rowOrder(pivots, rows), nil
}

// A rule ranks the candidates for the next pivot.
type rule int

const (
	leastDegree rule = iota
	leastFill
)

// rank returns the place in the queue of a variable of the given weight and
// degree, when neighbours of total weight clique are known to be joined already.
func (r rule) rank(degree, clique, weight int32) int32 {
	if r == leastDegree {
		return quantize(uint64(degree))
	}
	d, c := uint64(degree), uint64(clique)
	fill := (d - c) * (d + c - 1) // twice the pairs among d, less those among c
	if weight > 1 {
		// Uncapped, one growing variable would win again and again, and sweep the graph like a band.
		fill /= uint64(min(weight, 16))
	}
	return quantize(fill)
}

// quantize keeps the leading eight bits of a score, as a floating-point format
// does, so that a few thousand buckets hold every score in order.
func quantize(score uint64) int32 {
	const precision = 8
	shift := max(bits.Len64(score)-precision, 0)
	return int32(shift<<(precision-1)) + int32(score>>shift)
}
