package ad

import (
	"cmp"
	"slices"
)

// Lowering turns a graph into a tape and rows. It visits the nodes in order, so operands come first.
// A linear operation with one use is not visited: its user absorbs it into a sum, and so splits a
// function into its terms however the additions were nested. Nor is a product of two variables
// that is a term of a row: the row absorbs it. Every other node gets one slot.
//
// All that rounds differently from the expression as it was written, which is harmless but for what
// a step function or a comparison sees. Those nodes are literal: each is one instruction.

type lowering struct {
	*Graph
	tape  *tape
	roles []role
	slot  []int32 // for each node, its slot plus one; zero while it has none

	pending []summand // that the sum being collected has yet to absorb
	terms   []term    // of that sum
	place   []int32   // a slot's place in terms, if it is there
}

// A summand is coef·ref. Of a list of terms, the first few may be done.
type summand struct {
	ref, done Ref
	coef      float64
}

// lower fills the program's tape and rows.
func (p *Program) lower(g *Graph, f Functions) {
	t := &p.tape
	l := &lowering{Graph: g, tape: t, roles: make([]role, len(g.nodes)), slot: make([]int32, len(g.nodes))}
	l.use(f.Objective, forObjective)
	for _, r := range f.Constraints {
		l.use(r, 0)
	}
	size := l.assignRoles()
	if size.code > 0 || f.Params > 0 {
		size.code += len(f.Constraints) + 1 // the roots
		size.edges += len(f.Constraints) + 1
	}
	size.code++ // the sentinel
	size.edges = max(size.edges, 0)

	t.vars, t.inputs = int32(f.Vars), int32(f.Vars+f.Params)
	t.code, t.bends = make([]instruction, 0, size.code), make([]bend, 0, size.bends)
	t.edges, t.coefs = make([]edge, 0, size.edges), make([]float64, 0, size.edges)
	t.degree = make([]degree, t.inputs, int(t.inputs)+size.code)
	l.place = make([]int32, cap(t.degree))
	for j := range f.Vars {
		t.degree[j] = linear
	}

	l.nodesFor(forObjective)
	l.rows(&p.objective, []Ref{f.Objective}, 0, size.products[1])
	t.split = t.end()
	l.nodesFor(0)
	l.rows(&p.constraints, f.Constraints, f.LinearTerms, size.products[0])
	t.code = append(t.code, instruction{first: int32(len(t.edges))})
	t.shared = slices.ContainsFunc(t.edges[t.split.edges:], func(e edge) bool {
		return t.inputs <= e.child && int(e.child-t.inputs) < t.split.code
	})
}

// nodesFor puts on the tape the nodes that the objective needs, or else all the others.
func (l *lowering) nodesFor(part role) {
	for r, role := range l.roles {
		if role&(used|forObjective|asProduct) != used|part {
			continue
		}
		switch n := &l.nodes[r]; {
		case n.op == constant:
		case n.op == parameter:
			l.slot[r] = 1 + l.tape.vars + int32(n.a)
		case role&literal != 0:
			l.slot[r] = 1 + l.literal(n)
		case !l.isAffine(n):
			l.slot[r] = 1 + l.operation(n)
		case role&usedTwice != 0:
			l.slot[r] = 1 + l.slotOf(Ref(r))
		}
	}
}

// operation puts a nonlinear node on the tape.
func (l *lowering) operation(n *node) int32 {
	t := l.tape
	switch {
	case n.op.isUnary():
		a := l.peel(n.a)
		slot := t.emit(instruction{op: n.op, scale: a.scale, shift: a.shift}, l.slotOf(a.ref))
		if n.op.hasNumber() {
			t.coefs[len(t.coefs)-1], _ = l.Constant(n.b)
		}
		return slot
	case n.op == Mul:
		a, b := l.factor(n.a), l.factor(n.b)
		return t.emit(instruction{op: Mul, scale: a.scale * b.scale}, l.slotOf(a.ref), l.slotOf(b.ref))
	case n.op == choice:
		r := l.operands[n.a:]
		return t.emit(instruction{op: choice}, l.slotOf(r[0]), l.slotOf(r[1]), l.slotOf(r[2]))
	case n.op == call:
		slots := make([]int32, n.b)
		for k := range slots {
			slots[k] = l.slotOf(l.operands[int(n.a)+k])
		}
		return t.emitCall(l.funcOf(n), slots)
	}
	return t.emit(instruction{op: n.op}, l.slotOf(n.a), l.slotOf(n.b))
}

// literal puts a node on the tape as it stands. Its operands are literal too.
func (l *lowering) literal(n *node) int32 {
	t := l.tape
	switch {
	case n.op == Add:
		return t.emitSum([]term{{l.slotOf(n.a), 1}, {l.slotOf(n.b), 1}}, 0)
	case n.op == Sub:
		return t.emitSum([]term{{l.slotOf(n.a), 1}, {l.slotOf(n.b), -1}}, 0)
	case n.op == Neg:
		return t.emitSum([]term{{l.slotOf(n.a), -1}}, 0)
	case n.op == sum:
		terms := make([]term, n.b)
		for k := range terms {
			terms[k] = term{l.slotOf(l.operands[int(n.a)+k]), l.coefs[int(n.a)+k]}
		}
		return t.emitSum(terms, 0)
	case n.op > sum:
		return l.operation(n)
	case n.op == fixedPower || !n.op.isUnary():
		op := n.op
		if op == fixedPower {
			op = Pow
		}
		return t.emit(instruction{op: op, literal: true, scale: 1}, l.slotOf(n.a), l.slotOf(n.b))
	}
	slot := t.emit(instruction{op: n.op, scale: 1}, l.slotOf(n.a))
	if n.op.hasNumber() {
		t.coefs[len(t.coefs)-1], _ = l.Constant(n.b)
	}
	return slot
}

// peel unwraps r as far as it can without repeating a shared node's work.
func (l *lowering) peel(r Ref) image {
	e := l.variableIn(r)
	if e.ref >= 0 {
		for e = (image{r, 1, 0}); e.ref >= 0 && l.slot[e.ref] == 0 && l.unwrap(&e); {
		}
	}
	return e
}

// factor is peel for an operand that cannot have a shift.
func (l *lowering) factor(r Ref) image {
	if e := l.peel(r); e.shift == 0 {
		return e
	}
	return image{r, 1, 0}
}

// slotOf returns a slot that holds r.
func (l *lowering) slotOf(r Ref) int32 {
	switch {
	case r < 0:
		return int32(^r)
	case l.slot[r] != 0:
		return l.slot[r] - 1
	}
	shift := l.collect(r, nil)
	return l.tape.emitSum(l.terms, shift)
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
			l.absorb(c, n.b)
			l.absorb(c, n.a)
		case n.op == Sub:
			l.absorb(-c, n.b)
			l.absorb(c, n.a)
		case n.op == sum:
			l.absorbList(next, n)
		case l.roles[next.ref]&asProduct == 0:
			v, _ := l.Constant(n.b)
			l.absorb(c*v, n.a)
		default:
			a, b := l.factors(n)
			dst.products = append(dst.products, product{
				row: int32(len(dst.constant)), i: int32(^a.ref), j: int32(^b.ref),
				coef: c * a.scale * b.scale, s: a.shift / a.scale, t: b.shift / b.scale,
			})
		}
	}
	return shift
}

// absorbList absorbs a list's terms up to the first that must wait, and leaves the rest to follow that one.
func (l *lowering) absorbList(s summand, n *node) {
	for k := n.a + s.done; k < n.a+n.b; k++ {
		u, c := l.operands[k], s.coef*l.coefs[k]
		if u >= 0 && l.slot[u] == 0 {
			l.pending = append(l.pending, summand{s.ref, k + 1 - n.a, s.coef}, summand{ref: u, coef: c})
			return
		}
		l.absorb(c, u)
	}
}

// absorb adds coef·r to the sum being collected.
func (l *lowering) absorb(coef float64, r Ref) {
	slot := int32(^r)
	if r >= 0 {
		if slot = l.slot[r] - 1; slot < 0 {
			l.pending = append(l.pending, summand{ref: r, coef: coef})
			return
		}
	}
	if k := int(l.place[slot]); k < len(l.terms) && l.terms[k].slot == slot {
		l.terms[k].coef += coef
		return
	}
	if len(l.terms) == cap(l.terms) {
		l.terms = reserve(l.terms, max(64, min(3*len(l.terms), len(l.place)-len(l.terms))))
	}
	l.place[slot] = int32(len(l.terms))
	l.terms = append(l.terms, term{slot, coef})
}

// rows splits each function into its parts, with room for so many linear terms and products.
func (l *lowering) rows(dst *rows, functions []Ref, terms, products int) {
	dst.constant, dst.start = make([]float64, 0, len(functions)), make([]int32, 1, len(functions)+1)
	dst.index, dst.coefs = make([]int32, 0, terms), make([]float64, 0, terms)
	dst.products = make([]product, 0, products)
	for i, r := range functions {
		shift := l.collect(r, dst)
		direct := l.sortVariables()
		dst.index, dst.coefs = reserve(dst.index, direct), reserve(dst.coefs, direct)
		rest := l.terms[:0]
		for _, u := range l.terms {
			if u.slot < l.tape.vars {
				dst.index, dst.coefs = append(dst.index, u.slot), append(dst.coefs, u.coef)
			} else {
				rest = append(rest, u)
			}
		}
		dst.constant, dst.start = append(dst.constant, shift), append(dst.start, int32(len(dst.index)))
		if len(rest) > 0 {
			dst.roots = append(reserve(dst.roots, len(functions)-i), root{int32(i), l.tape.emitSum(rest, 0)})
		}
	}
}

// sortVariables puts the variables among l.terms in order, and counts them.
func (l *lowering) sortVariables() (count int) {
	last, sorted := int32(-1), true
	for _, u := range l.terms {
		if u.slot < l.tape.vars {
			sorted, last = sorted && last < u.slot, u.slot
			count++
		}
	}
	if !sorted {
		slices.SortFunc(l.terms, func(a, b term) int { return cmp.Compare(a.slot, b.slot) })
	}
	return count
}
