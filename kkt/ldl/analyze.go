package ldl

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"

	"github.com/saddle/saddle/internal/ordering"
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
	structure *symbolic.Structure
	problem   *symbolic.Problem
	ordering  Ordering
	matched   []float64 // the scaling that equilibration starts from, or nil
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
		tree, err := symbolic.Build(ctx, p.structure, p.Elimination, f.settings.Threads)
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
	// dissectionFlops is the number of operations for each vertex and edge of the graph from which nested dissection
	// may repay its time. Minimum fill is tried on a wide mesh only if dissection predicts fewer, and on any other
	// graph dissection only if minimum fill predicts more.
	dissectionFlops = 2500
	// sharedEntries is the size of matrix from which a second thread pays.
	sharedEntries = 50_000
)

// choose returns the plan that the settings ask for. Threads change only how soon.
func (f *Factorization) choose(ctx context.Context, a *sparse.Symmetric, scaling Scaling) (p plan, err error) {
	s := &f.settings
	if s.Permutation != nil {
		return follow(ctx, a, s.Permutation)
	}
	if p, err = f.draft(ctx, a, nil, scaling == Matching); err != nil {
		return p, err
	}
	first := s.Ordering
	if first == AutoOrdering {
		if first = MinimumFill; p.problem.Graph.IsWideMesh() {
			first = NestedDissection
		}
	}
	if p, err = f.order(ctx, p, first); err == nil && scaling == AutoScaling && needsMatching(p.Elimination, a.NNZ()) {
		p, err = f.tryMatching(ctx, a, p)
	}
	if err != nil || s.Ordering != AutoOrdering {
		return p, err
	}
	var other plan
	switch heavy := p.Flops >= dissectionFlops*float64(p.problem.Graph.Bulk()); {
	case first == MinimumFill && heavy:
		other, err = f.order(ctx, p, NestedDissection)
	case first == NestedDissection && !heavy:
		other, err = f.order(ctx, p, MinimumFill)
	default:
		return p, nil
	}
	if err != nil || other.Flops < p.Flops {
		return other, err
	}
	return p, nil
}

func follow(ctx context.Context, a *sparse.Symmetric, perm []int) (p plan, err error) {
	if p.structure, err = symbolic.NewStructure(a.Pattern()); err == nil {
		p.Elimination, err = p.structure.Follow(ctx, perm)
	}
	if err != nil {
		return p, cmp.Or(ctx.Err(), fmt.Errorf("%w: %w", ErrSettings, err))
	}
	return p, checkFinite(a)
}

// draft scales a and returns a plan that lacks only its order. It finds the structure, if that is nil.
func (f *Factorization) draft(ctx context.Context, a *sparse.Symmetric, structure *symbolic.Structure, match bool) (p plan, err error) {
	found := make(chan error, 1)
	find := func() (err error) {
		if structure == nil {
			structure, err = symbolic.NewStructure(a.Pattern())
		}
		return err
	}
	if f.settings.Threads > 1 && a.NNZ() >= sharedEntries {
		go func() { found <- find() }()
	} else {
		found <- find()
	}
	if match {
		p.matched, err = matchingScale(ctx, a)
	}
	if err == nil {
		err = f.matrix.set(a, f.settings.Scaling, p.matched)
	}
	if err := cmp.Or(<-found, err, ctx.Err()); err != nil {
		return p, err
	}
	// A pivot that barely passes a tiny threshold costs accuracy, so the plan avoids more than it must.
	u := f.settings.Threshold
	p.structure = structure
	p.problem, err = symbolic.NewProblem(ctx, structure, f.matrix.Values(), max(u, math.Sqrt(u)/10))
	return p, err
}

func (f *Factorization) order(ctx context.Context, p plan, o Ordering) (_ plan, err error) {
	var pivots []int32
	switch g := p.problem.Graph; o {
	case MinimumDegree:
		pivots, err = ordering.MinimumDegree(ctx, g)
	case MinimumFill:
		pivots, err = ordering.MinimumFill(ctx, g)
	default:
		pivots, err = ordering.NestedDissection(ctx, g, min(f.settings.Threads, runtime.GOMAXPROCS(0)))
	}
	if err != nil {
		return p, err
	}
	p.ordering = o
	p.Elimination, err = p.problem.Eliminate(ctx, pivots)
	return p, err
}

// needsMatching reports whether equilibration has failed. It can leave many rows with their only large entries in
// the same few columns. Those rows are stranded until the columns are eliminated, and then form a dense block.
// If they are spread over the factor instead, any delays that they cause are left to [regret].
func needsMatching(e *symbolic.Elimination, entries int) bool {
	block := int64(e.Stranded) * int64(e.Stranded) / 2
	return min(block, e.StrandedEntries) > max(int64(entries)/2, e.NNZ/8)
}

// tryMatching returns the plan under the scaling of a matching if that is better than p, and else p.
// Stranded rows also bring delays, which the predicted operations leave out.
func (f *Factorization) tryMatching(ctx context.Context, a *sparse.Symmetric, p plan) (plan, error) {
	q, err := f.draft(ctx, a, p.structure, true)
	if err == nil {
		q, err = f.order(ctx, q, p.ordering)
	}
	if err != nil || q.Flops < p.Flops || q.Flops < 2*p.Flops && 2*q.Stranded < p.Stranded {
		return q, err
	}
	return p, f.matrix.set(a, f.settings.Scaling, nil) // p's problem reads these values
}
