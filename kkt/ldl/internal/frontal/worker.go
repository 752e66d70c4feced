package frontal

import (
	"context"
	"errors"

	"github.com/saddle/saddle/kkt/ldl/internal/dense"
	"github.com/saddle/saddle/kkt/ldl/internal/small"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
	"github.com/saddle/saddle/kkt/ldl/internal/team"
)

// ErrOverflow reports a root with no pivot, which only NaN or Inf can cause.
var ErrOverflow = errors.New("overflow")

// ErrDelays reports that [Limits.Delays] was passed.
var ErrDelays = errors.New("too many delays")

// A contribution is what a front leaves for its parent. Its rows are those of the front's block, after the pivots.
type contribution struct {
	schur   []float64
	late    []float64 // the delayed columns
	delayed int32
	pinned  bool // it outlives its branch, and so is kept in the branch's store
	below   mark
}

// A worker factorizes fronts one after another.
//
// A front's panel is assembled where its columns of L will stay, and its Schur complement where
// the parent will read it. Fronts at even and odd depths use separate stacks, so that a front's
// children can be freed from under it and nothing is moved.
type worker struct {
	dense.Eliminator
	factors *Factors
	alone   *team.Team
	ctx     context.Context
	stacks  [2]arena[float64]
	scratch arena[float64]

	front   int32    // being assembled
	delayed int      // by its children
	_       [64]byte // keeps threads off each other's cache lines
}

func (w *worker) init(f *Factors, n needs) {
	w.factors, w.Inverse, w.alone = f, f.Inverse, team.New(1)
	w.Tile = new(small.Tile)
	w.scratch.budget, w.scratch.expected = &f.budget, n.scratch
	for parity, size := range n.stacks {
		w.stacks[parity].budget, w.stacks[parity].expected = &f.budget, size
	}
}

func (w *worker) start(ctx context.Context) {
	limits := &w.factors.limits
	w.ctx, w.Threshold, w.Allowance, w.Team = ctx, limits.Threshold, limits.Negatives, w.alone
	w.alone.Start(ctx)
	w.stacks[0].release(mark{})
	w.stacks[1].release(mark{})
}

// pollPeriod is the number of fronts between two looks at the context. Large fronts look for themselves.
const pollPeriod = 64

// run factorizes fronts into st.
func (w *worker) run(st *store, spans []symbolic.Span) {
	st.values.release(mark{})
	st.rows.release(mark{})
	st.Counts, st.err = Counts{}, nil
	for _, span := range spans {
		for s := span.From; s < span.To; s++ {
			err := w.factorize(s, st)
			if err == nil && w.Allowance < 0 {
				err = dense.ErrNegative
			}
			if err == nil && s%pollPeriod == 0 {
				err = w.ctx.Err()
			}
			if err != nil || w.factors.failure.Load() != nil {
				st.err = err
				w.factors.failure.CompareAndSwap(nil, &st.err)
				return
			}
		}
	}
}

func (w *worker) factorize(s int32, st *store) error {
	f := w.factors
	front, out := &f.Tree.Fronts[s], &f.updates[s]
	out.below, out.delayed = w.stacks[front.Parity&1].mark, 0
	w.front, w.delayed = s, 0
	for c := s - 1; c >= front.First; c = f.Tree.Fronts[c].First - 1 {
		w.delayed += int(f.updates[c].delayed)
	}
	if w.delayed > f.limits.Delays && int(s) == len(f.blocks)-1 && w.Allowance >= 0 {
		return ErrDelays
	}
	w.Rows, w.Summed = f.Tree.Rows(front), int(front.Pivots)+w.delayed
	var (
		m      = len(w.Rows) + w.delayed
		pivots int
		err    error
	)
	if m <= small.Order {
		pivots, err = w.factorizeInTile(s, front, st)
	} else {
		pivots, err = w.factorizeInPlace(s, front, st)
	}
	if err != nil {
		return err
	}
	if pivots < w.Summed {
		if err := w.delay(pivots, st); err != nil {
			return err
		}
	}
	out.schur = w.Schur
	f.blocks[s] = small.Block{Rows: w.Rows, L: w.Panel[:pivots*m], Pivots: pivots}
	entries, flops := symbolic.FactorSize(m, pivots)
	st.add(Counts{entries, flops, w.Summed - pivots, m})
	return nil
}

// delay passes on the open front's columns that follow its pivots.
func (w *worker) delay(pivots int, st *store) error {
	front, out := &w.factors.Tree.Fronts[w.front], &w.factors.updates[w.front]
	if front.Parent < 0 {
		return ErrOverflow
	}
	out.late, out.delayed = w.Panel[pivots*len(w.Rows):], int32(w.Summed-pivots)
	if out.pinned {
		return nil
	}
	moved, ok := w.stacks[front.Parity&1].take(int64(len(out.late)))
	if !ok {
		return ErrMemory
	}
	out.late = moved[:copy(moved, out.late)]
	st.values.giveBack(len(moved))
	return nil
}

// listRows appends the open front's rows: first the pivots that its children delayed, then those of the plan.
func (w *worker) listRows(rows []int32) []int32 {
	f := w.factors
	fronts := f.Tree.Fronts
	for c := w.front - 1; c >= fronts[w.front].First; c = fronts[c].First - 1 {
		for _, name := range f.blocks[c].Rows[f.blocks[c].Pivots:][:f.updates[c].delayed] {
			rows = append(rows, name)
		}
	}
	return append(rows, f.Tree.Rows(&fronts[w.front])...)
}

// ownRows moves the open front's rows to the store.
func (w *worker) ownRows(st *store) bool {
	rows, ok := st.rows.take(int64(len(w.Rows)))
	w.Rows = rows[:copy(rows, w.Rows)]
	return ok
}

// place finds room for the open front's Schur complement and panel.
func (w *worker) place(s int32, front *symbolic.Front, st *store) (ok bool) {
	home := &w.stacks[front.Parity&1]
	if w.factors.updates[s].pinned {
		home = &st.values
	}
	if w.Schur, ok = home.take(dense.SchurSize(front.Border())); ok {
		w.Panel, ok = st.values.take(int64(len(w.Rows)) * int64(w.Summed))
	}
	return ok
}

// free releases a child's contribution, which stays readable until its stack is next taken from.
func (w *worker) free(child int32, parity uint8) {
	if c := &w.factors.updates[child]; !c.pinned {
		w.stacks[parity&1].release(c.below)
	}
}

// factorizeInPlace assembles and eliminates a front where it will stay.
func (w *worker) factorizeInPlace(s int32, front *symbolic.Front, st *store) (pivots int, err error) {
	rows, ok := st.rows.take(int64(w.delayed + len(w.Rows)))
	if !ok {
		return 0, ErrMemory
	}
	w.Rows = w.listRows(rows[:0])
	w.scratch.release(mark{})
	work, ok := w.scratch.take(int64(dense.WorkSize(len(w.Rows), w.Summed)))
	if !ok || !w.place(s, front, st) {
		return 0, ErrMemory
	}
	if err := w.assemble(); err != nil {
		return 0, err
	}
	return w.Eliminate(work)
}
