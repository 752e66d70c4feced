package frontal

import (
	"math"
	"slices"

	"github.com/saddle/saddle/kkt/ldl/internal/dense"
	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
	"github.com/saddle/saddle/simd"
)

const (
	// sharedOrder is the order from which a front is assembled in strips, which a team shares.
	sharedOrder = 192
	stripWidth  = 8 // so that a strip stays in cache from its clearing to its last term
	// Only a child with one in stripShare of the front's rows has enough in each strip to repay the search for them.
	stripShare = 4
	// A child with at most smallBorder rows is added entry by entry, since a call for each column would cost more.
	smallBorder = 10
)

// A term is a child's Schur complement, with the places of its rows in the plan.
type term struct {
	schur  []float64
	places []int32
}

// assemble sums the children's contributions and the matrix's entries into the open front.
// The order of each sum is fixed by the tree.
func (w *worker) assemble(front *symbolic.Front) error {
	f, m := w.factors, len(w.Rows)
	inStrips := math.MaxInt // the rows from which a child is added there
	if m < sharedOrder {
		clear(w.Panel)
		clear(w.Schur)
	} else {
		inStrips = m / stripShare
		if err := w.assembleStrips(inStrips); err != nil {
			return err
		}
	}
	for c := w.first; c < len(w.pending); c++ {
		child := &w.pending[c]
		switch places := w.places(child); {
		case len(places) <= smallBorder:
			w.addEntries(child.schur, places)
		case len(places) < inStrips:
			w.addSchur(child.schur, places, 0, len(places))
		}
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

// assembleStrips clears the open front, and adds the children that have at least so many rows.
func (w *worker) assembleStrips(rows int) error {
	w.largeChildren = w.largeChildren[:0]
	for c := w.first; c < len(w.pending); c++ {
		if child := &w.pending[c]; len(w.places(child)) >= rows {
			w.largeChildren = append(w.largeChildren, term{child.schur, w.places(child)})
		}
	}
	return w.Team.Run((*stripJob)(w), (len(w.Rows)+stripWidth-1)/stripWidth)
}

// A stripJob clears strips of the open front's columns and adds the large children's Schur complements.
type stripJob worker

func (job *stripJob) Do(_, strip int) {
	w := (*worker)(job)
	left := strip * stripWidth
	right := min(left+stripWidth, len(w.Rows))
	for j := left; j < right; j++ {
		clear(w.Column(j))
	}
	for _, child := range w.largeChildren {
		from, _ := slices.BinarySearch(child.places, int32(left-w.delayed))
		to, _ := slices.BinarySearch(child.places, int32(right-w.delayed))
		w.addSchur(child.schur, child.places, from, to)
	}
}

// addEntries is addSchur for all the columns of a small child.
func (w *worker) addEntries(schur []float64, places []int32) {
	for j, top := range places {
		dst, src := w.Column(w.delayed+int(top)), schur[j*len(places):][:len(places)]
		for i := j; i < len(places); i++ {
			dst[places[i]-top] += src[i]
		}
	}
}

// addSchur adds the columns [from, to) of a child's Schur complement, whose rows have the given places in the plan.
func (w *worker) addSchur(schur []float64, places []int32, from, to int) {
	for j := from; j < to; j++ {
		top := int(places[j])
		simd.ScatterAdd(w.Column(w.delayed+top), top, places[j:], dense.SchurColumn(schur, len(places), j))
	}
}

// delayedColumn returns a child's delayed column j: its part in the delayed rows, from the diagonal down, and its part in the child's border.
func (w *worker) delayedColumn(child *contribution, j int) (own, border []float64) {
	f := w.factors
	b := &f.blocks[child.front]
	column := child.delayedColumns[j*len(b.Rows):][:len(b.Rows)]
	return column[b.Pivots:][j:child.delayed], column[len(column)-f.Tree.Fronts[child.front].Border():]
}

// copyDelayed puts the columns that the children delayed in the open front's first columns, which lie that far apart.
func (w *worker) copyDelayed(panel []float64, stride int) {
	column := 0
	for c := len(w.pending) - 1; c >= w.first; c-- {
		child := &w.pending[c]
		for j := range int(child.delayed) {
			dst := panel[column*stride:]
			own, border := w.delayedColumn(child, j)
			for i, v := range own {
				dst[column+i] = v
			}
			for i, place := range w.places(child) {
				dst[w.delayed+int(place)] = border[i]
			}
			column++
		}
	}
}
