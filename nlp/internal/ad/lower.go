package ad

import (
	"cmp"
	"slices"
)

// Lowering turns a graph into a tape and rows. It visits the nodes in order, so operands come first.
// A linear operation with one use is not visited: its user absorbs it into a sum, and so splits a
// function into its terms however the additions were nested. Nor is a product of two variables
// that is a term of a row: the row absorbs it. Every other node gets one slot.

// A role says how a node is used.
type role uint8

const (
	used role = 1 << iota
	usedTwice
	nested       // it is not just a term of a row
	forObjective // the objective depends on it
)

type lowering struct {
	*Graph
	tape  *tape
	roles []role
	slot  []int32 // for each node, its slot plus one; zero while it has none

	pending []scaled // expressions that the sum being collected has yet to absorb
	terms   []term   // that sum's terms
	place   []int32  // a slot's place in terms, if it is there
}

type scaled struct {
	ref  Ref
	coef float64
}

// lower fills the program's tape and rows.
func (p *Program) lower(g *Graph, vars, params int, objective Ref, constraints []Ref) {
	t := &p.tape
	l := &lowering{Graph: g, tape: t, roles: make([]role, len(g.nodes)), slot: make([]int32, len(g.nodes))}
	l.use(objective, forObjective)
	for _, r := range constraints {
		l.use(r, 0)
	}
	size := l.assignRoles()

	// These capacities are bounds. What is left of them is never touched.
	size.code += len(constraints) + 2
	size.edges += len(constraints) + 1
	t.vars, t.inputs = int32(vars), int32(vars+params)
	t.code, t.bends = make([]instruction, 0, size.code), make([]bend, 0, size.bends)
	t.edges, t.coefs = make([]edge, 0, size.edges), make([]float64, 0, size.edges)
	t.degree = make([]degree, t.inputs, int(t.inputs)+size.code)
	l.place = make([]int32, cap(t.degree))
	for j := range vars {
		t.degree[j] = linear
	}

	l.nodesFor(forObjective)
	l.rows(&p.objective, []Ref{objective}, vars)
	t.split = t.end()
	l.nodesFor(0)
	l.rows(&p.constraints, constraints, len(g.operands))
	t.code = append(t.code, instruction{first: int32(len(t.edges))})
	t.shared = slices.ContainsFunc(t.edges[t.split.edges:], func(e edge) bool {
		return t.inputs <= e.child && int(e.child-t.inputs) < t.split.code
	})
}

func (l *lowering) use(r Ref, inherited role) {
	if r >= 0 {
		l.roles[r] |= (l.roles[r]&used)<<1 | used | inherited
	}
}

// assignRoles passes the roles from the rows down to every node, and bounds the size of the tape.
func (l *lowering) assignRoles() (size mark) {
	for r := len(l.nodes) - 1; r >= 0; r-- {
		n, inherited := &l.nodes[r], l.roles[r]&(nested|forObjective)
		if l.roles[r] == 0 || n.op >= constant {
			continue
		}
		operands := 1
		switch {
		case n.op >= sum:
			operands = int(n.b)
		case n.op.isBinary():
			operands = 2
		}
		switch {
		case !l.isAffine(n):
			inherited |= nested
			size.code += 1 + operands // an operand may need a sum of its own
			size.edges += operands
			size.bends += 2*operands - 1
		case l.roles[r]&usedTwice != 0:
			inherited |= nested
			size.code++
		}
		if n.op >= sum {
			for _, u := range l.operands[n.a : n.a+n.b] {
				l.use(u, inherited)
				if u >= 0 || inherited&nested != 0 {
					size.edges++
				}
			}
			continue
		}
		size.edges += operands
		l.use(n.a, inherited)
		if operands == 2 {
			l.use(n.b, inherited)
		}
	}
	return size
}

// nodesFor puts on the tape the nodes that the objective needs, or else all the others.
func (l *lowering) nodesFor(part role) {
	for r, role := range l.roles {
		if role&(used|forObjective) != used|part {
			continue
		}
		switch n := &l.nodes[r]; {
		case n.op == constant:
		case n.op == parameter:
			l.slot[r] = 1 + l.tape.vars + int32(n.a)
		case l.isAffine(n):
			if role&usedTwice != 0 {
				l.slot[r] = 1 + l.sumOf(Ref(r))
			}
		case role&(usedTwice|nested) == 0 && l.isProduct(n):
		default:
			l.slot[r] = 1 + l.operation(n)
		}
	}
}

// operation puts a nonlinear node on the tape.
func (l *lowering) operation(n *node) int32 {
	t := l.tape
	switch {
	case n.op.isUnary():
		r, scale, shift := l.peel(n.a)
		slot := t.emit(instruction{op: n.op, scale: scale, shift: shift}, l.slotOf(r))
		if n.op == fixedPower {
			t.coefs[len(t.coefs)-1], _ = l.Constant(n.b)
		}
		return slot
	case n.op == Mul:
		a, s := l.factor(n.a)
		b, u := l.factor(n.b)
		return t.emit(instruction{op: Mul, scale: s * u}, a, b)
	case n.op == choice:
		r := l.operands[n.a:]
		return t.emit(instruction{op: choice}, l.slotOf(r[0]), l.slotOf(r[1]), l.slotOf(r[2]))
	}
	return t.emit(instruction{op: n.op}, l.slotOf(n.a), l.slotOf(n.b))
}

// peel writes r as scale·inner + shift, through as many operations with numbers as it can absorb.
func (l *lowering) peel(r Ref) (inner Ref, scale, shift float64) {
	for scale = 1; r >= 0 && l.slot[r] == 0; {
		n := &l.nodes[r]
		if n.op == Neg {
			r, scale = n.a, -scale
			continue
		}
		if n.op != Add && n.op != Sub && n.op != Mul {
			break
		}
		v, ok := l.Constant(n.b)
		switch {
		case ok && n.op == Add:
			r, shift = n.a, shift+scale*v
		case ok && n.op == Sub:
			r, shift = n.a, shift-scale*v
		case ok:
			r, scale = n.a, scale*v
		default:
			if v, ok = l.Constant(n.a); !ok {
				return r, scale, shift
			}
			r, scale, shift = n.b, -scale, shift+scale*v // only Sub has a number on its left
		}
	}
	return r, scale, shift
}

// factor writes r as scale·slot.
func (l *lowering) factor(r Ref) (slot int32, scale float64) {
	if inner, scale, shift := l.peel(r); shift == 0 {
		return l.slotOf(inner), scale
	}
	return l.sumOf(r), 1
}

// slotOf returns a slot that holds r.
func (l *lowering) slotOf(r Ref) int32 {
	switch {
	case r < 0:
		return int32(^r)
	case l.slot[r] != 0:
		return l.slot[r] - 1
	}
	return l.sumOf(r)
}

func (l *lowering) sumOf(r Ref) int32 {
	shift := l.collect(r, nil)
	return l.tape.emitSum(l.terms, shift)
}

// isProduct reports whether n has the form of a product.
func (l *lowering) isProduct(n *node) bool {
	if n.op != Mul && n.op != Square {
		return false
	}
	_, ok := l.product(n)
	return ok
}

func (l *lowering) product(n *node) (p product, ok bool) {
	a, aScale, aShift := l.peel(n.a)
	b, bScale, bShift := a, aScale, aShift
	if n.op == Mul {
		b, bScale, bShift = l.peel(n.b)
	}
	if a >= 0 || b >= 0 || aScale*bScale == 0 {
		return p, false
	}
	return product{i: int32(^a), j: int32(^b), coef: aScale * bScale, s: aShift / aScale, t: bShift / bScale}, true
}

// collect writes r as a number, which it returns, plus l.terms, plus the products that it adds to the next row of dst.
func (l *lowering) collect(r Ref, dst *rows) (shift float64) {
	if l.terms = l.terms[:0]; r == None {
		return 0
	}
	for l.absorb(1, r); len(l.pending) > 0; {
		next := l.pending[len(l.pending)-1]
		l.pending = l.pending[:len(l.pending)-1]
		switch n, c := &l.nodes[next.ref], next.coef; {
		case n.op == constant:
			v, _ := l.Constant(next.ref)
			shift += c * v
		case n.op == Neg:
			l.absorb(-c, n.a)
		case n.op == Add:
			l.absorb(c, n.a)
			l.absorb(c, n.b)
		case n.op == Sub:
			l.absorb(c, n.a)
			l.absorb(-c, n.b)
		case n.op == sum:
			for k := n.a; k < n.a+n.b; k++ {
				l.absorb(c*l.coefs[k], l.operands[k])
			}
		case l.isAffine(n):
			v, _ := l.Constant(n.b)
			l.absorb(c*v, n.a)
		default:
			p, _ := l.product(n)
			p.row, p.coef = int32(len(dst.constant)), c*p.coef
			dst.products = append(reserve(dst.products, 1), p)
		}
	}
	return shift
}

// absorb adds coef·r to the sum being collected.
func (l *lowering) absorb(coef float64, r Ref) {
	slot := int32(^r)
	if r >= 0 {
		if slot = l.slot[r] - 1; slot < 0 {
			l.pending = append(reserve(l.pending, 1), scaled{r, coef})
			return
		}
	}
	if k := int(l.place[slot]); k < len(l.terms) && l.terms[k].slot == slot {
		l.terms[k].coef += coef
		return
	}
	l.place[slot] = int32(len(l.terms))
	l.terms = append(reserve(l.terms, 1), term{slot, coef})
}

// rows splits each function into its parts. They are expected to have so many linear terms.
func (l *lowering) rows(dst *rows, functions []Ref, terms int) {
	dst.constant, dst.start = make([]float64, 0, len(functions)), make([]int32, 1, len(functions)+1)
	dst.index, dst.coefs = make([]int32, 0, terms), make([]float64, 0, terms)
	dst.roots = make([]root, 0, len(functions))
	var rest []term
	for i, r := range functions {
		shift := l.collect(r, dst)
		rest = rest[:0]
		direct, sorted := l.terms[:0], true
		for _, u := range l.terms {
			if u.slot >= l.tape.vars {
				rest = append(reserve(rest, 1), u)
				continue
			}
			sorted = sorted && (len(direct) == 0 || direct[len(direct)-1].slot < u.slot)
			direct = append(direct, u)
		}
		if !sorted {
			slices.SortFunc(direct, func(a, b term) int { return cmp.Compare(a.slot, b.slot) })
		}
		dst.index, dst.coefs = reserve(dst.index, len(direct)), reserve(dst.coefs, len(direct))
		for _, u := range direct {
			dst.index, dst.coefs = append(dst.index, u.slot), append(dst.coefs, u.coef)
		}
		dst.constant, dst.start = append(dst.constant, shift), append(dst.start, int32(len(dst.index)))
		if len(rest) > 0 {
			dst.roots = append(dst.roots, root{int32(i), l.tape.emitSum(rest, 0)})
		}
	}
}
