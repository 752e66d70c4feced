package frontal

import (
	"slices"

	"github.com/saddle/saddle/kkt/ldl/internal/dense"
	"github.com/saddle/saddle/simd"
)

const (
	// sharedOrder is the order from which a front is assembled in strips, which a team shares.
	sharedOrder = 192
	stripWidth  = 32
	// scatterFrom is the order from which a Schur complement is added by a vector kernel.
	scatterFrom = 16
)

// assemble sums the children's contributions and the matrix's entries into the
// open front, and frees the children. The order of each sum is fixed by the tree.
func (w *worker) assemble() error {
	f, m := w.factors, len(w.Rows)
	fronts := f.Tree.Fronts
	front := &fronts[w.front]
	if m < sharedOrder {
		clear(w.Panel)
		clear(w.Schur)
	} else if err := w.Team.Run((*stripJob)(w), (m+stripWidth-1)/stripWidth); err != nil {
		return err
	}
	column := 0
	for c := w.front - 1; c >= front.First; c = fronts[c].First - 1 {
		child, places := &f.updates[c], f.Tree.Places(&fronts[c])
		if m < sharedOrder && len(places) < scatterFrom {
			w.addTiny(child.schur, places)
		} else if m < sharedOrder {
			w.addSchur(child.schur, places, 0, len(places))
		}
		if child.delayed > 0 {
			w.copyDelayed(column, child, len(f.blocks[c].rows), places)
			column += int(child.delayed)
		}
		if !child.pinned {
			w.stacks[fronts[c].Parity&1].release(child.below)
		}
	}
	panel, values := w.Panel[w.delayed*(m+1):], f.values
	for _, e := range f.Tree.Entries(front) {
		panel[int(e.Col)*m+int(e.Row)] += values[e.Source]
	}
	return nil
}

// A stripJob clears strips of the open front's columns and adds the children's Schur complements.
type stripJob worker

func (job *stripJob) Do(_, strip int) {
	w := (*worker)(job)
	left := strip * stripWidth
	right := min(left+stripWidth, len(w.Rows))
	for j := left; j < right; j++ {
		clear(w.Column(j))
	}
	f := w.factors
	fronts := f.Tree.Fronts
	for c := w.front - 1; c >= fronts[w.front].First; c = fronts[c].First - 1 {
		places := f.Tree.Places(&fronts[c])
		from, _ := slices.BinarySearch(places, int32(left-w.delayed))
		to, _ := slices.BinarySearch(places, int32(right-w.delayed))
		w.addSchur(f.updates[c].schur, places, from, to)
	}
}

// addSchur adds the columns [from, to) of a child's Schur complement, whose rows have the given places in the plan.
func (w *worker) addSchur(schur []float64, places []int32, from, to int) {
	for j := from; j < to; j++ {
		top := int(places[j])
		simd.ScatterAdd(w.Column(w.delayed+top), top, places[j:], dense.SchurColumn(schur, len(places), j))
	}
}

// addTiny is addSchur for all of a small complement, in a front of one band.
func (w *worker) addTiny(schur []float64, places []int32) {
	for j, top := range places {
		dst, src := w.TinyColumn(w.delayed+int(top)), schur[j*len(places):][:len(places)]
		for i := j; i < len(src); i++ {
			dst[places[i]-top] += src[i]
		}
	}
}

// copyDelayed puts a child's delayed columns, which have the given height, in the open front from the given column on.
func (w *worker) copyDelayed(column int, child *contribution, height int, places []int32) {
	m, border := len(w.Rows), height-len(places)
	for j := range int(child.delayed) {
		dst, src := w.Panel[(column+j)*m:][:m], child.late[j*height:][:height]
		copy(dst[column+j:], src[border-int(child.delayed)+j:border])
		for i, place := range places {
			dst[w.delayed+int(place)] = src[border+i]
		}
	}
}
