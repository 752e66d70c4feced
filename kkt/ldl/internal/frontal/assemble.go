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
	for c := w.front - 1; c >= front.First; c = fronts[c].First - 1 {
		if places := f.Tree.Places(&fronts[c]); m < sharedOrder {
			w.addSchur(f.updates[c].schur, places, 0, len(places))
		}
		w.free(c, 1-front.Parity)
	}
	if w.delayed > 0 {
		w.copyDelayed(w.Panel, m)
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

// copyDelayed puts the columns that the children delayed in the open front's first columns, which lie that far apart.
func (w *worker) copyDelayed(panel []float64, stride int) {
	f, column := w.factors, 0
	fronts := f.Tree.Fronts
	for c := w.front - 1; c >= fronts[w.front].First; c = fronts[c].First - 1 {
		child := &f.updates[c]
		if child.delayed == 0 {
			continue
		}
		places, height := f.Tree.Places(&fronts[c]), len(f.blocks[c].Rows)
		for j := range int(child.delayed) {
			dst, src := panel[column*stride:], child.late[j*height:][:height]
			own, border := src[f.blocks[c].Pivots+j:height-len(places)], src[height-len(places):]
			for i, v := range own {
				dst[column+i] = v
			}
			for i, place := range places {
				dst[w.delayed+int(place)] = border[i]
			}
			column++
		}
	}
}
