package ordering

import (
	"context"
	"math/bits"
)

// MinimumDegree returns an order in which each pivot has about the fewest neighbours left.
func MinimumDegree(ctx context.Context, g *Graph) ([]int32, error) { return leastDegree.order(ctx, g) }

// MinimumFill returns an order in which each pivot creates about the fewest new entries for each of its rows.
func MinimumFill(ctx context.Context, g *Graph) ([]int32, error) { return leastFill.order(ctx, g) }

func (r rule) order(ctx context.Context, g *Graph) ([]int32, error) {
	return g.orderSparsePart(func(g *Graph) ([]int32, error) {
		pivots, q := make([]int32, g.Size()), quotient{rule: r}
		if err := q.order(ctx, pivots, g); err != nil {
			return nil, err
		}
		return pivots, nil
	})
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
		// Without the cap, one growing variable would win again and again, and sweep the graph like a band.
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
