package ldl

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sync"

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
	f := &Factorization{settings: settings, regret: newRegret(a)}
	if f.matrix, err = newScaled(a.Pattern()); err != nil {
		return nil, err
	}
	if err := f.analyze(ctx, a, settings.Scaling); err != nil {
		return nil, err
	}
	return f, nil
}

// A plan is an elimination with the choices that led to it.
type plan struct {
	*symbolic.Elimination
	problem  *symbolic.Problem
	ordering Ordering
	matched  []float64 // the scaling that equilibration starts from, or nil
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
		tree, err := symbolic.Build(ctx, a.Pattern(), p.Elimination)
		if err != nil {
			return err
		}
		factors := frontal.New(tree, f.settings.Threads, limit)
		var predicted frontal.Counts
		if predicted, bytes = factors.Predicted(); bytes <= limit {
			f.factors, f.predicted, f.counts = factors, predicted, predicted
			f.ordering, f.matched, f.workspaces.idle = p.ordering, p.matched, nil
			return nil
		}
	}
	return fmt.Errorf("%w: the factors need at least %d bytes, and the limit is %d", ErrMemoryLimit, bytes, limit)
}

const (
	// Nested dissection is tried if minimum fill predicts this many operations for each vertex and edge of the graph.
	dissectionFlops = 2500
	// From this size of graph, a spare thread starts on it before that is known.
	speculativeSize = 100_000
)

// choose returns the plan that the settings ask for. Threads change only how soon.
func (f *Factorization) choose(ctx context.Context, a *sparse.Symmetric, scaling Scaling) (plan, error) {
	s := &f.settings
	if s.Permutation != nil {
		e, err := symbolic.Follow(ctx, a.Pattern(), s.Permutation)
		if err != nil {
			return plan{}, cmp.Or(ctx.Err(), fmt.Errorf("%w: %w", ErrSettings, err))
		}
		return plan{Elimination: e}, checkFinite(a)
	}
	first, err := f.draft(ctx, a, scaling == Matching)
	if err != nil {
		return plan{}, err
	}
	dissect, abandon := f.startDissection(ctx, first)
	defer abandon()
	best, err := f.order(ctx, first, cmp.Or(s.Ordering, MinimumFill))
	if err == nil && scaling == AutoScaling && needsMatching(best.Elimination, a.NNZ()) {
		abandon()
		best, err = f.tryMatching(ctx, a, best)
		dissect = func() (plan, error) { return f.order(ctx, best, NestedDissection) }
	}
	if err != nil || s.Ordering != AutoOrdering || best.Flops < dissectionFlops*float64(best.problem.Size()) {
		return best, err
	}
	nested, err := dissect()
	if err != nil || nested.Flops < best.Flops {
		return nested, err
	}
	return best, nil
}

// draft scales a and returns a plan that lacks only its order.
func (f *Factorization) draft(ctx context.Context, a *sparse.Symmetric, match bool) (p plan, err error) {
	if match {
		if p.matched, err = matchingScale(ctx, a); err != nil {
			return p, err
		}
	}
	if err := cmp.Or(f.matrix.set(a, f.settings.Scaling, p.matched), ctx.Err()); err != nil {
		return p, err
	}
	// A pivot that barely passes a tiny threshold costs accuracy, so the plan avoids more than it must.
	u := f.settings.Threshold
	p.problem, err = symbolic.NewProblem(ctx, f.matrix.Symmetric, max(u, math.Sqrt(u)/10))
	return p, err
}

func (f *Factorization) order(ctx context.Context, p plan, o Ordering) (_ plan, err error) {
	methods := [...]symbolic.Method{MinimumDegree: order.MinimumDegree, MinimumFill: order.MinimumFill, NestedDissection: order.NestedDissection}
	p.ordering = o
	p.Elimination, err = p.problem.Order(ctx, methods[o], f.settings.Threads)
	return p, err
}

// startDissection returns a function that gives the plan by nested dissection, and one that ends any work on it.
func (f *Factorization) startDissection(ctx context.Context, p plan) (result func() (plan, error), abandon func()) {
	if s := &f.settings; s.Threads == 1 || s.Ordering != AutoOrdering || p.problem.Size() < speculativeSize {
		return func() (plan, error) { return f.order(ctx, p, NestedDissection) }, func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	var (
		done   sync.WaitGroup
		nested plan
		err    error
	)
	done.Add(1)
	go func() {
		defer done.Done()
		nested, err = f.order(ctx, p, NestedDissection)
	}()
	return func() (plan, error) { done.Wait(); return nested, err }, func() { cancel(); done.Wait() }
}

// needsMatching reports whether equilibration has failed. It can leave many rows with their only large entries in
// the same few columns. Those rows are stranded until the columns are eliminated, and then form a dense block.
func needsMatching(e *symbolic.Elimination, entries int) bool {
	block := int64(e.Stranded) * int64(e.Stranded) / 2
	return min(block, e.NNZ-int64(entries)) > max(int64(entries)/2, e.NNZ/8)
}

// tryMatching returns the plan under the scaling of a matching if that is better than p, and else p.
// Stranded rows also bring delays, which the predicted operations leave out.
func (f *Factorization) tryMatching(ctx context.Context, a *sparse.Symmetric, p plan) (plan, error) {
	q, err := f.draft(ctx, a, true)
	if err == nil {
		q, err = f.order(ctx, q, p.ordering)
	}
	if err != nil || q.Flops < p.Flops || q.Flops < 2*p.Flops && 2*q.Stranded < p.Stranded {
		return q, err
	}
	return p, nil
}
