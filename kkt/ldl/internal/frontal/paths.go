package frontal

import (
	"slices"

	"github.com/saddle/saddle/kkt/ldl/internal/symbolic"
)

// A row is eliminated in its home, the front that the plan gives it, or in an ancestor. So L⁻¹b is zero off the
// paths from the homes of b's entries to their roots, and an entry of L⁻ᵀy depends only on its own path.

// homes returns the home of each name.
func homes(t *symbolic.Tree) []int32 {
	home := make([]int32, 0, len(t.Order))
	for s := range t.Fronts {
		for range t.Fronts[s].Pivots {
			home = append(home, int32(s))
		}
	}
	return home
}

// Names returns the name of each row of the matrix.
func (f *Factors) Names() []int32 {
	name := make([]int32, len(f.Tree.Order))
	for k, i := range f.Tree.Order {
		name[i] = int32(k)
	}
	return name
}

// A PathSolver solves for a few entries of x, given a few of b.
type PathSolver struct {
	sweeper
	factors  *Factors
	home     []int32
	seen     []bool // by front; false between calls
	fronts   []int32
	up, down []symbolic.Span
	b, x     [1][]float64 // zero between calls
}

// NewPathSolver returns a solver that follows the factors through each recomputation.
func (f *Factors) NewPathSolver() *PathSolver {
	p := &PathSolver{factors: f, home: homes(f.Tree), seen: make([]bool, len(f.blocks))}
	p.b[0], p.x[0] = make([]float64, len(p.home)), make([]float64, len(p.home))
	return p
}

// Solve overwrites x with the wanted entries of (L·D·Lᵀ)⁻¹ times the vector that has b in the given rows.
func (p *PathSolver) Solve(x []float64, wanted []int32, b []float64, given []int32) {
	f, in, out := p.factors, p.b[0], p.x[0]
	if len(p.work) < f.largest {
		p.work = make([]float64, f.largest)
	}
	p.up, p.down = p.paths(p.up[:0], given), p.paths(p.down[:0], wanted)
	for k, name := range given {
		in[name] += b[k]
	}
	for _, span := range p.up {
		p.forward(f.blocks[span.From:span.To], p.b[:])
	}
	p.eachPivot(p.up, func(name int32) {
		d := &f.Inverse[name]
		out[name] = d.Diag*in[name] + d.Off*in[d.Mate]
	})
	for _, span := range slices.Backward(p.down) {
		p.backward(f.blocks[span.From:span.To], p.x[:])
	}
	for k, name := range wanted {
		x[k] = out[name]
	}
	p.eachPivot(p.up, func(name int32) { in[name], out[name] = 0, 0 })
	p.eachPivot(p.down, func(name int32) { out[name] = 0 })
}

// paths appends the fronts from the homes of the named rows to their roots, in postorder.
func (p *PathSolver) paths(spans []symbolic.Span, names []int32) []symbolic.Span {
	fronts := p.fronts[:0]
	for _, name := range names {
		for s := p.home[name]; s >= 0 && !p.seen[s]; s = p.factors.Tree.Fronts[s].Parent {
			p.seen[s], fronts = true, append(fronts, s)
		}
	}
	slices.Sort(fronts)
	for _, s := range fronts {
		p.seen[s] = false
		if len(spans) == 0 || spans[len(spans)-1].To != s {
			spans = append(spans, symbolic.Span{From: s})
		}
		spans[len(spans)-1].To = s + 1
	}
	p.fronts = fronts
	return spans
}

func (p *PathSolver) eachPivot(spans []symbolic.Span, visit func(name int32)) {
	for _, span := range spans {
		for s := span.From; s < span.To; s++ {
			b := &p.factors.blocks[s]
			for _, name := range b.Rows[:b.Pivots] {
				visit(name)
			}
		}
	}
}
