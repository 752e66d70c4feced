package ad

import (
	"math"
	"slices"
	"sync"

	"github.com/saddle/saddle/nlp"
)

// kinked is what a program with kinks keeps, to rewrite them. Which of them can be depends on the
// bounds, the sense and the parameters of each solve. The last rewriting serves while those agree on that.
type kinked struct {
	graph      Graph
	functions  Functions
	settings   Settings
	candidates []candidate

	mu   sync.Mutex
	last *rewriting
}

// findKinks returns nil if g has none.
func findKinks(g *Graph, f Functions, s Settings) *kinked {
	var candidates []candidate
	for r := range g.nodes {
		if n := &g.nodes[r]; n.op == Abs || n.op == Min || n.op == Max || n.op == Sqrt || n.op == Pow {
			if place := g.convexPlace(n); place != 0 {
				candidates = append(candidates, candidate{ref: Ref(r), place: place})
			}
		}
	}
	if candidates == nil {
		return nil
	}
	s.ListedOnly, s.asWritten = false, true
	return &kinked{graph: *g, functions: f, settings: s, candidates: candidates} // a graph only grows, so this copy stays valid
}

// A rewriting has a further variable for each of some kinks, and further rows, which are at most zero.
type rewriting struct {
	kinks        []candidate
	smooth       *Program
	values       *Program  // has a row for each new variable: its value at a start
	lower, upper []float64 // of the new variables
	rows         int
}

// smoothForm returns p without the kinks that stand in convex places, or nil if there are none.
func (e *Evaluator) smoothForm(p *nlp.Problem) *nlp.Problem {
	k := e.kinked
	kinks := k.graph.survey(&k.functions, p, *e.paramValues).kinks(k.candidates)
	if kinks == nil {
		return nil
	}
	k.mu.Lock()
	if k.last == nil || !slices.Equal(k.last.kinks, kinks) {
		k.last = k.rewrite(kinks)
	}
	r := k.last
	k.mu.Unlock()

	n, m := p.Dims()
	smooth := &nlp.Problem{Maximize: p.Maximize, Start: make([]float64, n+len(r.lower))}
	for j, x := range p.Start {
		lower, upper := bound(p.Lower, j, -1), bound(p.Upper, j, 1)
		smooth.Lower, smooth.Upper, smooth.Start[j] = append(smooth.Lower, lower), append(smooth.Upper, upper), max(lower, min(x, upper))
	}
	smooth.Lower, smooth.Upper = append(smooth.Lower, r.lower...), append(smooth.Upper, r.upper...)
	r.values.NewEvaluator(e.paramValues).constraintValues(smooth.Start[n:], smooth.Start[:n])
	for j, t := range smooth.Start {
		if t-t != 0 { // its kink is undefined at the start
			smooth.Start[j] = 0
		}
	}
	smooth.ConstraintLower, smooth.ConstraintUpper = slices.Repeat([]float64{math.Inf(-1)}, m+r.rows), make([]float64, m+r.rows)
	for i := range m {
		smooth.ConstraintLower[i], smooth.ConstraintUpper[i] = bound(p.ConstraintLower, i, -1), bound(p.ConstraintUpper, i, 1)
	}
	r.smooth.NewEvaluator(e.paramValues).Install(smooth)
	return smooth
}

// A rewriter copies a graph, with variables in place of some kinks.
type rewriter struct {
	from, to *Graph
	copies   []Ref
	// merged marks the kinks whose pieces belong to their one user, as those of max(a, b) do in max(max(a, b), c).
	merged map[Ref]bool
	rows   []Ref
}

func (k *kinked) rewrite(kinks []candidate) *rewriting {
	g, f := &k.graph, k.functions
	w := rewriter{from: g, to: new(Graph), copies: make([]Ref, len(g.nodes)), merged: mergers(g, kinks)}
	out, starts := &rewriting{kinks: kinks}, []Ref(nil)
	for index := range g.nodes {
		r := Ref(index)
		if len(kinks) == 0 || kinks[0].ref != r {
			w.copies[r] = w.copy(&g.nodes[r])
			continue
		}
		kink := kinks[0]
		kinks = kinks[1:]
		if w.merged[r] {
			w.copies[r] = w.copy(&g.nodes[r]) // for nodes that nothing uses
			continue
		}
		variable, lower, upper := Var(f.Vars+len(starts)), 0.0, math.Inf(1)
		if n := &g.nodes[r]; n.op == Sqrt || n.op == Pow {
			twice := w.to.Binary(Add, w.to.Binary(Div, w.of(n.a), variable), variable)
			w.copies[r] = w.to.Binary(Mul, twice, w.to.Const(0.5))
		} else {
			w.copies[r] = variable
			lower, upper = w.bind(kink)
		}
		starts, out.lower, out.upper = append(starts, r), append(out.lower, lower), append(out.upper, upper)
	}

	out.rows = len(w.rows)
	out.values = Compile(g, Functions{Vars: f.Vars, Params: f.Params, Objective: None, Constraints: starts}, Settings{NoHessian: true, asWritten: true})
	smooth := Functions{Vars: f.Vars + len(starts), Params: f.Params, Objective: w.of(f.Objective), LinearTerms: f.LinearTerms}
	for _, r := range f.Constraints {
		smooth.Constraints = append(smooth.Constraints, w.of(r))
	}
	smooth.Constraints = append(smooth.Constraints, w.rows...)
	out.smooth = Compile(w.to, smooth, k.settings)
	return out
}

// mergers returns the kinks whose only user is a kink of the same kind. An absolute value is a maximum.
func mergers(g *Graph, kinks []candidate) map[Ref]bool {
	alone, merged := map[Ref]Op{}, map[Ref]bool{}
	for _, kink := range kinks {
		n := &g.nodes[kink.ref]
		if n.op == Max || n.op == Min {
			for _, u := range [...]Ref{n.a, n.b} {
				if op, ok := alone[u]; ok && (op == n.op || op == Abs && n.op == Max) {
					merged[u] = true
				}
			}
		}
		if !kink.shared {
			alone[kink.ref] = n.op
		}
	}
	return merged
}

// of returns the copy of r.
func (w *rewriter) of(r Ref) Ref {
	if r < 0 {
		return r
	}
	return w.copies[r]
}

func (w *rewriter) copy(n *node) Ref {
	from, to := w.from, w.to
	switch {
	case n.op == constant:
		return to.Const(n.number())
	case n.op == parameter:
		return to.Param(int(n.a))
	case n.op.isUnary():
		return to.Unary(n.op, w.of(n.a))
	case n.op < sum:
		return to.Binary(n.op, w.of(n.a), w.of(n.b))
	case n.op == sum:
		first := to.Terms()
		for k := n.a; k < n.a+n.b; k++ {
			to.Term(from.coefs[k], w.of(from.operands[k]))
		}
		return to.Sum(first)
	}
	args := make([]Ref, n.b)
	for k := range args {
		args[k] = w.of(from.operands[int(n.a)+k])
	}
	if n.op == choice {
		return to.If(args[0], args[1], args[2])
	}
	return to.Call(from.funcOf(n), args...)
}

// bind adds the rows that keep a kink's variable t beyond each of its pieces, and returns the bounds of t.
func (w *rewriter) bind(kink candidate) (lower, upper float64) {
	to, t := w.to, w.copies[kink.ref]
	lower, upper = math.Inf(-1), math.Inf(1)
	if kink.notNegative {
		lower = 0
	}
	for pending := []Ref{kink.ref}; len(pending) > 0; {
		r := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		number, isNumber := w.from.Constant(r)
		switch isKink := r == kink.ref || w.merged[r]; {
		case isKink && w.from.nodes[r].op == Abs:
			e := w.of(w.from.nodes[r].a)
			w.rows = append(w.rows, to.Binary(Sub, e, t), to.Binary(Sub, to.Unary(Neg, e), t))
		case isKink:
			pending = append(pending, w.from.nodes[r].b, w.from.nodes[r].a)
		case isNumber && kink.place == smaller && math.Abs(number) < noBound:
			lower = max(lower, number)
		case isNumber && kink.place == larger && math.Abs(number) < noBound:
			upper = min(upper, number)
		case kink.place == smaller:
			w.rows = append(w.rows, to.Binary(Sub, w.of(r), t))
		default:
			w.rows = append(w.rows, to.Binary(Sub, t, w.of(r)))
		}
	}
	return lower, upper
}
