package frontal

// A delayed column is hollow if it is zero in all the delayed rows, its own among them. Its other entries lie in the
// s planned rows of the parent, so no more than s hollow columns are independent. Each further one is a combination
// of those. Taking such a column out of the matrix, with its row, lowers the nullity by one and changes nothing else:
// the other eigenvalues keep their signs, and a consistent system still has a solution, with zero in that place.
//
// So those columns are retired as zero pivots where they are found. Otherwise all would travel to the root,
// and the dependent rows of a very singular matrix would make one dense front there.

import (
	"cmp"
	"math"
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt/ldl/internal/dense"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
	"github.com/saddle/saddle/simd"
)

// hollowSum is the sum of magnitudes up to which the delayed rows of a column count as zero. It covers what rounding
// gathers over many fronts, and is below the least eigenvalue of an equilibrated matrix of condition 1e11.
const hollowSum = 1e-12

// A hollow is such a column, by its child's place among the pending contributions, and its own among that child's delayed columns.
type hollow struct{ child, column int }

// retire removes the dependent columns from those that the open front's children have delayed.
func (w *worker) retire(front *symbolic.Front) error {
	w.findHollows()
	planned := int(front.Size)
	if len(w.hollows) <= planned {
		return nil
	}
	independent, err := w.chooseBasis(planned)
	if err != nil {
		return err
	}
	dependent := w.hollows[independent:]
	w.delayed -= len(dependent)
	w.Doubtful += len(dependent)
	slices.SortFunc(dependent, func(a, b hollow) int { return cmp.Or(a.child-b.child, a.column-b.column) })
	for len(dependent) > 0 {
		count := 1
		for count < len(dependent) && dependent[count].child == dependent[0].child {
			count++
		}
		if !w.remove(&w.pending[dependent[0].child], dependent[:count]) {
			return ErrMemory
		}
		dependent = dependent[count:]
	}
	return nil
}

// findHollows lists the hollow columns among those that the open front's children have delayed.
func (w *worker) findHollows() {
	f := w.factors
	w.hollows = w.hollows[:0]
	for c := w.first; c < len(w.pending); c++ {
		child := &w.pending[c]
		sums := vector.Resize(w.sums, int(child.delayed))
		w.sums = sums
		clear(sums)
		for j := range sums {
			own, _ := w.delayedColumn(child, j)
			sums[j] += simd.Norm1(own)
			for i, v := range own[1:] {
				sums[j+1+i] += math.Abs(v)
			}
			// A tiny diagonal entry of the matrix itself is no rounding error, and another scaling can make it a pivot.
			diagonal := math.Abs(f.Diagonal(child.names[j]))
			if sums[j] <= hollowSum && (diagonal == 0 || diagonal > hollowSum) {
				w.hollows = append(w.hollows, hollow{c, j})
			}
		}
	}
}

// chooseBasis moves to the front of w.hollows some columns that span them all, and returns their number.
// It runs Gaussian elimination with partial pivoting on the matrix that has the hollow columns for its rows.
func (w *worker) chooseBasis(planned int) (rank int, err error) {
	height := len(w.hollows)
	w.scratch.release(mark{})
	b, ok := w.scratch.take(int64(height) * int64(planned))
	if !ok {
		return 0, ErrMemory
	}
	clear(b)
	for i, h := range w.hollows {
		child := &w.pending[h.child]
		_, border := w.delayedColumn(child, h.column)
		for k, place := range w.places(child) {
			b[int(place)*height+i] = border[k]
		}
	}
	for k := range planned {
		if err := w.ctx.Err(); err != nil {
			return 0, err
		}
		column := b[k*height:][rank:height]
		largest := simd.NormInf(column)
		if !(largest > 0) {
			continue
		}
		pivot := slices.IndexFunc(column, func(v float64) bool { return math.Abs(v) == largest })
		w.hollows[rank], w.hollows[rank+pivot] = w.hollows[rank+pivot], w.hollows[rank]
		column[0], column[pivot] = column[pivot], column[0]
		for later := k + 1; later < planned; later++ {
			other := b[later*height:][rank:height]
			other[0], other[pivot] = other[pivot], other[0]
			if other[0] != 0 {
				simd.Axpy(other[1:], -other[0]/column[0], column[1:])
			}
		}
		rank++
	}
	return rank, nil
}

// remove makes zero pivots of some of a child's delayed columns, listed in order, and closes the
// gaps that they and their rows leave. It reports false if memory has run out.
func (w *worker) remove(child *contribution, retired []hollow) bool {
	kept, ok := w.store.rows.take(int64(int(child.delayed) - len(retired)))
	if !ok {
		return false
	}
	kept = kept[:0]
	for j, name := range child.names {
		if len(retired) > 0 && retired[0].column == j {
			w.Inverse[name], retired = dense.Pivot{Mate: name}, retired[1:]
		} else {
			kept = append(kept, int32(j))
		}
	}
	for to, from := range kept {
		dstOwn, dstBorder := w.delayedColumn(child, to)
		srcOwn, srcBorder := w.delayedColumn(child, int(from))
		for i, row := range kept[to:] {
			dstOwn[i] = srcOwn[row-from]
		}
		copy(dstBorder, srcBorder)
	}
	for k, j := range kept {
		kept[k] = child.names[j]
	}
	child.names, child.delayed = kept, int32(len(kept))
	return true
}
