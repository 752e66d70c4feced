package escape

import (
	"context"

	"github.com/saddle/saddle/kkt"
)

// A diagonalSolver is the back end for a system that is Σx alone, whose analysis would cost more than a whole probe.
type diagonalSolver []float64

func (diagonalSolver) Prepare(context.Context, *kkt.System) error { return nil }

func (d diagonalSolver) Solve(_ context.Context, u, _, a, _ []float64, _ kkt.Accuracy) (kkt.Stats, error) {
	for j, entry := range d {
		u[j] = a[j] / entry
	}
	return kkt.Stats{}, nil
}
