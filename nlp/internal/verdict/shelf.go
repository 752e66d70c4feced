package verdict

// A term such as a·exp(−b·t) fades to nothing when b overshoots. Then f no longer depends on b, and every
// derivative says that the point is a minimum. But it lies on a shelf, whose edge may lead down. The
// solve has come from beyond that edge, so bisection between the point and the start will find it.

import (
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

// Shelf looks back along the variables on which nothing depends any more at the first-order solution pt,
// with the multipliers y. It returns an evaluated point at which the Lagrangian is lower, or nil.
func (e Examiner) Shelf(ctx context.Context, pt *problem.Point, y []float64) (lower *problem.Point) {
	const (
		bisections = 40   // these resolve an edge that the solve has overshot by 1e12 of its width
		clearly    = 1e-9 // of f: a fall that no rounding explains
	)
	back := e.wayBack(pt)
	if back == nil {
		return nil
	}
	p, trial := e.program, e.program.NewPoint()
	level := clearly * math.Abs(pt.F)
	on, off := 0.0, 1.0
	for t, k := off, 0; k < bisections && on < off && ctx.Err() == nil; t, k = (on+off)/2, k+1 {
		simd.Axpby(trial.X, 1, pt.X, t, back)
		rise := math.Inf(1)
		if p.Evaluate(trial) {
			rise = trial.F - pt.F
			for i, multiplier := range y {
				rise -= multiplier * (trial.C[i] - pt.C[i])
			}
		}
		switch {
		case rise < -level:
			return trial
		case rise <= level:
			on = t
		default:
			off = t
		}
	}
	return nil
}

// wayBack returns the move that takes the faded variables back to their start, or nil if there are none.
func (e Examiner) wayBack(pt *problem.Point) (back []float64) {
	const faded = 1e-10 // of f, or of a scaled row: what a move by a variable's length may still change
	p, t := e.program, &e.test
	var columns []float64 // the sums of the columns of |J|
	for j, length := range t.Lengths(pt.X) {
		start := min(max(t.start[j], p.Lower[j]), p.Upper[j])
		if t.costs[j] >= faded*math.Abs(pt.F) || pt.X[j] == start {
			continue
		}
		if columns == nil {
			columns = e.work
			pt.TransposeTerms(columns, slices.Repeat([]float64{1}, p.M))
		}
		if columns[j]*length > faded {
			continue
		}
		if back == nil {
			back = make([]float64, p.N)
		}
		back[j] = start - pt.X[j]
	}
	return back
}
