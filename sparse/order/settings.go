package order

import (
	"errors"
	"fmt"

	"github.com/saddle/saddle/internal/ordering"
	"github.com/saddle/saddle/sparse"
)

// The errors of this package wrap one of these, or one of package sparse.
var (
	ErrSettings    = errors.New("order: invalid settings")
	ErrPermutation = ordering.ErrPermutation
)

// Settings adjust an ordering. Nil, or a zero field, gives the default.
type Settings struct {
	// Weights[i] ≥ 1 is the number of rows that vertex i stands for, in a graph
	// whose rows were merged. The default is 1 for every vertex.
	Weights []int

	// Threads bounds the goroutines of a nested dissection. The default is GOMAXPROCS.
	Threads int
}

// checkLower verifies that p is a lower triangle of a size that can be ordered.
func checkLower(p *sparse.Pattern) error {
	if p == nil {
		return fmt.Errorf("order: %w: the pattern is nil", sparse.ErrShape)
	}
	n, cols := p.Dims()
	if n != cols {
		return fmt.Errorf("order: %w: the pattern is %d × %d, not square", sparse.ErrShape, n, cols)
	}
	for i := range n {
		if row := p.Row(i); len(row) > 0 && int(row[len(row)-1]) > i {
			return fmt.Errorf("order: %w: (%d, %d) is above the diagonal; give the lower triangle", sparse.ErrIndex, i, row[len(row)-1])
		}
	}
	return ordering.CheckSize(p)
}

// newGraph validates a pattern and its settings, and returns their graph.
func newGraph(p *sparse.Pattern, s *Settings) (*ordering.Structure, error) {
	if err := checkLower(p); err != nil {
		return nil, err
	}
	if s == nil {
		s = new(Settings)
	}
	if s.Threads < 0 {
		return nil, fmt.Errorf("%w: %d threads", ErrSettings, s.Threads)
	}
	if n, _ := p.Dims(); s.Weights != nil && len(s.Weights) != n {
		return nil, fmt.Errorf("%w: %d weights for %d vertices", ErrSettings, len(s.Weights), n)
	}
	var weight []int32
	room := ordering.MaxWeight
	for i, w := range s.Weights {
		if w < 1 || w > room {
			return nil, fmt.Errorf("%w: vertex %d has weight %d; weights are positive and sum to at most %d", ErrSettings, i, w, ordering.MaxWeight)
		}
		weight, room = append(weight, int32(w)), room-w
	}
	return ordering.NewStructure(p, weight)
}
