package ad

// A tape computes a vector of slots: first the variables, then the parameters, then one slot for
// each instruction. What the objective needs comes before what only the constraints need.
type tape struct {
	vars, inputs int32 // the numbers of variables, and of variables and parameters

	code   []instruction // ends with a sentinel, whose first closes the last range of edges
	edges  []edge
	coefs  []float64 // for each edge: a term's coefficient, or an operation's number
	bends  []bend
	degree []degree // for each slot
	funcs  []Func   // a call's index here is its shift
	arity  int      // the most operands that a call has

	split    mark // where the objective's part ends
	shared   bool // the constraints read the objective's part
	branches bool // some operation selects
}

// An instruction's operands are the children of the edges from first to the next one's first.
// With operands u and v, it computes
//
//	shift + Σ coef·u       for a sum,
//	op(scale·u + shift)    for an operation with one operand,
//	scale·u·v              for Mul,
//	op(u, v)               for the others.
type instruction struct {
	op           Op
	literal      bool // a power is rounded correctly
	first        int32
	scale, shift float64
}

// An edge carries the partial derivative of one slot in one of its operands.
type edge struct{ parent, child int32 }

// A bend carries a second partial derivative h: it adds h(∇a∇bᵀ + ∇b∇aᵀ) to the Hessian of its
// owner. So where a and b are one operand, h is half of the second derivative.
type bend struct{ owner, a, b int32 }

// A mark is a place on the tape, counted in each of its lists.
type mark struct{ code, edges, bends int }

// degree says how a slot depends on the variables.
type degree uint8

const (
	fixed degree = iota
	linear
	nonlinear
)

func (t *tape) slots() int { return len(t.degree) }

func (t *tape) end() mark { return mark{t.slots() - int(t.inputs), len(t.edges), len(t.bends)} }

// operands returns the range of edges that lead from a slot, which is not an input, to its operands.
func (t *tape) operands(slot int32) (first, end int32) {
	k := slot - t.inputs
	return t.code[k].first, t.code[k+1].first
}

// A term is coef·slot.
type term struct {
	slot int32
	coef float64
}

// emitSum appends shift + Σ terms, and returns its slot.
func (t *tape) emitSum(terms []term, shift float64) int32 {
	slot, d := int32(t.slots()), fixed
	t.code = append(t.code, instruction{op: sum, first: int32(len(t.edges)), shift: shift})
	for _, u := range terms {
		t.edges = append(t.edges, edge{slot, u.slot})
		t.coefs = append(t.coefs, u.coef)
		d = max(d, t.degree[u.slot])
	}
	t.degree = append(t.degree, d)
	return slot
}

// emit appends any instruction but a sum or a call, and returns its slot.
func (t *tape) emit(in instruction, operands ...int32) int32 {
	slot, d := int32(t.slots()), fixed
	in.first = int32(len(t.edges))
	t.code = append(t.code, in)
	for _, u := range operands {
		t.edges = append(t.edges, edge{slot, u})
		t.coefs = append(t.coefs, 0)
		d = max(d, t.degree[u])
	}
	a, b := operands[0], operands[len(operands)-1]
	all := [...]bend{{slot, a, b}, {slot, b, b}, {slot, a, a}}
	t.bends = append(t.bends, all[:in.op.bends()]...)
	t.branches = t.branches || in.op.selects()
	scales := in.op == fixedDivisor || in.op == Mul && t.degree[a] == fixed || (in.op == Mul || in.op == Div) && t.degree[b] == fixed
	if d != fixed && !scales {
		d = nonlinear
	}
	t.degree = append(t.degree, d)
	return slot
}

// rows holds a list of functions: the constraints, or the objective alone.
type rows struct {
	constant     []float64
	start, index []int32 // the linear parts, in compressed rows with sorted columns
	coefs        []float64
	products     []product // in the order of their rows
	roots        []root    // likewise
}

// A product is the term coef·(xᵢ + s)(xⱼ + t) of a row. Multiplying it out would lose digits.
type product struct {
	row, i, j  int32
	coef, s, t float64
}

// A root is the slot that holds the rest of a row. It is a sum, and nothing else reads it.
type root struct{ row, slot int32 }

// values sets dst to the rows' values, given the slots.
func (r *rows) values(dst, slots []float64) {
	for i := range dst {
		index, coefs := r.index[r.start[i]:r.start[i+1]], r.coefs[r.start[i]:r.start[i+1]]
		total := r.constant[i]
		for k, j := range index {
			total += coefs[k] * slots[j]
		}
		dst[i] = total
	}
	for k := range r.products {
		p := &r.products[k]
		dst[p.row] += p.coef * (slots[p.i] + p.s) * (slots[p.j] + p.t)
	}
	for _, u := range r.roots {
		dst[u.row] += slots[u.slot]
	}
}

// push sets dst to the rows' derivatives along the slots' tangents.
func (r *rows) push(dst, slots, tangent []float64) {
	for i := range dst {
		total := 0.0
		for k := r.start[i]; k < r.start[i+1]; k++ {
			total += r.coefs[k] * tangent[r.index[k]]
		}
		dst[i] = total
	}
	for k := range r.products {
		p := &r.products[k]
		dst[p.row] += p.coef * (tangent[p.i]*(slots[p.j]+p.t) + (slots[p.i]+p.s)*tangent[p.j])
	}
	for _, u := range r.roots {
		dst[u.row] += tangent[u.slot]
	}
}

// pull adds the derivatives of wᵀrows in the slots that the rows read to adjoint.
func (r *rows) pull(adjoint, slots, w []float64) {
	for i, wi := range w {
		index, coefs := r.index[r.start[i]:r.start[i+1]], r.coefs[r.start[i]:r.start[i+1]]
		for k, j := range index {
			adjoint[j] += wi * coefs[k]
		}
	}
	for k := range r.products {
		p := &r.products[k]
		c := w[p.row] * p.coef
		adjoint[p.i] += c * (slots[p.j] + p.t)
		adjoint[p.j] += c * (slots[p.i] + p.s)
	}
	r.seed(adjoint, w)
}

// seed sets the roots' adjoints to their rows' weights.
func (r *rows) seed(adjoint, w []float64) {
	for _, u := range r.roots {
		adjoint[u.slot] = w[u.row]
	}
}
