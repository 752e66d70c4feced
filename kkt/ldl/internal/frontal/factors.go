// Package frontal carries out the plan of package symbolic: it assembles and
// eliminates the fronts, keeps the factors, and solves with them.
//
// Vectors here are indexed by the plan's names, and pivoting never renames a row. So a delayed
// pivot changes the lists of a few fronts and nothing else, and branches share no counter.
package frontal

import (
	"context"
	"unsafe"

	"github.com/saddle/saddle/kkt/ldl/internal/dense"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
	"github.com/saddle/saddle/kkt/ldl/internal/team"
)

// Factors are L and D, with the workspace to compute them again.
type Factors struct {
	Tree    *symbolic.Tree
	Inverse []dense.Pivot // D⁻¹, by name

	blocks   []block
	largest  int           // the order of a front
	annulled []dense.Pivot // the 1×1 pivots judged to be zero, as they were but no smaller than ε
	solves   division

	updates  []contribution
	schedule symbolic.Schedule
	stores   []store // for each branch, then for the trunk
	workers  []worker
	team     *team.Team
	budget   budget
	values   []float64 // of the matrix being factorized
}

// A block is the columns of L that one front produced.
type block struct {
	rows   []int32 // the pivots first
	l      []float64
	pivots int
}

// A store holds the blocks of a branch or of the trunk.
type store struct {
	values arena[float64]
	rows   arena[int32]
	Counts
	err error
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
const teamSaving = 150e3

// New returns factors for the tree, not yet computed, that may hold limit bytes.
func New(tree *symbolic.Tree, threads int, limit int64) *Factors {
	f := &Factors{Tree: tree, schedule: tree.Serial(), solves: divideSolves(tree), budget: budget{limit: limit}}
	f.Inverse = make([]dense.Pivot, len(tree.Order))
	f.blocks, f.updates = make([]block, len(tree.Fronts)), make([]contribution, len(tree.Fronts))
	if threads > 1 {
		var worthwhile bool
		if f.schedule, worthwhile = tree.Divide(threads, frontTime(threads), teamSaving); !worthwhile {
			threads = 1
		}
	}
	f.team, f.workers = team.New(threads), make([]worker, threads)
	f.stores = make([]store, len(f.schedule.Branches)+1)
	var stacks [2]int64
	for i := range f.schedule.Branches {
		f.reserve(&f.stores[i], f.schedule.Branches[i:i+1])
		peak := f.stackPeaks(f.schedule.Branches[i])
		stacks = [2]int64{max(stacks[0], peak[0]), max(stacks[1], peak[1])}
	}
	f.reserve(f.trunkStore(), f.schedule.Trunk)
	for i := range f.workers {
		f.workers[i].init(f, stacks)
	}
	for parity, peak := range f.stackPeaks(tree.Serial().Trunk[0]) {
		f.workers[0].stacks[parity].expected = peak
	}
	return f
}

func (f *Factors) trunkStore() *store { return &f.stores[len(f.stores)-1] }

// reserve sizes a store for the given fronts and a few delays.
func (f *Factors) reserve(st *store, spans []symbolic.Span) {
	st.values.budget, st.rows.budget = &f.budget, &f.budget
	for _, span := range spans {
		for _, front := range f.Tree.Fronts[span.From:span.To] {
			st.values.expected += int64(front.Size) * int64(front.Pivots)
			st.rows.expected += int64(front.Size)
		}
	}
	st.values.expected += st.values.expected / 32
	st.rows.expected /= 2
}

// stackPeaks returns the heights that a worker's stacks reach over whole subtrees, with a margin.
func (f *Factors) stackPeaks(span symbolic.Span) (peak [2]int64) {
	var height [2]int64
	fronts := f.Tree.Fronts
	for s := span.From; s < span.To; s++ {
		own := fronts[s].Parity
		height[own] += dense.SchurSize(fronts[s].Border())
		peak[own] = max(peak[own], height[own]+height[own]/16)
		for c := s - 1; c >= fronts[s].First; c = fronts[c].First - 1 {
			height[1-own] -= dense.SchurSize(fronts[c].Border())
		}
	}
	return peak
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
	perFront, perRow := unsafe.Sizeof(block{})+unsafe.Sizeof(contribution{}), unsafe.Sizeof(dense.Pivot{})
	return f.budget.used.Load() + f.Tree.Bytes() + int64(len(f.blocks))*int64(perFront) + int64(len(f.Inverse))*int64(perRow)
}

// Compute factorizes the matrix with the given values, which should be equilibrated.
func (f *Factors) Compute(ctx context.Context, values []float64, threshold float64) (Counts, error) {
	f.values, f.annulled = values, f.annulled[:0]
	for i := range f.workers {
		f.workers[i].start(ctx, threshold)
	}
	f.team.Start(ctx)
	defer f.stop()
	if err := f.team.Run((*branchJob)(f), len(f.schedule.Branches)); err != nil {
		return Counts{}, err
	}
	var total Counts
	for i := range f.stores {
		st := &f.stores[i]
		if st == f.trunkStore() {
			f.workers[0].Team = f.team
			f.workers[0].run(st, f.schedule.Trunk, int32(len(f.blocks)))
		}
		if st.err != nil {
			return Counts{}, st.err
		}
		total.add(st.Counts)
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
	f.workers[member].run(&f.stores[branch], f.schedule.Branches[branch:branch+1], f.schedule.Branches[branch].To)
}
