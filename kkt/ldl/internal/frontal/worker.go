package frontal

import (
	"context"
	"errors"
	"slices"

	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/kkt/ldl/internal/dense"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
)

// ErrOverflow reports a root with no pivot, which only NaN or Inf can cause.
var ErrOverflow = errors.New("overflow")

// A contribution is what a front leaves for its parent. Its rows are those of the front's block, after the pivots.
type contribution struct {
	schur          []float64
	delayedColumns []float64
	names          []int32 // of those, if there are any
	front, parent  int32
	delayed        int32
	pinned         bool    // it outlives its branch, and so is kept in the branch's store
	waste          float64 // nanoseconds that delays have added in its subtree; infinite if it was abandoned
	below          mark
}

// A worker factorizes fronts one after another.
//
// A large front's panel is assembled where its columns of L will stay, and its Schur complement where
// the parent will read it. Fronts at even and odd depths use separate stacks, so that a front's
// children can be freed from under it and nothing is moved.
type worker struct {
	dense.Eliminator
	factors *Factors
	alone   *parallel.Team
	ctx     context.Context
	stacks  [2]arena[float64]
	scratch arena[float64]

	store   *store
	outside int32          // the first front past the branch under way
	pending []contribution // those that no parent has taken yet; the open front's children come last

	first         int      // of those children
	delayed       int      // by them
	largeChildren []term   // are those of the children that have many rows
	hollows       []hollow // among the delayed columns
	sums          []float64
	_             [64]byte // keeps threads off each other's cache lines
}

func (w *worker) init(f *Factors, n needs) {
	w.factors, w.Inverse, w.alone, w.Tile = f, f.Inverse, parallel.NewTeam(1), new(small.Tile)
	w.pending = make([]contribution, 0, n.pending)
	w.scratch.budget, w.scratch.expected = &f.budget, n.scratch
	for parity, size := range n.stacks {
		w.stacks[parity].budget, w.stacks[parity].expected = &f.budget, size
	}
}

func (w *worker) start(ctx context.Context) {
	limits := &w.factors.limits
	w.ctx, w.Team = ctx, w.alone
	w.Begin(limits.Threshold, limits.Suspicious, limits.Negatives)
	w.alone.Start(ctx)
	w.stacks[0].release(mark{})
	w.stacks[1].release(mark{})
}

func (w *worker) open(st *store, outside int32) {
	w.store, w.outside, w.pending = st, outside, w.pending[:0]
	st.values.release(mark{})
	st.rows.release(mark{})
	st.Counts, st.abandoned = st.predicted, false
}

func (w *worker) runBranch(st *store, span symbolic.Span) {
	w.open(st, span.To)
	w.run(span)
	st.roots = append(st.roots[:0], w.pending...)
}

// runTrunk takes up the contributions of each branch as it passes that.
func (w *worker) runTrunk() {
	f := w.factors
	w.open(f.trunkStore(), int32(len(f.blocks)))
	branches := f.inOrder
	for _, span := range f.schedule.Trunk {
		for ; len(branches) > 0 && f.schedule.Branches[branches[0]].From < span.From; branches = branches[1:] {
			w.pending = append(w.pending, f.stores[branches[0]].roots...)
		}
		w.run(span)
	}
}

// pollPeriod is the number of fronts between two looks at the context. Large fronts look for themselves.
const pollPeriod = 64

// run factorizes fronts, unless any has failed.
func (w *worker) run(span symbolic.Span) {
	failure := &w.factors.failure
	for s := span.From; s < span.To && failure.Load() == nil; s++ {
		err := w.factorize(s)
		if err == nil && w.Allowance < 0 {
			err = dense.ErrNegative
		}
		if err == nil && uint32(s)%pollPeriod == 0 {
			err = w.ctx.Err()
		}
		if err != nil {
			w.store.err = err
			failure.CompareAndSwap(nil, &w.store.err)
		}
	}
}

func (w *worker) factorize(s int32) (err error) {
	f := w.factors
	front, first, delayed, waste := &f.Tree.Fronts[s], len(w.pending), 0, 0.0
	isSmallLeaf := front.First == s && front.Pivots == 1 && front.Size <= leafOrder
	parentInBranch := uint32(front.Parent) < uint32(w.outside) // the conversion puts a root's −1 outside
	if isSmallLeaf && parentInBranch && w.factorizeLeaf(s, front) {
		return nil
	}
	for ; first > 0 && w.pending[first-1].parent == s; first-- {
		delayed, waste = delayed+int(w.pending[first-1].delayed), waste+w.pending[first-1].waste
	}
	w.first, w.delayed = first, delayed
	if delayed > max(small.Order, int(front.Size)) { // fewer cost little, or may all be independent
		if err := w.retire(front); err != nil {
			return err
		}
		delayed = w.delayed
	}
	w.Rows, w.Summed = f.Tree.Rows(front), int(front.Pivots)+delayed
	if delayed > 0 {
		waste += surplus(front, int(front.Size)+delayed, w.Summed, delayed).Nanoseconds()
	}
	if waste > leastShare*f.limits.Waste && waste > f.share(s)*f.limits.Waste {
		w.abandon(s)
		return nil
	}
	below, m, pivots := w.stacks[front.Parity&1].mark, int(front.Size)+delayed, 0
	if m <= small.Order {
		pivots, err = w.factorizeInTile(front)
	} else {
		pivots, err = w.factorizeInPlace(front)
	}
	if err != nil {
		return err
	}
	b := &f.blocks[s]
	b.Rows, b.L, b.Pivots = w.Rows, w.Panel[:pivots*m], pivots
	w.pending = w.pending[:first]
	if front.Parent >= 0 {
		w.pending = slices.Grow(w.pending, 1)[:first+1]
		out := &w.pending[first]
		out.schur, out.front, out.parent, out.delayed, out.below = w.Schur, s, front.Parent, 0, below
		out.pinned, out.waste = front.Parent >= w.outside, waste
	}
	if delayed > 0 || pivots < w.Summed {
		w.store.add(surplus(front, m, pivots, w.Summed-pivots))
		if pivots < w.Summed {
			return w.delay(front, pivots)
		}
	}
	return nil
}

// delay passes on the open front's columns that follow its pivots.
func (w *worker) delay(front *symbolic.Front, pivots int) error {
	if front.Parent < 0 {
		return ErrOverflow
	}
	out := &w.pending[w.first]
	out.delayedColumns, out.names, out.delayed = w.Panel[pivots*len(w.Rows):], w.Rows[pivots:w.Summed], int32(w.Summed-pivots)
	if out.pinned {
		return nil
	}
	moved, ok := w.stacks[front.Parity&1].take(int64(len(out.delayedColumns)))
	if !ok {
		return ErrMemory
	}
	out.delayedColumns = moved[:copy(moved, out.delayedColumns)]
	w.store.values.giveBack(len(moved))
	return nil
}

func (w *worker) children() []contribution { return w.pending[w.first:] }

// places returns the planned places of the rows of a child's Schur complement.
func (w *worker) places(child *contribution) []int32 {
	t := w.factors.Tree
	return t.Places(&t.Fronts[child.front])
}

// listRows appends the open front's rows: first the pivots that its children delayed, then those of the plan.
func (w *worker) listRows(rows []int32) []int32 {
	for children := w.children(); len(children) > 0; children = children[:len(children)-1] {
		child := &children[len(children)-1]
		rows = append(rows, child.names[:child.delayed]...)
	}
	return append(rows, w.Rows...)
}

// place frees the children, which stay readable until the next front, and finds room for the open front.
func (w *worker) place(front *symbolic.Front) bool {
	children := w.children()
	if oldest := slices.IndexFunc(children, func(c contribution) bool { return !c.pinned }); oldest >= 0 {
		w.stacks[1-front.Parity&1].release(children[oldest].below)
	}
	home, values := &w.stacks[front.Parity&1], &w.store.values
	if front.Parent >= w.outside {
		home = values
	}
	size := dense.SchurSize(front.Border())
	if !home.fits(size) && !home.advance(size) {
		return false
	}
	w.Schur, size = home.next(size), int64(len(w.Rows))*int64(w.Summed)
	if !values.fits(size) && !values.advance(size) {
		return false
	}
	w.Panel = values.next(size)
	return true
}

// factorizeInTile assembles and eliminates a small front in the worker's tile, and only then moves it to its place.
func (w *worker) factorizeInTile(front *symbolic.Front) (pivots int, err error) {
	f, t, corner := w.factors, w.Tile, small.Order-int(front.Size)
	t.Set(corner, f.Tree.Entries(front), f.values)
	if w.delayed > 0 {
		w.Rows = w.listRows(w.Names[:0])
		w.copyDelayed(t.Entries[(corner-w.delayed)*(small.Order+1):], small.Order)
	}
	for c := len(w.pending) - 1; c >= w.first; c-- {
		t.Add(corner, w.pending[c].schur, w.places(&w.pending[c]))
	}
	pivots = w.EliminateTile()
	ok := true
	if &w.Rows[0] == &w.Names[0] {
		var rows []int32
		rows, ok = w.store.rows.take(int64(len(w.Rows)))
		w.Rows = rows[:copy(rows, w.Rows)]
	}
	if !ok || !w.place(front) {
		*t = small.Tile{}
		return 0, ErrMemory
	}
	t.Store(w.Panel, w.Schur, len(w.Rows), front.Border())
	return pivots, nil
}

// factorizeInPlace assembles and eliminates a front where it will stay.
func (w *worker) factorizeInPlace(front *symbolic.Front) (pivots int, err error) {
	rows, ok := w.store.rows.take(int64(w.delayed + len(w.Rows)))
	if !ok {
		return 0, ErrMemory
	}
	w.Rows = w.listRows(rows[:0])
	w.scratch.release(mark{})
	work, ok := w.scratch.take(int64(dense.WorkSize(len(w.Rows), w.Summed)))
	if !ok || !w.place(front) {
		return 0, ErrMemory
	}
	if err := w.assemble(front); err != nil {
		return 0, err
	}
	return w.Eliminate(work)
}
