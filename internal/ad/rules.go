package ad

import "slices"

// The rules of differentiation, as formulas. The less common operations go to op.go, lane by lane.

func (c *shapeCompiler) unary(op Op) {
	operands, args := c.pop(1)
	var v, d1, d2 formula
	switch x := args[0]; op {
	case Neg:
		v, d1 = x.times(-1), one.times(-1)
	case Square:
		v, d1, d2 = c.product(x, x), x.times(2), one.times(2)
	case Sqrt:
		s := c.plain(x)
		v = c.apply(squareRoot, s, s, 0)
		d1 = c.reciprocal(v).times(0.5)
		d2 = c.power(d1, 3).times(-2)
	case Exp:
		v = c.costly(exponential, x, 1)
		d1, d2 = v, v
	case Log:
		v, d1 = c.costly(logarithm, x, 1), c.reciprocal(x)
		d2 = c.product(d1, d1).times(-1)
	case Sin:
		v = c.costly(sineAndCosine, x, 2)
		d1, d2 = v.after(1), v.times(-1)
	case Cos:
		sin := c.costly(sineAndCosine, x, 2)
		v = sin.after(1)
		d1, d2 = sin.times(-1), v.times(-1)
	default:
		v = c.general(instruction{op: op}, args, op.results())
		if !op.jumps() {
			d1 = v.after(1)
		}
		if op.results() > 2 {
			d2 = v.after(2)
		}
	}
	c.pushUnary(operands[0], v, d1, d2)
	c.nodes[len(c.nodes)-1].even = op == Square || op == Abs
}

func (c *shapeCompiler) pushUnary(operand int32, v, d1, d2 formula) {
	c.push(v)
	c.nodes[len(c.nodes)-1].unary = true
	c.slope(operand, d1)
	c.bend(operand, operand, d2.times(0.5))
}

func (c *shapeCompiler) wholePower(p int) {
	operands, args := c.pop(1)
	second := c.power(args[0], p-2)
	first := c.product(second, args[0])
	c.pushUnary(operands[0], c.product(first, args[0]), first.times(float64(p)), second.times(float64(p*(p-1))))
	c.nodes[len(c.nodes)-1].even = p%2 == 0
}

func (c *shapeCompiler) binary(op Op, rounded bool) {
	operands, args := c.pop(2)
	a, b, x, y := operands[0], operands[1], args[0], args[1]
	var v, da, db, aa, ab, bb formula
	switch {
	case op == Add:
		v, da, db = c.sum(x, y), one, one
	case op == Sub:
		v, da, db = c.sum(x, y.times(-1)), one, one.times(-1)
	case op == Mul:
		v, da, db, ab = c.product(x, y), y, x, one
	case op == Div:
		v, da = c.apply(divide, x.step, y.step, 0).times(x.k/y.k), c.reciprocal(y)
		db, ab = c.product(v, da).times(-1), c.product(da, da).times(-1)
		bb = c.product(db, da).times(-2)
	case op == Pow && !c.nodes[b].varies && !rounded:
		v = c.general(instruction{op: Pow, fixedPower: true}, args, 3)
		da, aa = v.after(1), v.after(2)
	default:
		v = c.general(instruction{op: op, rounded: rounded}, args, op.results())
		if op.results() > 1 {
			da, db = v.after(1), v.after(2)
		}
		if op.results() > 3 {
			aa, ab, bb = v.after(3), v.after(4), v.after(5)
		}
	}
	c.push(v)
	c.nodes[len(c.nodes)-1].unary = !c.nodes[a].varies || !c.nodes[b].varies
	c.slope(a, da)
	c.slope(b, db)
	c.bend(a, a, aa.times(0.5))
	c.bend(a, b, ab)
	c.bend(b, b, bb.times(0.5))
}

func (c *shapeCompiler) choice() {
	operands, args := c.pop(3)
	then, otherwise, v := operands[1], operands[2], c.general(instruction{op: choice}, args, choice.results())
	c.push(v)
	c.slope(then, v.after(1))
	c.slope(otherwise, v.after(2))
}

// call has n arguments, and then the index of its function.
func (c *shapeCompiler) call(n int) {
	operands, args := c.pop(n + 1)
	operands = slices.Clone(operands[:n])
	v := c.general(instruction{op: call}, args, 1+n+triangle(n))
	c.push(v)
	c.nodes[len(c.nodes)-1].unary = n == 1
	for i, a := range operands {
		c.slope(a, v.after(1+i))
		for j, b := range operands[:i] {
			c.bend(a, b, v.after(1+n+triangle(i)+j))
		}
		c.bend(a, a, v.after(1+n+triangle(i)+i).times(0.5))
	}
}

// results returns the length of op's jet without the derivatives that are always zero, which come last.
func (op Op) results() int {
	switch {
	case op.jumps() && op != Mod:
		return 1
	case op == Abs:
		return 2
	case op.isUnary() || op.selects() || op == Mod:
		return 3
	}
	return 6
}
