package run

import (
	"context"

	"github.com/saddle/saddle/kkt"
)

// A Counter passes calls on to a back end, and counts its work.
type Counter struct {
	Backend                      kkt.Solver
	Prepares, Solves, Iterations int
}

// Unwrap implements [kkt.Wrapper].
func (c *Counter) Unwrap() kkt.Solver { return c.Backend }

// Prepare implements [kkt.Solver].
func (c *Counter) Prepare(ctx context.Context, sys *kkt.System) error {
	c.Prepares++
	return c.Backend.Prepare(ctx, sys)
}

// Solve implements [kkt.Solver].
func (c *Counter) Solve(ctx context.Context, u, v, a, b []float64, acc kkt.Accuracy) (kkt.Stats, error) {
	stats, err := c.Backend.Solve(ctx, u, v, a, b, acc)
	c.Solves++
	c.Iterations += stats.Iterations
	return stats, err
}

// Factorizes reports whether the back end is a direct one: it knows the inertia, and is not matrix-free.
func (c *Counter) Factorizes() bool {
	abilities := kkt.AbilitiesOf(c)
	return abilities.InertiaReporter != nil && !abilities.MatrixFree
}
