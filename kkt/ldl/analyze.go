package ldl

import (
	"context"
	"fmt"
	"math"

	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
	"github.com/saddle/saddle/sparse"
)

// Analyze plans the factorization of matrices with the pattern of a. It reads a's values to see which
// diagonal entries are too small to be pivots, so they should be typical. Any others will work, with more delays.
func Analyze(ctx context.Context, a *sparse.Symmetric, s *Settings) (*Factorization, error) {
	settings, err := s.resolve()
	if err != nil {
		return nil, err
	}
	if a == nil || a.Pattern() == nil {
		return nil, fmt.Errorf("ldl: %w: no matrix", sparse.ErrShape)
	}
	f := &Factorization{settings: settings, replanner: newReplanner(a)}
	f.matrix, err = newScaled(a.Pattern())
	if err != nil {
		return nil, err
	}
	if err := f.analyze(ctx, a, settings.Scaling); err != nil {
		return nil, err
	}
	return f, nil
}

// analyze replaces the plan with one made for the values of a. After an error the old one stands.
func (f *Factorization) analyze(ctx context.Context, a *sparse.Symmetric, scaling Scaling) error {
	p, err := f.choose(ctx, a, scaling)
	if err != nil {
		return err
	}
	limit := f.settings.MemoryLimit
	bytes := 8 * min(p.NNZ, math.MaxInt64/8)
	if bytes <= limit {
		tree, err := symbolic.Build(ctx, p.Elimination, f.settings.Threads)
		if err != nil {
			return err
		}
		factors := frontal.New(tree, f.settings.Threads, limit)
		var predicted frontal.Counts
		predicted, bytes = factors.Predicted()
		if bytes <= limit {
			f.factors, f.predicted, f.counts = factors, predicted, predicted
			f.ordering, f.matched, f.workspaces.idle = p.ordering, p.matched, nil
			return nil
		}
	}
	return fmt.Errorf("%w: the factors need at least %d bytes, and the limit is %d", ErrMemoryLimit, bytes, limit)
}
