package presolve

import (
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/problem"
)

// Equalities often just pin a few variables well inside their bounds, as the initial state of a control problem
// is pinned. Such rows are regular, and Newton's steps keep to them from a start that does. Taking them out saves
// less than the test of the solution on the original costs, and leaves a warm start another pattern to analyse.

// fewPinned is the share of the variables up to which a smaller system would gain nothing.
const fewPinned = 0.1

// PinnedStart returns the start of the original problem with the fixed values in it, if
// the reduction does no more than pin a few variables, each by one equality. Otherwise it returns nil.
func (r *Reduction) PinnedStart(original *problem.Source) []float64 {
	reduced, gone := r.Source, 0
	for i, lower := range original.ConstraintLower {
		if reduced.ConstraintLower[i] != lower || reduced.ConstraintUpper[i] != original.ConstraintUpper[i] {
			gone++
		}
	}
	if gone != len(r.moves) || float64(gone) > fewPinned*float64(len(original.Start)) {
		return nil
	}
	x := slices.Clone(original.Start)
	for _, m := range r.moves {
		if m.ofRow || original.ConstraintLower[m.row] != original.ConstraintUpper[m.row] {
			return nil
		}
		j := m.target
		x[j] = reduced.Lower[j]
		if x[j] != reduced.Upper[j] || x[j] != problem.PushInside(x[j], original.Lower[j], original.Upper[j], problem.ColdMargin, math.Inf(1)) {
			return nil
		}
	}
	return x
}
