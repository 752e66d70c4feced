package frontal

import (
	"errors"
	"math"
)

// ErrDelays reports that [Limits.Waste] was passed.
var ErrDelays = errors.New("too many delays")

// leastShare is the part of [Limits.Waste] that any subtree may spend, however small it is.
const leastShare = 1.0 / 16

// share returns the part of all fronts that lies in the subtree of s.
func (f *Factors) share(s int32) float64 {
	return float64(s+1-f.Tree.Fronts[s].First) / float64(len(f.blocks))
}

// abandon leaves out the open front, and with it its ancestors. All other fronts
// are still factorized, so that the outcome is the same under any schedule.
func (w *worker) abandon(s int32) {
	w.store.abandoned = true
	w.pending = append(w.pending[:w.first], contribution{front: s, parent: w.factors.Tree.Fronts[s].Parent, pinned: true, waste: math.Inf(1)})
}
