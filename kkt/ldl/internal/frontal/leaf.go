package frontal

import "github.com/saddle/saddle/kkt/ldl/internal/symbolic"

// leafOrder is the order up to which a leaf with one pivot is quicker without the tile.
const leafOrder = 8

// factorizeLeaf does the commonest front of a thin matrix: a single column, which needs no assembly.
// It reports false, having changed nothing, if the column is no pivot or the arenas must grow.
func (w *worker) factorizeLeaf(s int32, front *symbolic.Front) bool {
	f, m := w.factors, int(front.Size)
	var x [leafOrder]float64
	for _, e := range f.Tree.Entries(front) {
		x[uint(e.Row)%leafOrder] = f.values[e.Source]
	}
	rows, stack, values, last := f.Tree.Rows(front), &w.stacks[front.Parity&1], &w.store.values, len(w.pending)
	size := int64((m - 1) * (m - 1))
	if !stack.fits(size) || !values.fits(int64(m)) || last == cap(w.pending) {
		return false
	}
	inverse := w.TakeAlone(rows[0], x[:m])
	if inverse == 0 {
		return false
	}
	w.pending = w.pending[:last+1]
	out, b := &w.pending[last], &f.blocks[s]
	out.front, out.parent, out.delayed, out.pinned, out.waste, out.below = s, front.Parent, 0, false, 0, stack.mark
	l, schur := values.next(int64(m)), stack.next(size)
	b.Rows, b.L, b.Pivots, out.schur = rows, l, 1, schur
	for i := 1; i < len(l); i++ {
		li := x[i%leafOrder] * inverse
		l[i] = li
		for j, at := 1, i-1; j <= i; j, at = j+1, at+m-1 {
			schur[at] = -li * x[j%leafOrder]
		}
	}
	return true
}
