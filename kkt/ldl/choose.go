package ldl

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"

	"github.com/saddle/saddle/internal/ordering"
	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
	"github.com/saddle/saddle/sparse"
)

// A plan is an elimination with the choices that led to it.
type plan struct {
	*symbolic.Elimination
	problem  *symbolic.Problem
	ordering Ordering
	pivots   []int32   // the order of its graph that this gave
	lattice  bool      // its graph is one, and was cut by planes
	matched  []float64 // the scaling that equilibration starts from, or nil
}

const (
	// dissectionFlops is the number of operations for each vertex and edge of the graph from which nested dissection
	// may repay its time. Minimum fill is tried on a wide mesh only if dissection predicts fewer, and on any other
	// graph dissection only if minimum fill predicts more.
	dissectionFlops = 2500
	// The planes of a lattice are kept if there are at least rowsPerPostponed rows for each that has to be postponed.
	rowsPerPostponed = 200
	// sharedEntries is the size of matrix from which a second thread pays.
	sharedEntries = 50_000
)

// choose returns the plan that the settings ask for. The result does not depend on the number of threads.
func (f *Factorization) choose(ctx context.Context, a *sparse.Symmetric, scaling Scaling) (p plan, err error) {
	s := &f.settings
	if s.Permutation != nil {
		return follow(ctx, a, s.Permutation)
	}
	p, err = f.cheapest(ctx, a, scaling)
	if err == nil {
		p.Elimination, err = p.problem.Balance(ctx, p.Elimination)
	}
	return p, err
}

// cheapest returns the plan with the fewest operations among those that the settings allow and that seem worth a trial.
func (f *Factorization) cheapest(ctx context.Context, a *sparse.Symmetric, scaling Scaling) (p plan, err error) {
	s := &f.settings
	p, err = f.draft(ctx, a, nil, scaling == Matching)
	if err != nil {
		return p, err
	}
	p, err = f.order(ctx, p, s.Ordering)
	if err == nil && scaling == AutoScaling && strandsMany(p.Elimination, a.NNZ()) {
		p, err = f.tryMatching(ctx, a, p)
	}
	if err == nil && strandsMany(p.Elimination, a.NNZ()) && p.problem.ReleaseHollow(p.Elimination) {
		p.Elimination, err = p.problem.Eliminate(ctx, p.pivots)
	}
	if err != nil || s.Ordering != AutoOrdering || p.lattice {
		return p, err
	}
	likely := MinimumFill
	if p.Flops >= dissectionFlops*float64(p.problem.Graph.Bulk()) {
		likely = NestedDissection
	}
	if likely != p.ordering {
		if other, err := f.order(ctx, p, likely); err != nil || other.Flops < p.Flops {
			return other, err
		}
	}
	return p, nil
}

func follow(ctx context.Context, a *sparse.Symmetric, perm []int) (p plan, err error) {
	structure, err := ordering.NewStructure(a.Pattern(), nil)
	if err != nil {
		return p, err
	}
	p.Elimination, err = symbolic.Follow(ctx, structure, perm)
	if err != nil {
		return p, cmp.Or(ctx.Err(), fmt.Errorf("%w: %w", ErrSettings, err))
	}
	return p, checkFinite(a)
}

// draft scales a and returns a plan that lacks only its order. If the given structure is nil, it makes that of a.
func (f *Factorization) draft(ctx context.Context, a *sparse.Symmetric, structure *ordering.Structure, match bool) (p plan, err error) {
	var finder parallel.Group
	var findErr error
	find := func() {
		if structure == nil {
			structure, findErr = ordering.NewStructure(a.Pattern(), nil)
		}
	}
	if f.settings.Threads > 1 && a.NNZ() >= sharedEntries {
		finder.Go(find)
	} else {
		find()
	}
	if match {
		p.matched, err = matchingScale(ctx, a)
	}
	if err == nil {
		err = f.matrix.set(a, f.settings.Scaling, p.matched)
	}
	finder.Wait()
	if err := cmp.Or(findErr, err, ctx.Err()); err != nil {
		return p, err
	}
	// A pivot that barely passes a tiny threshold costs accuracy, so the plan avoids more pivots than the threshold would refuse.
	u := f.settings.Threshold
	p.problem, err = symbolic.NewProblem(ctx, structure, f.matrix.Values(), max(u, math.Sqrt(u)/10))
	return p, err
}

// order gives p an order by the method o. For [AutoOrdering] that is the one that suits the look of its graph.
func (f *Factorization) order(ctx context.Context, p plan, o Ordering) (_ plan, err error) {
	g, threads := p.problem.Graph, min(f.settings.Threads, runtime.GOMAXPROCS(0))
	var pivots []int32
	p.ordering, p.lattice = o, false
	switch o {
	case AutoOrdering:
		p.ordering = NestedDissection
		pivots, p.lattice, err = ordering.DissectMesh(ctx, g, threads)
		if pivots == nil && err == nil {
			return f.order(ctx, p, MinimumFill)
		}
	case MinimumDegree:
		pivots, err = ordering.MinimumDegree(ctx, g)
	case MinimumFill:
		pivots, err = ordering.MinimumFill(ctx, g)
	case NestedDissection:
		pivots, p.lattice, err = ordering.NestedDissection(ctx, g, threads)
	}
	if err != nil {
		return p, err
	}
	p.pivots = pivots
	p.Elimination, err = p.problem.Eliminate(ctx, pivots)
	if err != nil || !p.lattice || p.Postponed <= len(p.Perm)/rowsPerPostponed {
		return p, err
	}
	// A plane can hold the strong rows alone, and then draws in the weak ones from both sides.
	if o == AutoOrdering {
		return f.order(ctx, p, MinimumFill)
	}
	pivots, err = ordering.DissectBySearch(ctx, g, threads)
	if err == nil {
		p.pivots, p.lattice = pivots, false
		p.Elimination, err = p.problem.Eliminate(ctx, pivots)
	}
	return p, err
}

// strandsMany reports whether many rows have their only large entries in the same few columns. Those rows are stranded
// until the columns are eliminated, and then form a dense block. Either equilibration has failed, or the matrix is very singular.
// If they are spread over the factor instead, any delays that they cause are left to [replanner].
func strandsMany(e *symbolic.Elimination, entries int) bool {
	stranded := int64(len(e.Stranded))
	return min(stranded*stranded/2, e.StrandedEntries) > max(int64(entries)/2, e.NNZ/8)
}

// tryMatching returns the plan under the scaling of a matching if that is better than p, and else p.
// Stranded rows also bring delays, which the predicted operations leave out.
func (f *Factorization) tryMatching(ctx context.Context, a *sparse.Symmetric, p plan) (plan, error) {
	q, err := f.draft(ctx, a, p.problem.Structure, true)
	switch {
	case err != nil:
	case q.problem.Graph == p.problem.Graph && !p.lattice: // neither has pairs
		q.ordering, q.pivots = p.ordering, p.pivots
		q.Elimination, err = q.problem.Eliminate(ctx, p.pivots)
	default:
		q, err = f.order(ctx, q, p.ordering)
	}
	if err != nil || q.Flops < p.Flops || q.Flops < 2*p.Flops && 2*len(q.Stranded) < len(p.Stranded) {
		return q, err
	}
	return p, f.matrix.set(a, f.settings.Scaling, nil) // p's problem reads these values
}
