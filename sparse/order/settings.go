package order

import (
	"errors"
	"fmt"
	"math"

	"github.com/saddle/saddle/sparse"
)

// The errors of this package wrap one of these, or one of package sparse.
var (
	ErrSettings    = errors.New("order: invalid settings")
	ErrPermutation = errors.New("order: not a permutation")
)

// maxWeight bounds the total weight, so that the sum of a few degrees fits in 32 bits.
const maxWeight = math.MaxInt32 / 4

// Settings adjust an ordering. Nil, or a zero field, gives the default.
type Settings struct {
	// Weights[i] ≥ 1 is the number of rows that vertex i stands for, in a graph
	// whose rows were merged. The default is 1 for every vertex.
	Weights []int

	// Threads bounds the goroutines of a nested dissection. The default is GOMAXPROCS.
	Threads int
}

// check validates a graph and its settings, and returns the weight of each vertex.
func check(p *sparse.Pattern, s *Settings) (weight []int32, err error) {
	if p == nil {
		return nil, fmt.Errorf("order: %w: the pattern is nil", sparse.ErrShape)
	}
	n, cols := p.Dims()
	if n != cols {
		return nil, fmt.Errorf("order: %w: the pattern is %d × %d, not square", sparse.ErrShape, n, cols)
	}
	if n > maxWeight || p.NNZ() > maxWeight {
		return nil, fmt.Errorf("order: %w: the limit is %d rows and as many entries", sparse.ErrTooLarge, maxWeight)
	}
	weight = make([]int32, n)
	for i := range weight {
		if row := p.Row(i); len(row) > 0 && int(row[len(row)-1]) > i {
			return nil, fmt.Errorf("order: %w: (%d, %d) is above the diagonal; give the lower triangle", sparse.ErrIndex, i, row[len(row)-1])
		}
		weight[i] = 1
	}
	if s == nil {
		return weight, nil
	}
	if s.Threads < 0 {
		return nil, fmt.Errorf("%w: %d threads", ErrSettings, s.Threads)
	}
	if s.Weights != nil && len(s.Weights) != n {
		return nil, fmt.Errorf("%w: %d weights for %d vertices", ErrSettings, len(s.Weights), n)
	}
	room := maxWeight
	for i, w := range s.Weights {
		if w < 1 || w > room {
			return nil, fmt.Errorf("%w: vertex %d has weight %d; weights are positive and sum to at most %d", ErrSettings, i, w, maxWeight)
		}
		weight[i], room = int32(w), room-w
	}
	return weight, nil
}
