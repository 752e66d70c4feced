// Package frontal carries out the plan of package symbolic: it assembles and
// eliminates the fronts, keeps the factors, and solves with them.
//
// Vectors here are indexed by the plan's names, and pivoting never renames a row. So a delayed
// pivot changes the lists of a few fronts and nothing else, and branches share no counter.
package frontal

import (
	"cmp"
	"context"
	"sync/atomic"
	"unsafe"

	"github.com/saddle/saddle/kkt/ldl/internal/dense"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
	"github.com/saddle/saddle/kkt/ldl/internal/team"
)

// Factors are L and D, with the workspace to compute them again.
type Factors struct {
	Tree    *symbolic.Tree
	Inverse []dense.Pivot // D⁻¹, by name

	blocks  []small.Block
	largest int // the order of a front
	solves  division

	updates  []contribution
	schedule symbolic.Schedule
	stores   []store // for each branch, then for the trunk
	workers  []worker
	team     *team.Team
	budget   budget
	limits   Limits
	values   []float64             // of the matrix being factorized
	failure  atomic.Pointer[error] // the first of any store
}

// A store holds the blocks of a branch or of the trunk.
type store struct {
	values arena[float64]
	rows   arena[int32]
	Counts
	err error
	_   [64]byte // keeps threads off each other's cache lines
}

// Counts describe a factorization.
type Counts struct {
	Entries int64
	Flops   float64
	Delayed int // a pivot counts once for each front that it leaves
	Largest int // the order of a front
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

// teamSaving is the least time, in nanoseconds, for which it is worth waking threads.
const teamSaving = 500e3

// New returns factors for the tree, not yet computed, that may hold limit bytes.
func New(tree *symbolic.Tree, threads int, limit int64) *Factors {
	f := &Factors{Tree: tree, schedule: tree.Serial(), solves: divideSolves(tree), budget: budget{limit: limit}}
	f.Inverse = make([]dense.Pivot, len(tree.Order))
	f.blocks, f.updates = make([]small.Block, len(tree.Fronts)), make([]contribution, len(tree.Fronts))
	if threads > 1 {
		var worthwhile bool
		if f.schedule, worthwhile = tree.Divide(threads, frontTime(threads), teamSaving); !worthwhile {
			threads = 1
		}
	}
	f.team, f.workers = team.New(threads), make([]worker, threads)
	f.stores = make([]store, len(f.schedule.Branches)+1)
	var most needs
	for i, span := range f.schedule.Branches {
		for s := span.To - 1; s >= span.From; s = tree.Fronts[s].First - 1 {
			f.updates[s].pinned = true
		}
		f.reserve(&f.stores[i], f.schedule.Branches[i:i+1], &most)
	}
	for i := 1; i < threads; i++ {
		f.workers[i].init(f, most)
	}
	f.reserve(f.trunkStore(), f.schedule.Trunk, &most)
	f.workers[0].init(f, most)
	return f
}

func (f *Factors) trunkStore() *store { return &f.stores[len(f.stores)-1] }

// needs are the sizes of a worker's arenas.
type needs struct {
	stacks  [2]int64
	scratch int64
}

// reserve sizes a store for the given fronts, and raises most to what a worker needs for them. Both allow for a few delays.
func (f *Factors) reserve(st *store, spans []symbolic.Span, most *needs) {
	var values, rows int64
	var height [2]int64
	fronts := f.Tree.Fronts
	for _, span := range spans {
		for s := span.From; s < span.To; s++ {
			front, own := &fronts[s], fronts[s].Parity&1
			values, rows = values+int64(front.Size)*int64(front.Pivots), rows+int64(front.Size)
			if size := dense.SchurSize(front.Border()); f.updates[s].pinned {
				values += size
			} else {
				height[own] += size
			}
			most.stacks[own] = max(most.stacks[own], height[own]+height[own]/16)
			most.scratch = max(most.scratch, int64(dense.WorkSize(int(front.Size), int(front.Pivots)))*9/8)
			for c := s - 1; c >= front.First; c = fronts[c].First - 1 {
				if !f.updates[c].pinned {
					height[1-own] -= dense.SchurSize(fronts[c].Border())
				}
			}
		}
	}
	st.values = arena[float64]{budget: &f.budget, expected: values + values/32}
	st.rows = arena[int32]{budget: &f.budget, expected: rows / 2}
}

// Predicted returns the counts of a factorization without delays, and the least bytes that it needs.
func (f *Factors) Predicted() (c Counts, bytes int64) {
	for _, front := range f.Tree.Fronts {
		entries, flops := symbolic.FactorSize(int(front.Size), int(front.Pivots))
		c.add(Counts{entries, flops, 0, int(front.Size)})
	}
	for i := range f.stores {
		bytes += 8 * f.stores[i].values.expected
	}
	stacks := &f.workers[0].stacks
	return c, bytes + 8*(stacks[0].expected+stacks[1].expected)
}

// Bytes returns the memory held.
func (f *Factors) Bytes() int64 {
	perFront, perRow := unsafe.Sizeof(small.Block{})+unsafe.Sizeof(contribution{}), unsafe.Sizeof(dense.Pivot{})
	return f.budget.used.Load() + f.Tree.Bytes() + int64(len(f.blocks))*int64(perFront) + int64(len(f.Inverse))*int64(perRow)
}

// Limits are the terms of one factorization.
type Limits struct {
	Threshold float64
	Negatives int // with more negative pivots it may give up, with [dense.ErrNegative]

	// If more pivots than this are delayed into the last front, it gives up with [ErrDelays].
	// Only there does the choice between the two errors not depend on the schedule.
	Delays int
}

// Compute factorizes the matrix with the given values, which should be equilibrated.
func (f *Factors) Compute(ctx context.Context, values []float64, limits Limits) (Counts, error) {
	f.values, f.limits, f.budget.ended = values, limits, ctx.Done()
	f.failure.Store(nil)
	for i := range f.workers {
		f.workers[i].start(ctx)
	}
	f.team.Start(ctx)
	defer f.stop()
	if err := f.team.Run((*branchJob)(f), len(f.schedule.Branches)); err != nil {
		return Counts{}, err
	}
	if first := &f.workers[0]; f.failure.Load() == nil {
		for i := 1; i < len(f.workers); i++ {
			first.Allowance -= limits.Negatives - f.workers[i].Allowance
		}
		first.Team = f.team
		first.run(f.trunkStore(), f.schedule.Trunk)
	}
	if err := f.failure.Load(); err != nil {
		return Counts{}, cmp.Or(ctx.Err(), *err)
	}
	var total Counts
	for i := range f.stores {
		total.add(f.stores[i].Counts)
	}
	f.largest = total.Largest
	return total, nil
}

func (f *Factors) stop() {
	f.team.Stop()
	for i := range f.workers {
		f.workers[i].alone.Stop()
	}
}

type branchJob Factors

func (f *branchJob) Do(member, branch int) {
	f.workers[member].run(&f.stores[branch], f.schedule.Branches[branch:branch+1])
}
