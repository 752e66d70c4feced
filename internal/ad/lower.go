package ad

import (
	"cmp"
	varint "encoding/binary"
	"math"
	"slices"
)

// lowering turns a graph into rows. It splits each function into its terms, however the additions
// were nested, and files each nonlinear term under its shape.
type lowering struct {
	*Graph
	vars       int32
	varyParams bool
	roles      []role
	slot       []int32 // for each node that is an intermediate
	level      []int32 // for each intermediate: one more than that of any that it reads

	// The row that is being lowered.
	pending  []summand // that it has yet to absorb
	elements []summand
	terms    []term  // one for each slot that it has a derivative in
	place    []int32 // a slot's place in terms, if it is there
	unlisted []entry // in the constraints so far

	// The element that is being described.
	signature []byte
	inputs    []int32
	local     []int32 // a slot's place in inputs, if it is there
	numbers   []float64

	shapes   map[string]*shape
	compiler shapeCompiler
	batches  batches
}

// A summand is coef·ref. Of a list of terms, the first few may be done.
type summand struct {
	ref, done Ref
	coef      float64
}

// A term is coef·slot.
type term struct {
	slot int32
	coef float64
}

// An entry is a place in a matrix.
type entry struct{ row, col int32 }

// lower fills the program's rows. It returns the constraints' derivatives that their linear parts do not list.
func (p *Program) lower(g *Graph, f Functions) (unlisted []entry) {
	l := &lowering{Graph: g, vars: int32(f.Vars), varyParams: f.VaryParams, roles: make([]role, len(g.nodes)), shapes: map[string]*shape{}}
	intermediates := l.assignRoles(f)
	count := f.Params + len(intermediates)
	l.level, l.place, l.local = make([]int32, count), make([]int32, f.Vars+count), make([]int32, f.Vars+count)
	if len(intermediates) > 0 {
		l.slot = make([]int32, intermediates[0]+1)
	}

	w := &p.rows[ofIntermediates]
	w.reserve(l.vars, count, l.countTerms(intermediates))
	for range f.Params {
		l.row(w, None)
	}
	for _, r := range slices.Backward(intermediates) {
		l.slot[r] = l.vars + int32(w.len())
		l.roles[r] &^= intermediate // so that its own row looks inside
		l.row(w, r)
		l.roles[r] |= intermediate
	}
	l.batches.close(w)

	// The objective's row is dense, so that its derivatives are the gradient as they stand.
	objective := &p.rows[ofObjective]
	objective.reserve(w.end(), 1, f.Vars)
	l.terms = reserve(l.terms, f.Vars)
	for j := range l.vars {
		l.addTerm(0, j)
	}
	l.row(objective, f.Objective)
	p.fit = g.extentOf(f.Objective).traits&residual != 0
	l.batches.close(objective)

	constraints := &p.rows[ofConstraints]
	constraints.reserve(objective.end(), len(f.Constraints), f.LinearTerms)
	l.unlisted, p.linear, p.listed = nil, make([]bool, len(f.Constraints)), make([]bool, len(f.Constraints))
	for i, r := range f.Constraints {
		p.listed[i] = l.row(constraints, r)
		p.linear[i] = g.extentOf(r).traits&nonlinear == 0
	}
	l.batches.close(constraints)
	p.funcs, p.saved, p.seconds = slices.Clone(g.funcs), l.batches.saved, l.batches.seconds
	return l.unlisted
}

// countTerms guesses at the linear terms of some nodes, from the lists at their tops.
func (l *lowering) countTerms(nodes []Ref) (count int) {
	const depth = 3 // as in c·(list + d) − e
	for _, r := range nodes {
		for range depth {
			if n := &l.nodes[r]; n.op != sum && l.isAffine(n) && n.a >= 0 {
				r = n.a
			}
		}
		if n := &l.nodes[r]; n.op == sum {
			count += int(n.b)
		}
	}
	return min(count, len(l.operands))
}

// row appends r to dst, and reports whether it has a linear part.
func (l *lowering) row(dst *rows, r Ref) (hasLinear bool) {
	// The few terms of a short row often share their inputs, and so do better as one element.
	const together = 4
	row, shift := int32(dst.len()), l.collect(r)
	listed, step := len(l.terms), 1
	if len(l.elements) <= together {
		step = together
	}
	for k := 0; k < len(l.elements); k += step {
		l.element(row, l.elements[k:min(k+step, len(l.elements))], dst.first == l.vars && int(row) < len(l.level))
	}
	if listed > 0 {
		for _, u := range l.terms[listed:] {
			if u.slot < l.vars {
				l.unlisted = append(l.unlisted, entry{row, u.slot})
			}
		}
	}
	if bySlot := func(a, b term) int { return cmp.Compare(a.slot, b.slot) }; !slices.IsSortedFunc(l.terms, bySlot) {
		slices.SortFunc(l.terms, bySlot)
	}
	dst.append(shift, l.terms, l.vars)
	l.terms = l.terms[:0]
	return listed > 0
}

// collect writes r as a number, which it returns, plus l.terms, plus l.elements.
func (l *lowering) collect(r Ref) (shift float64) {
	l.elements = l.elements[:0]
	if r == None {
		return 0
	}
	for l.absorb(1, r); len(l.pending) > 0; {
		next := l.pending[len(l.pending)-1]
		l.pending = l.pending[:len(l.pending)-1]
		switch n, c := &l.nodes[next.ref], next.coef; {
		case n.op == constant:
			shift += c * n.number()
		case l.roles[next.ref]&intermediate != 0 || !l.splits(next.ref):
			l.elements = append(reserve(l.elements, 1), next)
		case n.op == Neg:
			l.absorb(-c, n.a)
		case n.op == Add:
			l.absorb(c, n.b)
			l.absorb(c, n.a)
		case n.op == Sub:
			l.absorb(-c, n.b)
			l.absorb(c, n.a)
		case n.op == Mul:
			l.absorb(c*l.nodes[n.b].number(), n.a)
		default:
			l.absorbList(next, n)
		}
	}
	return shift
}

// absorbList absorbs a list's terms up to the first that must wait, and leaves the rest to follow that one.
func (l *lowering) absorbList(s summand, n *node) {
	for k := n.a + s.done; k < n.a+n.b; k++ {
		u, c := l.operands[k], s.coef*l.coefs[k]
		if u >= 0 {
			l.pending = append(l.pending, summand{s.ref, k + 1 - n.a, s.coef}, summand{ref: u, coef: c})
			return
		}
		l.addTerm(c, int32(^u))
	}
}

// absorb adds coef·r to the row.
func (l *lowering) absorb(coef float64, r Ref) {
	if r >= 0 {
		l.pending = append(reserve(l.pending, 1), summand{ref: r, coef: coef})
	} else {
		l.addTerm(coef, int32(^r))
	}
}

func (l *lowering) addTerm(coef float64, slot int32) {
	if k := int(l.place[slot]); k < len(l.terms) && l.terms[k].slot == slot {
		l.terms[k].coef += coef
		return
	}
	l.place[slot] = int32(len(l.terms))
	l.terms = append(l.terms, term{slot, coef})
}

// element adds the sum of some nonlinear terms to a row, which may be an intermediate's.
func (l *lowering) element(row int32, terms []summand, ordered bool) {
	l.signature, l.inputs, l.numbers = l.signature[:0], l.inputs[:0], l.numbers[:0]
	for k, s := range terms {
		l.describe(s.ref)
		l.number(s.coef)
		l.emit(token(Mul))
		if k > 0 {
			l.emit(token(Add))
		}
	}
	s := l.shapes[string(l.signature)]
	if s == nil {
		s = l.compiler.compile(l.signature)
		l.shapes[string(l.signature)] = s
	}
	for _, k := range s.slopes {
		l.addTerm(0, l.inputs[k])
	}
	level := int32(0)
	if ordered {
		for _, slot := range l.inputs {
			if slot >= l.vars {
				level = max(level, l.level[slot-l.vars]+1)
			}
		}
		l.level[row] = max(l.level[row], level)
	}
	l.batches.add(s, level, row, l.inputs, l.numbers)
}

// describe appends r to the element, in postfix order.
func (l *lowering) describe(r Ref) {
	if r < 0 {
		l.input(int32(^r), true)
		return
	}
	n, own := &l.nodes[r], l.roles[r]
	switch {
	case n.op == constant:
		l.number(n.number())
		return
	case n.op == parameter:
		l.input(l.vars+int32(n.a), l.varyParams)
		return
	case own&intermediate != 0:
		l.input(l.slot[r], l.varyParams || n.traits&varying != 0)
		return
	case n.op == sum:
		l.describeSum(n)
		return
	case n.op > sum:
		l.describeList(n)
		return
	}
	l.describe(n.a)
	switch {
	case n.op.isUnary():
	case own&literal != 0 && (n.op == Pow || n.op == SignPow):
		l.describe(n.b)
		l.emit(roundedToken)
	case n.op == Pow && l.describeExponent(n.b):
		return
	default:
		l.describe(n.b)
	}
	l.emit(token(n.op))
}

// describeExponent raises to the power r, if that takes only a square root or a few products.
func (l *lowering) describeExponent(r Ref) (done bool) {
	const maxWhole = 16
	switch p, ok := l.Constant(r); {
	case ok && p == 0.5:
		l.emit(token(Sqrt))
	case ok && 2 <= p && p <= maxWhole && p == math.Trunc(p):
		l.emitWith(wholePowerToken, int32(p))
	default:
		return false
	}
	return true
}

func (l *lowering) describeSum(n *node) {
	for k := n.a; k < n.a+n.b; k++ {
		l.describe(l.operands[k])
		switch l.coefs[k] {
		case 1:
		case -1:
			l.emit(token(Neg))
		default:
			l.number(l.coefs[k])
			l.emit(token(Mul))
		}
		if k > n.a {
			l.emit(token(Add))
		}
	}
}

// describeList describes a choice or a call. A call's function is a number, so that calls share a shape.
func (l *lowering) describeList(n *node) {
	for _, u := range l.operands[n.a : n.a+n.b] {
		l.describe(u)
	}
	if n.op == call {
		l.number(l.coefs[n.a])
	}
	l.emitWith(token(n.op), int32(n.b))
}

func (l *lowering) emit(t token) { l.signature = append(l.signature, byte(t)) }

func (l *lowering) emitWith(t token, argument int32) {
	l.signature = varint.AppendUvarint(append(l.signature, byte(t)), uint64(argument))
}

func (l *lowering) number(v float64) {
	l.emit(token(constant))
	l.numbers = append(l.numbers, v)
}

// input numbers the element's inputs in the order in which they first appear.
func (l *lowering) input(slot int32, varies bool) {
	k := l.local[slot]
	if int(k) >= len(l.inputs) || l.inputs[k] != slot {
		k = int32(len(l.inputs))
		l.local[slot], l.inputs = k, append(l.inputs, slot)
	}
	if varies {
		l.emitWith(inputToken, k)
	} else {
		l.emitWith(token(parameter), k)
	}
}
