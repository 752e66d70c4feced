package ad

import (
	"math"
	"slices"
)

// Ref names an expression of a Graph: a node by its index, or variable j as ^j.
type Ref int32

// None stands for no expression.
const None Ref = math.MinInt32

// Var returns variable j.
func Var(j int) Ref { return ^Ref(j) }

// Variable returns the index of the variable that r is, if it is one.
func (r Ref) Variable() (j int, ok bool) { return int(^r), r < 0 }

// A node holds its operands in a and b. A sum, a choice or a call has b operands from Graph.operands[a],
// a constant has its bits there, and a parameter has its index in a.
type node struct {
	a, b Ref
	op   Op
	extent
}

// Graph is a growing set of expressions, in which each node comes after its operands.
// It folds operations on constants, and makes no change that would round differently. The zero value is empty.
type Graph struct {
	nodes    []node
	operands []Ref
	coefs    []float64 // one for each of operands
	funcs    []Func    // a call's index here is its first coefficient
}

// Reserve makes room for so many more nodes, and terms of sums.
func (g *Graph) Reserve(nodes, terms int) {
	g.nodes = reserve(g.nodes, nodes)
	g.operands = reserve(g.operands, terms)
	g.coefs = reserve(g.coefs, terms)
}

// reserve makes room for n more elements. Unlike append, it at least doubles the capacity and
// does not write to the new part, which then costs no memory until it is used.
func reserve[T any](s []T, n int) []T {
	if n <= cap(s)-len(s) {
		return s
	}
	return append(make([]T, 0, len(s)+max(n, len(s))), s...)
}

// add appends a node, given the extent of what lies below it.
func (g *Graph) add(op Op, a, b Ref, below extent) Ref {
	r := len(g.nodes)
	if r == cap(g.nodes) {
		g.nodes = reserve(g.nodes, 64)
	}
	g.nodes = g.nodes[:r+1]
	n := &g.nodes[r]
	n.a, n.b, n.op, n.traits, n.size, n.terms = a, b, op, below.traits, min(below.size+1, tooLarge), below.terms
	return Ref(r)
}

// addList appends an operation on the terms since Terms returned first.
func (g *Graph) addList(op Op, first int) Ref {
	var below extent
	for _, u := range g.operands[first:] {
		if e := g.extentOf(u); op == sum {
			below = below.plus(e)
		} else {
			below = below.plus(e.nested())
		}
	}
	if op != sum {
		below = below.under(op)
	}
	if op == call { // it is too dear to repeat
		below.size = tooLarge
	}
	return g.add(op, Ref(first), Ref(len(g.operands)-first), below)
}

// Const returns the number v.
func (g *Graph) Const(v float64) Ref {
	bits := math.Float64bits(v)
	return g.add(constant, Ref(bits>>32), Ref(bits), extent{})
}

// Constant returns the number that r is, if it is one.
func (g *Graph) Constant(r Ref) (v float64, ok bool) {
	if r < 0 || g.nodes[r].op != constant {
		return 0, false
	}
	return g.nodes[r].number(), true
}

// number returns the value of a constant.
func (n *node) number() float64 { return math.Float64frombits(uint64(n.a)<<32 | uint64(uint32(n.b))) }

// Param returns a new node for parameter k.
func (g *Graph) Param(k int) Ref { return g.add(parameter, Ref(k), 0, extent{terms: 1}) }

// Parameter returns the index of the parameter that r is, if it is one.
func (g *Graph) Parameter(r Ref) (k int, ok bool) {
	if r < 0 || g.nodes[r].op != parameter {
		return 0, false
	}
	return int(g.nodes[r].a), true
}

// Fold1 returns op(a).
func Fold1(op Op, a float64) float64 {
	v, _, _ := unary(op, a)
	return folded(v, a, a)
}

// Fold2 returns op(a, b).
func Fold2(op Op, a, b float64) float64 { return folded(rounded(op, a, b, binary(op, a, b).v), a, b) }

// folded returns the result v of an operation on a and b. It may be infinite only if one of those is.
func folded(v, a, b float64) float64 {
	if math.IsInf(a, 0) || math.IsInf(b, 0) {
		return v
	}
	return finite(v)
}

// Unary returns op(a).
func (g *Graph) Unary(op Op, a Ref) Ref {
	if v, ok := g.Constant(a); ok {
		return g.Const(Fold1(op, v))
	}
	if op == Neg {
		return g.add(op, a, 0, g.extentOf(a))
	}
	return g.add(op, a, 0, g.extentOf(a).nested().under(op))
}

// Binary returns op(a, b).
func (g *Graph) Binary(op Op, a, b Ref) Ref {
	u, aFixed := g.Constant(a)
	v, bFixed := g.Constant(b)
	switch {
	case aFixed && bFixed:
		return g.Const(Fold2(op, u, v))
	case aFixed && u == 0 && op == Add:
		return b
	case aFixed && (op == Add || op == Mul):
		a, b = b, a // the compiler looks for the number on the right
	case !bFixed:
		if op == Mul && a == b {
			return g.Unary(Square, a)
		}
	case v == 0 && (op == Add || op == Sub), v == 1 && (op == Mul || op == Div || op == Pow):
		return a
	case op == Div && hasExactReciprocal(v):
		op, b = Mul, g.Const(1/v)
	case op == Pow && v == 2:
		return g.Unary(Square, a)
	}
	left, right := g.extentOf(a), g.extentOf(b)
	if op == Add || op == Sub || op == Mul && (aFixed || bFixed) {
		return g.add(op, a, b, left.plus(right))
	}
	below := left.nested().plus(right.nested())
	if scales := (op == Mul || op == Div) && right.traits&varying == 0 || op == Mul && left.traits&varying == 0; scales {
		return g.add(op, a, b, extent{below.traits, below.size, 1})
	}
	return g.add(op, a, b, below.under(op))
}

// hasExactReciprocal reports whether v is a power of two whose reciprocal does not overflow.
func hasExactReciprocal(v float64) bool {
	fraction, _ := math.Frexp(v)
	return math.Abs(fraction) == 0.5 && !math.IsInf(1/v, 0)
}

// Terms returns the number of terms given to Term so far.
func (g *Graph) Terms() int { return len(g.operands) }

// Term adds coef·r to the sum that Sum will close. No If, Call or Sum may come between its terms.
func (g *Graph) Term(coef float64, r Ref) {
	if len(g.operands) == cap(g.operands) {
		g.Reserve(0, 64)
	}
	g.operands = append(g.operands, r)
	g.coefs = append(g.coefs, coef)
}

// Sum returns the sum of the terms added since Terms returned first.
func (g *Graph) Sum(first int) Ref {
	if slices.ContainsFunc(g.operands[first:], func(r Ref) bool { return r < 0 || g.nodes[r].op != constant }) {
		return g.addList(sum, first)
	}
	total := 0.0
	for k := first; k < len(g.operands); k++ {
		v, _ := g.Constant(g.operands[k])
		total += float64(g.coefs[k] * v) // the conversion forbids a fused multiply-add
	}
	g.operands, g.coefs = g.operands[:first], g.coefs[:first]
	return g.Const(total)
}

// If returns then where condition is not zero, and otherwise elsewhere.
// The branch that is not taken may be undefined.
func (g *Graph) If(condition, then, otherwise Ref) Ref {
	switch v, ok := g.Constant(condition); {
	case !ok:
	case v != v:
		return condition
	case v != 0:
		return then
	default:
		return otherwise
	}
	first := g.Terms()
	g.Term(1, condition)
	g.Term(1, then)
	g.Term(1, otherwise)
	return g.addList(choice, first)
}

// isAffine reports whether n is a linear combination of its operands.
func (g *Graph) isAffine(n *node) bool {
	switch n.op {
	case Neg, Add, Sub, sum:
		return true
	case Mul:
		return n.b >= 0 && g.nodes[n.b].op == constant
	}
	return false
}
