package driver

import (
	"context"

	"github.com/saddle/saddle/kkt"
)

// A Counter passes calls on to a back end, and counts its work.
type Counter struct {
	Backend                      kkt.Solver
	Prepares, Solves, Iterations int
}

// Solver returns c as a back end with the same abilities as the one that it counts.
func (c *Counter) Solver() kkt.Solver {
	if reporter, ok := c.Backend.(kkt.InertiaReporter); ok {
		return struct {
			*Counter
			kkt.InertiaReporter
		}{c, reporter}
	}
	return c
}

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

// Tighten implements [kkt.Tightener].
func (c *Counter) Tighten() bool {
	t, ok := c.Backend.(kkt.Tightener)
	return ok && t.Tighten()
}

// MatrixFree implements [kkt.MatrixFree].
func (c *Counter) MatrixFree() bool {
	free, ok := c.Backend.(kkt.MatrixFree)
	return ok && free.MatrixFree()
}

// UsesJacobianEntries implements [kkt.JacobianUser].
func (c *Counter) UsesJacobianEntries() bool {
	user, ok := c.Backend.(kkt.JacobianUser)
	return ok && user.UsesJacobianEntries()
}

// Factorizes reports whether the back end is a direct one: a [kkt.InertiaReporter] that is not matrix-free.
func (c *Counter) Factorizes() bool {
	_, ok := c.Backend.(kkt.InertiaReporter)
	return ok && !c.MatrixFree()
}
