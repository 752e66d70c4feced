package ad

import (
	varint "encoding/binary"
	"slices"
)

// A signature describes an element in postfix order, with its numbers left out and its inputs
// counted from 0. A token is an Op or one of those below. An input that does not vary is a
// parameter. Inputs, lists and whole powers are followed by their index, length or exponent.
type token uint8

const (
	inputToken = token(parameter) + 1 + iota
	wholePowerToken
	roundedToken // the power that comes next is rounded correctly
)

// An order is a number of derivatives.
type order int

const (
	values order = iota
	slopes
	bends
	convexBends // see convex.go
	orders
)

// A shape is the code for all the elements that have one signature.
type shape struct {
	signature []byte
	kernels   [orders]kernel
	slopes    []int32      // for each first derivative, its input
	bends     []entry      // for each second derivative, its two inputs
	saved     int32        // the columns that the value's kernel leaves for the others
	convex    *convexShape // nil until that Hessian is asked for
	open      *batch       // the batch that last took an instance, while lowering
}

// shapeCompiler differentiates signatures. With ū for the derivative of the element in its node u, and h
// for a second derivative of u in its operands a and b, the Hessian is Σ ū·h·(∇a∇bᵀ + ∇b∇aᵀ).
//
// Each ∇a is held as a factor times a direction. A function of one operand shares that operand's
// direction, so that a chain of them, however long, has a single outer product.
type shapeCompiler struct {
	algebra
	nodes []shapeNode
	edges []shapeEdge
	bends []shapeBend
	stack []int32
	args  []formula

	inputs     []shapeInput
	directions []direction
	components []component
	merged     []component
	results    []formula
}

type shapeNode struct {
	value, adjoint formula
	varies         bool
	unary          bool // just one of its operands varies
	even           bool // its operand is a residual
	wanted         bool // its gradient
	factor         formula
	direction      int32
}

// A shapeEdge carries the derivative of a node in an operand.
type shapeEdge struct {
	parent, child int32
	slope         formula
}

// A shapeBend carries a second derivative of its owner. Where a and b are the same operand, it is halved.
type shapeBend struct {
	owner, a, b int32
	h           formula
}

type shapeInput struct {
	node    int32
	hessian []component // its row of the lower triangle
}

// A direction is a range of components. The Hessian has its outer product with itself, times weight.
type direction struct {
	lo, hi int32
	weight formula
}

type component struct {
	input int32
	formula
}

func (c *shapeCompiler) compile(signature []byte) *shape {
	c.parse(signature)
	s, root := &shape{signature: slices.Clone(signature), saved: c.saved}, &c.nodes[c.stack[0]]
	s.kernels[values] = c.schedule(append(c.results[:0], root.value), true)

	c.findAdjoints(one)
	c.results = c.results[:0]
	for k, in := range c.inputs {
		if slope := c.nodes[in.node].adjoint; slope.k != 0 && c.nodes[in.node].varies {
			s.slopes, c.results = append(s.slopes, int32(k)), append(c.results, slope)
		}
	}
	s.kernels[slopes] = c.schedule(c.results, false)

	c.findGradients()
	c.findHessian(false)
	c.results = c.results[:0]
	for k, in := range c.inputs {
		for _, e := range in.hessian {
			if e.k != 0 {
				s.bends, c.results = append(s.bends, entry{int32(k), e.input}), append(c.results, e.formula)
			}
		}
	}
	s.kernels[bends] = c.schedule(c.results, false)
	return s
}

// nextToken splits off a token and its argument.
func nextToken(signature []byte) (t token, argument int32, rest []byte) {
	t, rest = token(signature[0]), signature[1:]
	if t == token(choice) || t == token(call) || token(parameter) <= t && t <= wholePowerToken {
		v, n := varint.Uvarint(rest)
		return t, int32(v), rest[n:]
	}
	return t, 0, rest
}

// parse finds each node's value and its derivatives in its operands.
func (c *shapeCompiler) parse(signature []byte) {
	var (
		t        token
		argument int32
		selects  bool
	)
	for rest := signature; len(rest) > 0; selects = selects || Op(t).selects() {
		t, _, rest = nextToken(rest)
	}
	c.reset(selects)
	c.nodes, c.edges, c.bends, c.stack, c.inputs = c.nodes[:0], c.edges[:0], c.bends[:0], c.stack[:0], c.inputs[:0]
	for numbers, rounded := int32(0), false; len(signature) > 0; rounded = t == roundedToken {
		t, argument, signature = nextToken(signature)
		switch {
		case t == roundedToken:
		case t == inputToken || t == token(parameter):
			c.input(argument, t == inputToken)
		case t == wholePowerToken:
			c.wholePower(int(argument))
		case t == token(constant):
			c.push(c.column(numberSpace, numbers))
			numbers++
		case t == token(choice):
			c.choice()
		case t == token(call):
			c.call(int(argument))
		case Op(t).isUnary():
			c.unary(Op(t))
		default:
			c.binary(Op(t), rounded)
		}
	}
}

// push puts a new node on the stack. Its derivatives follow, through slope and bend.
func (c *shapeCompiler) push(value formula) {
	c.stack, c.nodes = append(c.stack, int32(len(c.nodes))), append(c.nodes, shapeNode{value: value})
}

// pop takes n operands off the stack. The list is valid until the next push.
func (c *shapeCompiler) pop(n int) (nodes []int32, values []formula) {
	c.stack, nodes, c.args = c.stack[:len(c.stack)-n], c.stack[len(c.stack)-n:], c.args[:0]
	for _, u := range nodes {
		c.args = append(c.args, c.nodes[u].value)
	}
	return nodes, c.args
}

func (c *shapeCompiler) slope(operand int32, d formula) {
	if last := int32(len(c.nodes) - 1); c.nodes[operand].varies && d.k != 0 {
		c.nodes[last].varies, c.edges = true, append(c.edges, shapeEdge{last, operand, d})
	}
}

func (c *shapeCompiler) bend(a, b int32, h formula) {
	if c.nodes[a].varies && c.nodes[b].varies && h.k != 0 {
		c.bends = append(c.bends, shapeBend{int32(len(c.nodes) - 1), a, b, h})
	}
}

func (c *shapeCompiler) input(k int32, varies bool) {
	if int(k) < len(c.inputs) {
		c.stack = append(c.stack, c.inputs[k].node)
		return
	}
	c.push(c.append(instruction{kind: load, args: k}))
	c.nodes[len(c.nodes)-1].varies = varies
	c.inputs = slices.Grow(c.inputs, 1)[:k+1]
	c.inputs[k] = shapeInput{int32(len(c.nodes) - 1), c.inputs[k].hessian[:0]}
}

// findAdjoints gives each node its ū, for an element with the given weight.
func (c *shapeCompiler) findAdjoints(weight formula) {
	c.nodes[c.stack[0]].adjoint = weight
	for _, e := range slices.Backward(c.edges) {
		child := &c.nodes[e.child]
		child.adjoint = c.gather(child.adjoint, c.chain(c.nodes[e.parent].adjoint, e.slope))
	}
}

// findGradients gives a factor and a direction to each operand of a bend, and so to all below it.
func (c *shapeCompiler) findGradients() {
	for _, b := range c.bends {
		if c.nodes[b.owner].adjoint.k != 0 {
			c.nodes[b.a].wanted, c.nodes[b.b].wanted = true, true
		}
	}
	for _, e := range slices.Backward(c.edges) {
		c.nodes[e.child].wanted = c.nodes[e.child].wanted || c.nodes[e.parent].wanted
	}
	c.directions, c.components = c.directions[:0], c.components[:0]
	for k, in := range c.inputs {
		c.nodes[in.node].factor, c.nodes[in.node].direction = one, c.newDirection([]component{{int32(k), one}})
	}
	for edges := c.edges; len(edges) > 0; {
		count := 1
		for count < len(edges) && edges[count].parent == edges[0].parent {
			count++
		}
		if n := &c.nodes[edges[0].parent]; n.wanted {
			n.factor, n.direction = c.combine(edges[:count])
		}
		edges = edges[count:]
	}
}

// combine returns the gradient of a node, given its edges.
func (c *shapeCompiler) combine(edges []shapeEdge) (factor formula, direction int32) {
	direction = c.nodes[edges[0].child].direction
	shared := !slices.ContainsFunc(edges, func(e shapeEdge) bool { return c.nodes[e.child].direction != direction })
	c.merged = c.merged[:0]
	for _, e := range edges {
		child := &c.nodes[e.child]
		if f := c.chain(e.slope, child.factor); shared {
			factor = c.gather(factor, f)
		} else {
			for _, u := range c.along(child.direction) {
				c.merged = c.addComponent(c.merged, u.input, c.chain(f, u.formula))
			}
		}
	}
	if shared {
		return factor, direction
	}
	return one, c.newDirection(c.merged)
}

func (c *shapeCompiler) newDirection(components []component) int32 {
	lo := int32(len(c.components))
	c.components = append(c.components, components...)
	c.directions = append(c.directions, direction{lo: lo, hi: int32(len(c.components))})
	return int32(len(c.directions) - 1)
}

func (c *shapeCompiler) along(direction int32) []component {
	return c.components[c.directions[direction].lo:c.directions[direction].hi]
}

func (c *shapeCompiler) addComponent(list []component, input int32, f formula) []component {
	for k := range list {
		if list[k].input == input {
			list[k].formula = c.gather(list[k].formula, f)
			return list
		}
	}
	return append(list, component{input, f})
}

// findHessian fills the inputs' rows. With clamp set, a function of one operand adds no negative curvature.
func (c *shapeCompiler) findHessian(clamp bool) {
	for _, bend := range c.bends {
		a, b, adjoint := &c.nodes[bend.a], &c.nodes[bend.b], c.nodes[bend.owner].adjoint
		weighted := c.chain(adjoint, bend.h)
		if clamp && c.nodes[bend.owner].unary && weighted.k != 0 {
			weighted = c.apply(positivePart, weighted.step, weighted.step, weighted.k)
		}
		switch w := c.chain(weighted, c.chain(a.factor, b.factor)); {
		case w.k == 0:
		case a.direction == b.direction:
			d := &c.directions[a.direction]
			d.weight = c.gather(d.weight, w.times(2))
		default:
			for _, u := range c.along(a.direction) {
				for _, v := range c.along(b.direction) {
					if f := c.chain(c.chain(w, u.formula), v.formula); u.input == v.input {
						c.addEntry(u.input, v.input, f.times(2))
					} else {
						c.addEntry(u.input, v.input, f)
					}
				}
			}
		}
	}
	for k, d := range c.directions {
		if d.weight.k == 0 {
			continue
		}
		list := c.along(int32(k))
		for i, u := range list {
			w := c.chain(d.weight, u.formula)
			for _, v := range list[:i+1] {
				c.addEntry(u.input, v.input, c.chain(w, v.formula))
			}
		}
	}
}

func (c *shapeCompiler) addEntry(i, j int32, f formula) {
	row := &c.inputs[max(i, j)].hessian
	*row = c.addComponent(*row, min(i, j), f)
}
