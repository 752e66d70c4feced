package ldl

import (
	"context"
	"fmt"

	"github.com/saddle/saddle/kkt/ldl/internal/frontal"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
	"github.com/saddle/saddle/sparse"
	"github.com/saddle/saddle/sparse/order"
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
	f := &Factorization{settings: settings}
	if f.matrix, err = newScaled(a.Pattern()); err != nil {
		return nil, err
	}
	if err := f.scale(ctx, a); err != nil {
		return nil, err
	}
	var e *symbolic.Elimination
	if settings.Permutation != nil {
		if e, err = symbolic.Follow(a.Pattern(), settings.Permutation); err != nil {
			err = fmt.Errorf("%w: %w", ErrSettings, err)
		}
	} else {
		e, err = symbolic.Choose(ctx, f.matrix.Symmetric, settings.Threshold, func(p *sparse.Pattern, weights []int) ([]int, order.Cost, error) {
			return f.order(ctx, p, &order.Settings{Weights: weights, Threads: settings.Threads})
		})
	}
	if err != nil {
		return nil, err
	}
	if err := f.adopt(e); err != nil {
		return nil, err
	}
	return f, nil
}

// adopt makes e the plan.
func (f *Factorization) adopt(e *symbolic.Elimination) error {
	tooLarge := func(bytes int64) error {
		return fmt.Errorf("%w: the factors need at least %d bytes, and the limit is %d", ErrMemoryLimit, bytes, f.settings.MemoryLimit)
	}
	if e.NNZ > f.settings.MemoryLimit/8 {
		return tooLarge(8 * e.NNZ)
	}
	factors := frontal.New(symbolic.Build(f.matrix.Pattern(), e), f.settings.Threads, f.settings.MemoryLimit)
	predicted, bytes := factors.Predicted()
	if bytes > f.settings.MemoryLimit {
		return tooLarge(bytes)
	}
	f.factors, f.predicted, f.counts = factors, predicted, predicted
	f.workspaces.idle = nil
	return nil
}

// order is the [symbolic.Method] that the settings ask for.
func (f *Factorization) order(ctx context.Context, p *sparse.Pattern, s *order.Settings) ([]int, order.Cost, error) {
	method := order.MinimumFill
	f.ordering = MinimumFill
	if f.settings.Ordering == MinimumDegree {
		method, f.ordering = order.MinimumDegree, MinimumDegree
	}
	perm, err := method(ctx, p, s)
	if err != nil {
		return nil, order.Cost{}, err
	}
	cost, err := order.Predict(p, perm, s)
	return perm, cost, err
}
