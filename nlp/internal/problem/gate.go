package problem

import (
	"context"
	"math"
	"slices"
)

// A gate stands before every call of the user's functions. Once its context has ended it refuses
// them, and their results are NaN. So no loop needs a check of its own: each already gives up where
// the problem is undefined. What was concluded from those NaNs is void, which [Source.Refused] tells.
type gate struct {
	Counts
	ctx     context.Context // nil outside a solve
	refused bool
	first   *Solution // the values at the first point, or nil before it
}

// admits reports whether a call may be made. If not, it sets the call's results to NaN.
// The first point is always evaluated, so that every solve has one to return.
func (g *gate) admits(results ...[]float64) bool {
	g.refused = g.refused || g.ctx != nil && g.first != nil && g.ctx.Err() != nil
	for _, dst := range results {
		// A callback that adds up terms, or skips its zeros, would otherwise take in an earlier point's values.
		clear(dst)
		if g.refused {
			setUndefined(dst)
		}
	}
	return !g.refused
}

// admitsAndCounts is admits that adds a call which it admits to the count.
func (g *gate) admitsAndCounts(count *int, results ...[]float64) bool {
	admitted := g.admits(results...)
	if admitted {
		*count++
	}
	return admitted
}

// note keeps the values at x, if they are the first.
func (g *gate) note(x, c []float64, f float64) {
	if g.first == nil {
		g.first = &Solution{X: slices.Clone(x), C: slices.Clone(c), F: f}
	}
}

func setUndefined(dst []float64) {
	for k := range dst {
		dst[k] = math.NaN()
	}
}

// Watch has the source refuse all calls once ctx has ended, until the function that it returns is called.
// A solve whose context has ended beforehand still measures its start, unless that takes finite differences.
func (s *Source) Watch(ctx context.Context) (release func()) {
	if ctx.Err() == nil || s.Estimated() {
		s.gate.ctx = ctx
	}
	return func() { s.gate.ctx, s.gate.refused = nil, false }
}

// Refused reports whether a call has been refused.
func (s *Source) Refused() bool { return s.gate.refused }

// First returns the first point that was evaluated, without multipliers, or nil.
func (s *Source) First() *Solution { return s.gate.first }
