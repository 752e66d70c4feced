// Package frontal carries out the plan of package symbolic: it assembles and
// eliminates the fronts, keeps the factors, and solves with them.
//
// Vectors here are indexed by the plan's names, and pivoting never renames a row. So a delayed
// pivot changes the lists of a few fronts and nothing else, and branches share no counter.
package frontal

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/kkt/ldl/internal/dense"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
	"github.com/saddle/saddle/sparse"
)

// Factors are L and D, with the workspace to compute them again.
type Factors struct {
	Tree    *symbolic.Tree
	Inverse []dense.Pivot // D⁻¹, by name

	blocks  []small.Block
	largest int // the order of a front
	solves  division

	schedule symbolic.Schedule
	inOrder  []int   // the branches, by their first fronts
	stores   []store // for each branch, then for the trunk
	workers  []worker
	team     *parallel.Team
	budget   budget
	limits   Limits
	matrix   *sparse.Symmetric     // the one being factorized
	values   []float64             // its own
	failure  atomic.Pointer[error] // the first of any store
}

// A store holds the blocks of a branch or of the trunk.
type store struct {
	values    arena[float64]
	rows      arena[int32]
	roots     []contribution // of a branch
	predicted Counts
	Counts
	abandoned bool // some front was
	err       error
	_         [64]byte // keeps threads off each other's cache lines
}

// Counts describe a factorization.
type Counts struct {
	Entries int64
	Flops   float64
	Delayed int // a pivot counts once for each front that it leaves
	Largest int // the order of a front

	// Doubtful pivots are zero, or so small that they may be. Negative counts among the others.
	Doubtful, Negative int
}

// Nanoseconds estimates the time of a factorization with these counts.
func (c Counts) Nanoseconds() float64 {
	return c.Flops/30 + 10*float64(c.Entries) + 100*float64(c.Delayed)
}

// surplus returns what delays have added to the counts of a planned front.
func surplus(planned *symbolic.Front, size, pivots, delayed int) Counts {
	before, after := frontCounts(int(planned.Size), int(planned.Pivots)), frontCounts(size, pivots)
	return Counts{Entries: after.Entries - before.Entries, Flops: after.Flops - before.Flops, Delayed: delayed, Largest: size}
}

func frontCounts(size, pivots int) Counts {
	entries, flops := symbolic.FactorSize(size, pivots)
	return Counts{Entries: entries, Flops: flops, Largest: size}
}

func (c *Counts) add(d Counts) {
	c.Entries, c.Flops = c.Entries+d.Entries, c.Flops+d.Flops
	c.Delayed, c.Largest = c.Delayed+d.Delayed, max(c.Largest, d.Largest)
}

// frontTime estimates a front's nanoseconds. Only large fronts gain from a team.
func frontTime(threads int) symbolic.Cost {
	return func(f *symbolic.Front) (alone, shared float64) {
		entries, flops := symbolic.FactorSize(int(f.Size), int(f.Pivots))
		serial, tiled := 40+20*float64(f.Pivots)+2*float64(entries), 0.3*float64(f.Size)*float64(f.Size)+flops/60
		if f.Size < sharedOrder {
			return serial + tiled, serial + tiled
		}
		return serial + tiled, serial + 1.15*tiled/float64(threads)
	}
}

// teamSaving is the least time, in nanoseconds, for which it is worth calling helpers.
const teamSaving = 10e3

// New returns factors for the tree, not yet computed, that may hold limit bytes.
func New(tree *symbolic.Tree, threads int, limit int64) *Factors {
	f := &Factors{Tree: tree, schedule: tree.Serial(), solves: divideSolves(tree), budget: budget{limit: limit}}
	f.Inverse = make([]dense.Pivot, len(tree.Order))
	f.blocks = make([]small.Block, len(tree.Fronts))
	if threads > 1 {
		var worthwhile bool
		f.schedule, worthwhile = tree.Divide(threads, frontTime(threads), teamSaving)
		if !worthwhile {
			threads = 1
		}
	}
	f.team, f.workers = parallel.NewTeam(threads), make([]worker, threads)
	f.stores = make([]store, len(f.schedule.Branches)+1)
	var most needs
	branches := f.schedule.Branches
	if f.fromBothEnds() {
		slices.SortFunc(branches, symbolic.Span.Compare)
	}
	for i := range branches {
		f.inOrder = append(f.inOrder, i)
	}
	slices.SortFunc(f.inOrder, func(i, j int) int { return branches[i].Compare(branches[j]) })
	for i, span := range branches {
		f.reserve(&f.stores[i], branches[i:i+1], span.To, &most)
	}
	for i := 1; i < threads; i++ {
		f.workers[i].init(f, most)
	}
	f.reserve(f.trunkStore(), f.schedule.Trunk, int32(len(tree.Fronts)), &most)
	f.workers[0].init(f, most)
	return f
}

func (f *Factors) trunkStore() *store { return &f.stores[len(f.stores)-1] }

// needs are the sizes of a worker's arenas.
type needs struct {
	stacks  [2]int64
	scratch int64
	pending int
}

// reserve sizes a store for the given fronts, and raises most to what a worker needs for them. Both allow for a few delays.
func (f *Factors) reserve(st *store, spans []symbolic.Span, outside int32, most *needs) {
	type stacked struct {
		parent int32
		size   int64
	}
	var (
		values, rows int64
		height       [2]int64
		pending      []stacked
	)
	for _, span := range spans {
		for s := span.From; s < span.To; s++ {
			front := &f.Tree.Fronts[s]
			own, size := front.Parity&1, dense.SchurSize(front.Border())
			st.predicted.add(frontCounts(int(front.Size), int(front.Pivots)))
			values, rows = values+int64(front.Size)*int64(front.Pivots), rows+int64(front.Size)
			if front.Parent >= outside {
				values, size = values+size, 0
			}
			height[own] += size
			most.stacks[own] = max(most.stacks[own], height[own]+height[own]/16)
			most.scratch = max(most.scratch, int64(dense.WorkSize(int(front.Size), int(front.Pivots)))*9/8)
			for last := len(pending) - 1; last >= 0 && pending[last].parent == s; last-- {
				height[1-own] -= pending[last].size
				pending = pending[:last]
			}
			if front.Parent >= 0 {
				pending = append(pending, stacked{front.Parent, size})
			}
			most.pending = max(most.pending, len(pending))
		}
	}
	st.values = arena[float64]{budget: &f.budget, expected: values + values/32}
	st.rows = arena[int32]{budget: &f.budget, expected: rows / 2}
}

// Predicted returns the counts of a factorization without delays, and the least bytes that it needs.
func (f *Factors) Predicted() (c Counts, bytes int64) {
	for i := range f.stores {
		c.add(f.stores[i].predicted)
		bytes += 8 * f.stores[i].values.expected
	}
	stacks := &f.workers[0].stacks
	return c, bytes + 8*(stacks[0].expected+stacks[1].expected)
}

// Bytes returns the memory held.
func (f *Factors) Bytes() int64 {
	perFront, perRow := unsafe.Sizeof(small.Block{}), unsafe.Sizeof(dense.Pivot{})
	return f.budget.used.Load() + f.Tree.Bytes() + int64(len(f.blocks))*int64(perFront) + int64(len(f.Inverse))*int64(perRow)
}

// Limits are the terms of one factorization.
type Limits struct {
	Threshold  float64
	Suspicious float64 // a smaller pivot may be rounding error, and counts as doubtful
	Negatives  int     // with more negative pivots it may give up, with [dense.ErrNegative]

	// If delays would add more than its share of these nanoseconds to a subtree, it gives up with [ErrDelays].
	Waste float64
}

// Compute factorizes a, which should be equilibrated.
func (f *Factors) Compute(ctx context.Context, a *sparse.Symmetric, limits Limits) (Counts, error) {
	f.matrix, f.values = a, a.Values()
	f.limits, f.budget.ended = limits, ctx.Done()
	f.failure.Store(nil)
	for i := range f.workers {
		f.workers[i].start(ctx)
	}
	f.team.Start(ctx)
	defer f.stop()
	if err := f.runBranches(); err != nil {
		return Counts{}, err
	}
	first := &f.workers[0]
	for i := 1; i < len(f.workers); i++ {
		first.Allowance -= limits.Negatives - f.workers[i].Allowance
		first.Doubtful += f.workers[i].Doubtful
	}
	first.Team = f.team
	first.runTrunk()
	if err := f.failure.Load(); err != nil {
		return Counts{}, cmp.Or(ctx.Err(), *err)
	}
	switch {
	case first.Allowance < 0:
		return Counts{}, dense.ErrNegative
	case slices.ContainsFunc(f.stores, func(s store) bool { return s.abandoned }):
		return Counts{}, ErrDelays
	}
	total := Counts{Doubtful: first.Doubtful, Negative: limits.Negatives - first.Allowance}
	for i := range f.stores {
		total.add(f.stores[i].Counts)
	}
	f.largest = total.Largest
	return total, nil
}

// Diagonal returns the diagonal entry that the matrix has in the named row.
func (f *Factors) Diagonal(name int32) float64 {
	i := f.Tree.Order[name]
	columns, values := f.matrix.Row(int(i))
	if last := len(columns) - 1; last >= 0 && columns[last] == i {
		return values[last]
	}
	return 0
}

func (f *Factors) stop() {
	f.team.Stop()
	for i := range f.workers {
		f.workers[i].alone.Stop()
	}
}

// fromBothEnds reports whether the branches are taken in the order of the tree. Two threads then start from its two ends,
// as they do in a solve, and each finds its own part of L in its cache. More threads take the costliest branch first.
func (f *Factors) fromBothEnds() bool { return len(f.workers) == 2 }

func (f *Factors) runBranches() error {
	if f.fromBothEnds() {
		f.team.Split((*branchJob)(f), len(f.schedule.Branches))
		return f.team.Err()
	}
	return f.team.Run((*branchJob)(f), len(f.schedule.Branches))
}

type branchJob Factors

func (f *branchJob) Do(member, branch int) {
	f.workers[member].runBranch(&f.stores[branch], f.schedule.Branches[branch])
}
