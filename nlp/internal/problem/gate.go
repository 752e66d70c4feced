package problem

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
)

// A gate stands before every call of the user's functions. Once its context has ended it refuses
// them, and their results are NaN. So no loop needs a check of its own: each already gives up where
// the problem is undefined. What was concluded from those NaNs is void, which [Source.Refused] tells.
type gate struct {
	Counts
	ctx     context.Context // nil outside a solve
	budget  Budget
	refused atomic.Bool
	first   Solution   // the values at the first point
	begun   bool       // there has been one
	points  sync.Mutex // guards Functions, since differences may have several goroutines
}

// A Budget limits the points at which the functions are evaluated.
type Budget struct {
	// Points is that limit, or 0 for none.
	Points int
	// Spent is called in place of one more evaluation. It must end the context.
	Spent func()
}

// admits reports whether a call may be made. If not, it sets the call's results to NaN.
// The first point is always evaluated, so that every solve has one to return.
func (g *gate) admits(results ...[]float64) bool {
	if g.ctx != nil && g.begun && g.ctx.Err() != nil {
		g.refused.Store(true)
	}
	refused := g.refused.Load()
	for _, dst := range results {
		// A callback that adds up terms, or skips its zeros, would otherwise take in an earlier point's values.
		clear(dst)
		if refused {
			setUndefined(dst)
		}
	}
	return !refused
}

// admitsAndCounts is admits that adds a call which it admits to the count.
func (g *gate) admitsAndCounts(count *int, results ...[]float64) bool {
	admitted := g.admits(results...)
	if admitted {
		*count++
	}
	return admitted
}

// admitsPoint is admits for the functions' values at one more point.
func (g *gate) admitsPoint(results []float64) bool {
	g.points.Lock()
	defer g.points.Unlock()
	if g.budget.Points > 0 && g.Functions >= g.budget.Points {
		g.budget.Spent()
	}
	return g.admitsAndCounts(&g.Functions, results)
}

// note keeps the values at x, if they are the first.
func (g *gate) note(x, c []float64, f float64) {
	if !g.begun {
		copy(g.first.X, x)
		copy(g.first.C, c)
		g.first.F, g.begun = f, true
	}
}

func setUndefined(dst []float64) {
	for k := range dst {
		dst[k] = math.NaN()
	}
}

// Watch has the source refuse all calls once ctx has ended, until [Source.Release].
// A solve whose context has ended beforehand still measures its start, unless that takes finite differences.
func (s *Source) Watch(ctx context.Context, budget Budget) {
	s.gate.budget = budget
	if ctx.Err() == nil || s.Estimated() {
		s.gate.ctx = ctx
	}
}

// Release ends a watch, so that a result may still call the source.
func (s *Source) Release() { s.gate.ctx, s.gate.budget = nil, Budget{} }

// Refused reports whether a call has been refused.
func (s *Source) Refused() bool { return s.gate.refused.Load() }

// First returns the first point that was evaluated, without multipliers, or nil.
func (s *Source) First() *Solution {
	if !s.gate.begun {
		return nil
	}
	return &s.gate.first
}
