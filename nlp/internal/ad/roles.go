package ad

// A role says how a node is used. A node with none is not needed.
type role uint8

const (
	used role = 1 << iota
	usedTwice
	nested       // it is not just a term of a row
	forObjective // the objective depends on it
	asProduct    // a row absorbs it
	literal      // a jump depends on it, so it is computed just as it was written
)

// extent bounds the lengths of what lowering makes, so that no list has to grow.
type extent struct {
	mark
	products [2]int // of the constraints, and of the objective
}

func (l *lowering) use(r Ref, inherited role) {
	if r >= 0 {
		l.roles[r] |= (l.roles[r]&used)<<1 | used | inherited
	}
}

// assignRoles passes the roles from the rows down to every node.
func (l *lowering) assignRoles() (size extent) {
	var pair [2]Ref
	for r := len(l.nodes) - 1; r >= 0; r-- {
		n, own := &l.nodes[r], l.roles[r]
		if own == 0 || n.op >= constant {
			continue
		}
		operands, inherited := l.operandsOf(n, &pair), own&(nested|forObjective)
		if own&literal != 0 || n.op.jumps() {
			l.roles[r] |= literal
			for _, u := range operands {
				l.use(u, inherited|nested|literal)
			}
			size.code += 1 + len(operands) // a number needs a slot
			size.edges += len(operands)
			continue
		}
		if n.op == choice {
			l.use(operands[0], inherited|nested|literal)
		}
		if l.isAffine(n) {
			if own&usedTwice != 0 {
				inherited |= nested
				size.code++
				size.edges++
			}
			size.edges += l.useTerms(operands, inherited)
			continue
		}
		if own&(usedTwice|nested) == 0 && l.isProduct(n) {
			l.roles[r] |= asProduct
			size.products[inherited/forObjective]++
			size.edges-- // its user has counted one
			continue
		}
		if n.op.hasNumber() {
			operands = operands[:1]
		}
		size.code++
		size.edges += len(operands)
		size.bends += n.op.bends()
		for _, u := range operands {
			if v := l.variableIn(u); v.ref < 0 && (n.op.isUnary() || n.op == Mul && v.shift == 0) || u < 0 {
				continue
			}
			if l.use(u, inherited|nested); l.nodes[u].op == constant || l.isAffine(&l.nodes[u]) {
				size.code++ // it may need a sum of its own
			}
		}
	}
	return size
}

// useTerms passes roles to the operands of a linear operation, and bounds the edges that they take.
func (l *lowering) useTerms(operands []Ref, inherited role) (edges int) {
	for _, u := range operands {
		switch {
		case u < 0:
			if inherited&nested != 0 {
				edges++
			}
		case l.nodes[u].op != constant:
			if l.roles[u] != 0 || !l.isAffine(&l.nodes[u]) {
				edges++
			}
			l.use(u, inherited)
		}
	}
	return edges
}

// An image is scale·ref + shift.
type image struct {
	ref          Ref
	scale, shift float64
}

// unwrap moves an image's node into its scale and shift, if that node is a linear operation
// on one expression and a number.
func (g *Graph) unwrap(e *image) bool {
	n := &g.nodes[e.ref]
	if n.op == Neg {
		e.ref, e.scale = n.a, -e.scale
		return true
	}
	if n.op < Add || n.op > Mul {
		return false
	}
	v, ok := g.Constant(n.b)
	switch {
	case ok && n.op == Add:
		e.ref, e.shift = n.a, e.shift+e.scale*v
	case ok && n.op == Sub:
		e.ref, e.shift = n.a, e.shift-e.scale*v
	case ok:
		e.ref, e.scale = n.a, e.scale*v
	default:
		if v, ok = g.Constant(n.a); ok { // only Sub has a number on its left
			e.ref, e.scale, e.shift = n.b, -e.scale, e.shift+e.scale*v
		}
	}
	return ok
}

// variableIn returns r as the image of a variable, if a few steps show that it is one.
func (g *Graph) variableIn(r Ref) image {
	const maxSteps = 4 // it looks through shared nodes, so a long walk could be repeated often
	e := image{r, 1, 0}
	for steps := 0; e.ref >= 0 && steps < maxSteps && g.unwrap(&e); {
		steps++
	}
	return e
}

// factors returns the two factors of a Mul or a Square, unwrapped towards variables.
func (g *Graph) factors(n *node) (a, b image) {
	if a = g.variableIn(n.a); n.op == Square {
		return a, a
	}
	return a, g.variableIn(n.b)
}

func (g *Graph) isProduct(n *node) bool {
	if n.op != Mul && n.op != Square {
		return false
	}
	a, b := g.factors(n)
	return a.ref < 0 && b.ref < 0 && a.scale*b.scale != 0
}
