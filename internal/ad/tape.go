package ad

import (
	"math"
	"slices"
)

// A kernel can give NaN where the value or the derivative is plain, in two ways. A part of the expression may
// overflow, as in 1/(1 + e⁸⁰⁰), which wide numbers mend. Or the chain rule may meet 0·∞, as it does at x = 0 in
// x·|x|^0.8, and anywhere in √(0·x). That is settled by the Hölder exponent of each node u, an α with
//
//	|u(x + h) − u(x)| = O(|h|^α).
//
// A variable has α = 1, and whatever is constant near x has α = ∞. A product of two zeros adds their
// exponents, and the power p of a zero multiplies its exponent by p. A node with α > 1 has a zero gradient,
// and one with α > 2 a zero Hessian too. Nothing follows for √(x²) at 0, where α = 1, so its slope stays NaN.

// flat is the Hölder exponent of what is constant near the point.
var flat = math.Inf(1)

// A germ is a value with its Hölder exponent.
type germ struct {
	value  wide
	holder float64
}

// A tape evaluates and differentiates one element, slowly and with care. Its last node is the element.
type tape struct {
	nodes  []tapeNode
	edges  []tapeEdge
	bends  []tapeBend
	inputs []int32 // the node of each
	stack  []int32
	lane   []float64 // the arguments and results of one call

	first, second []derivative // for each input and node; for each node
}

// A tapeNode has the edges and bends from where those of the node before it end.
type tapeNode struct {
	germ
	edges, bends int
}

type tapeEdge struct {
	child int32
	slope wide
}

// A tapeBend is a second derivative in two operands. One in different operands is there in both orders.
type tapeBend struct {
	a, b int32
	h    wide
}

// A derivative that is absent is zero by the form of the expression, and so cancels even an infinite factor.
type derivative struct {
	wide
	present bool
}

func (d *derivative) addProduct(factor wide, u derivative) {
	if u.present {
		*d = derivative{d.add(factor.mul(u.wide)), true}
	}
}

// record evaluates one lane of a block, and returns the element.
func (t *tape) record(b *block, lane int, e *Evaluator) germ {
	t.nodes, t.edges, t.bends, t.inputs, t.stack = t.nodes[:0], t.edges[:0], t.bends[:0], t.inputs[:0], t.stack[:0]
	var (
		next     token
		argument int32
	)
	for rest, number, exact := b.shape.signature, lane, false; len(rest) > 0; exact = next == roundedToken {
		next, argument, rest = nextToken(rest)
		switch op := Op(next); {
		case next == roundedToken:
		case next == inputToken || op == parameter:
			t.input(argument, e.germAt(b.input(argument)[lane]), next == inputToken)
		case next == wholePowerToken:
			t.push(germ{widen(float64(argument)), flat})
			t.binary(Pow, false)
		case op == constant:
			t.push(germ{widen(b.numbers[number]), flat})
			number += len(b.rows)
		case op == choice:
			t.choice()
		case op == call:
			t.call(int(argument), e.funcs)
		case op.isUnary():
			t.unary(op)
		default:
			t.binary(op, exact)
		}
	}
	return t.nodes[len(t.nodes)-1].germ
}

// push adds a node, which owns the edges and bends since the last one.
func (t *tape) push(g germ) {
	if g.value.m != g.value.m {
		g.holder = 0
	}
	t.stack, t.nodes = append(t.stack, int32(len(t.nodes))), append(t.nodes, tapeNode{g, len(t.edges), len(t.bends)})
}

// pop takes n operands off the stack. The list is valid until the next push.
func (t *tape) pop(n int) (operands []int32) {
	t.stack, operands = t.stack[:len(t.stack)-n], t.stack[len(t.stack)-n:]
	return operands
}

func (t *tape) input(k int32, g germ, varies bool) {
	if int(k) < len(t.inputs) {
		t.stack = append(t.stack, t.inputs[k])
		return
	}
	if !varies {
		g.holder = flat
	}
	t.inputs = append(t.inputs, int32(len(t.nodes)))
	t.push(g)
}

// link adds an edge of a smooth operation, and returns the exponent of the change that it passes on.
// Behind a zero slope that change is of second order: the operand's own, times one of the exponent other.
func (t *tape) link(operand int32, slope wide, other float64) (holder float64) {
	t.edges = append(t.edges, tapeEdge{operand, slope})
	switch own := t.nodes[operand].holder; {
	case own == flat:
		return flat
	case !isFinite(slope.m):
		return 0
	case slope.m == 0:
		return own + other
	default:
		return own
	}
}

func (t *tape) bend(a, b int32, h wide) {
	if h.m != 0 {
		t.bends = append(t.bends, tapeBend{a, b, h})
	}
}

func (t *tape) unary(op Op) {
	a := t.pop(1)[0]
	x := t.nodes[a].germ
	j := wideUnary(op, x.value)
	if op.jumps() {
		t.push(germ{j.v, flat})
		return
	}
	holder := t.link(a, j.a, x.holder)
	if math.IsInf(j.a.m, 0) { // each function that ends with a value ends as a square root does
		holder = x.holder / 2
	}
	t.bend(a, a, j.aa)
	t.push(germ{j.v, holder})
}

func (t *tape) binary(op Op, exact bool) {
	operands := t.pop(2)
	a, b := operands[0], operands[1]
	x, y := t.nodes[a].germ, t.nodes[b].germ
	j := wideBinary(op, x.value, y.value, exact)
	if op.selects() {
		holder := flat
		if j.a.m != 0 {
			holder = t.link(a, j.a, 0)
		} else if j.b.m != 0 {
			holder = t.link(b, j.b, 0)
		}
		t.push(germ{j.v, holder})
		return
	}
	least := min(x.holder, y.holder)
	besideA, besideB := least, least
	if op == Mul || op == Div { // a slope is zero only where the other operand is
		besideA, besideB = y.holder, x.holder
	}
	holder := min(t.link(a, j.a, besideA), t.link(b, j.b, besideB))
	if (op == Pow || op == SignPow) && x.value.m == 0 && y.value.float() > 0 {
		holder = x.holder * y.value.float()
	}
	t.bend(a, a, j.aa)
	t.bend(a, b, j.ab)
	t.bend(b, a, j.ab)
	t.bend(b, b, j.bb)
	t.push(germ{j.v, holder})
}

func (t *tape) choice() {
	operands := t.pop(3)
	condition, taken := t.nodes[operands[0]].value.m, operands[2]
	if condition != 0 {
		taken = operands[1]
	}
	g := germ{t.nodes[taken].value, t.link(taken, wideOne, 0)}
	g.value.m += condition - condition
	t.push(g)
}

// call has n arguments, and then the index of its function.
func (t *tape) call(n int, funcs []Func) {
	operands := t.pop(n + 1)
	t.lane = zeroed(t.lane, 2*n+triangle(n))
	x, gradient, hessian := t.lane[:n:n], t.lane[n:2*n:2*n], t.lane[2*n:]
	for i, a := range operands[:n] {
		x[i] = finite(t.nodes[a].value.float())
	}
	g := germ{widen(funcs[int(t.nodes[operands[n]].value.m)].at(gradient, hessian, x)), flat}
	for i, a := range operands[:n] {
		g.holder = min(g.holder, t.link(a, widen(gradient[i]), 0))
		for j, b := range operands[:n] {
			t.bend(a, b, widen(hessian[triangle(max(i, j))+min(i, j)]))
		}
	}
	t.push(g)
}

// differentiate finds every node's derivative in each input, forwards.
func (t *tape) differentiate() {
	t.first = zeroed(t.first, len(t.inputs)*len(t.nodes))
	for k, input := range t.inputs {
		d, from := t.firstIn(int32(k)), 0
		d[input] = derivative{wideOne, true}
		for u, n := range t.nodes {
			for _, e := range t.edges[from:n.edges] {
				d[u].addProduct(e.slope, d[e.child])
			}
			if n.holder == flat || n.holder > 2 && n.edges > from {
				d[u] = derivative{present: d[u].present && n.holder != flat}
			} else if n.holder > 1 && !isFinite(d[u].m) {
				d[u].wide = wide{}
			}
			from = n.edges
		}
	}
}

func (t *tape) firstIn(input int32) []derivative {
	return t.first[int(input)*len(t.nodes):][:len(t.nodes)]
}

// slope returns the element's derivative in an input, after differentiate.
func (t *tape) slope(input int32) wide { return t.firstIn(input)[len(t.nodes)-1].wide }

// curvature returns the element's second derivative in two inputs, after differentiate.
func (t *tape) curvature(i, j int32) wide {
	t.second = slices.Grow(t.second[:0], len(t.nodes))
	di, dj, before := t.firstIn(i), t.firstIn(j), tapeNode{}
	for _, n := range t.nodes {
		var d derivative
		for _, e := range t.edges[before.edges:n.edges] {
			d.addProduct(e.slope, t.second[e.child])
		}
		for _, b := range t.bends[before.bends:n.bends] {
			if di[b.a].present {
				d.addProduct(b.h.mul(di[b.a].wide), dj[b.b])
			}
		}
		if n.holder > 2 {
			d = derivative{present: d.present && n.holder != flat}
		}
		t.second, before = append(t.second, d), n
	}
	return t.second[len(t.nodes)-1].wide
}
