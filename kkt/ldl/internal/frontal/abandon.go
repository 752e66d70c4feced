package frontal

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/saddle/saddle/simd"
)

var (
	// ErrDelays reports that [Limits.Waste] was passed.
	ErrDelays = errors.New("too many delays")
	// ErrSingular is an ErrDelays that no other plan or scaling would prevent.
	ErrSingular = fmt.Errorf("%w, from a singular matrix", ErrDelays)
)

// leastShare is the part of [Limits.Waste] that any subtree may spend, however small it is.
const leastShare = 1.0 / 16

// share returns the part of all fronts that lies in the subtree of s.
func (f *Factors) share(s int32) float64 {
	return float64(s+1-f.Tree.Fronts[s].First) / float64(len(f.blocks))
}

// abandon leaves out the open front, and with it its ancestors. All other fronts
// are still factorized, so that the outcome is the same under any schedule.
func (w *worker) abandon(s int32) {
	if !slices.ContainsFunc(w.children(), func(c contribution) bool { return math.IsInf(c.waste, 1) }) {
		// These columns have all their entries in the front's other rows, so they are dependent if they outnumber those.
		hollow := w.hollowColumns()
		w.store.singular = w.store.singular || hollow > len(w.Rows)+w.delayed-hollow
	}
	w.store.abandoned = true
	w.pending = append(w.pending[:w.first], contribution{front: s, parent: w.factors.Tree.Fronts[s].Parent, pinned: true, waste: math.Inf(1)})
}

// hollowColumns returns the order of a block of zeros on the diagonal of the open front, among its delayed columns.
func (w *worker) hollowColumns() (count int) {
	for _, child := range w.children() {
		b := &w.factors.blocks[child.front]
		for j := range int(child.delayed) {
			if simd.NormInf(child.late[j*len(b.Rows)+b.Pivots:][j:child.delayed]) == 0 {
				count++
			}
		}
	}
	return count
}
