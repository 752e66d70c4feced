package ad

// lanes is the number of stages that a circuit computes at once. Their sums fit the registers of every CPU.
const lanes = 8

// A cell holds one number for each lane.
type cell [lanes]float64

// A circuit is straight-line code for the algebra that eliminates one stage's intermediates. Cell 0 holds
// ones, and the stage's links and weights follow it. Each later cell is a sum of products of earlier ones.
type circuit struct {
	links, weights int32
	lengths        []int32   // of the sums
	products       []factors // of one sum after another
	results        []result
}

// factors are two cells.
type factors struct{ a, b int32 }

// A result is the cell that a stage adds to an entry of the matrix.
type result struct {
	entry
	cell int32
}

const ofOnes = 0

func (c *circuit) inputs() int32 { return c.links + c.weights }
func (c *circuit) cells() int32  { return 1 + c.inputs() + int32(len(c.lengths)) }

// run computes the sums from the inputs.
func (c *circuit) run(cells []cell) {
	cells[ofOnes] = cell{1, 1, 1, 1, 1, 1, 1, 1}
	sums, products := cells[1+c.inputs():][:len(c.lengths)], c.products
	for k, length := range c.lengths {
		a, b := &cells[products[0].a], &cells[products[0].b]
		s0, s1, s2, s3 := a[0]*b[0], a[1]*b[1], a[2]*b[2], a[3]*b[3]
		s4, s5, s6, s7 := a[4]*b[4], a[5]*b[5], a[6]*b[6], a[7]*b[7]
		for _, p := range products[1:length] {
			a, b = &cells[p.a], &cells[p.b]
			s0, s1, s2, s3 = s0+a[0]*b[0], s1+a[1]*b[1], s2+a[2]*b[2], s3+a[3]*b[3]
			s4, s5, s6, s7 = s4+a[4]*b[4], s5+a[5]*b[5], s6+a[6]*b[6], s7+a[7]*b[7]
		}
		sum := &sums[k]
		sum[0], sum[1], sum[2], sum[3], sum[4], sum[5], sum[6], sum[7] = s0, s1, s2, s3, s4, s5, s6, s7
		products = products[length:]
	}
}

// A wire is an element of a sparse vector over a stage's variables, with the cell that holds it.
type wire struct{ variable, cell int32 }

// A wiring writes a circuit.
type wiring struct {
	*circuit
	grads   [][]wire    // for each slot of the stage
	pending [][]factors // for each variable, the products of the vector that is being summed
}

// newCircuit returns the code for a stage's part of the Jacobian, or of the Hessian if its weights are symmetric.
func newCircuit(s *outline, symmetric bool) *circuit {
	w := &wiring{
		circuit: &circuit{links: int32(len(s.links.index)), weights: int32(len(s.weights))},
		pending: make([][]factors, s.variables),
	}
	for j := range s.variables {
		w.grads = append(w.grads, []wire{{j, ofOnes}})
	}
	for i := range len(s.links.start) - 1 {
		for k, slot := range s.links.at(i) {
			w.add(1+s.links.start[i]+int32(k), w.grads[slot])
		}
		w.grads = append(w.grads, w.sum())
	}
	if symmetric {
		w.hessian(w.weigh(s.weights, len(w.grads), true))
		return w.circuit
	}
	for i, row := range w.weigh(s.weights, int(s.rows), false) {
		w.emit(int32(i), row)
	}
	return w.circuit
}

// weigh returns the rows of W·[I; G]. A symmetric W is given by one of its triangles.
func (w *wiring) weigh(weights []entry, rows int, symmetric bool) [][]wire {
	type weight struct{ slot, cell int32 }
	byRow := make([][]weight, rows)
	for k, e := range weights {
		at := 1 + w.links + int32(k)
		byRow[e.row] = append(byRow[e.row], weight{e.col, at})
		if symmetric && e.row != e.col {
			byRow[e.col] = append(byRow[e.col], weight{e.row, at})
		}
	}
	product := make([][]wire, rows)
	for i, row := range byRow {
		for _, u := range row {
			w.add(u.cell, w.grads[u.slot])
		}
		product[i] = w.sum()
	}
	return product
}

// hessian emits the lower triangle of [I; G]ᵀ·T.
func (w *wiring) hessian(t [][]wire) {
	for i := range int32(len(w.pending)) {
		for slot, gradient := range w.grads {
			for _, u := range gradient {
				if u.variable == i {
					w.add(u.cell, upTo(t[slot], i))
				}
			}
		}
		w.emit(i, w.sum())
	}
}

// upTo returns the part of v in the variables up to last.
func upTo(v []wire, last int32) []wire {
	for len(v) > 0 && v[len(v)-1].variable > last {
		v = v[:len(v)-1]
	}
	return v
}

// add adds a cell times v to the pending vector.
func (w *wiring) add(factor int32, v []wire) {
	for _, u := range v {
		w.pending[u.variable] = append(w.pending[u.variable], factors{factor, u.cell})
	}
}

// sum writes the code for the pending vector, and returns that. A lone product with 1 needs none.
func (w *wiring) sum() (v []wire) {
	for j, products := range w.pending {
		switch {
		case len(products) == 0:
		case len(products) == 1 && min(products[0].a, products[0].b) == ofOnes:
			v = append(v, wire{int32(j), max(products[0].a, products[0].b)})
		default:
			v = append(v, wire{int32(j), w.cells()})
			w.lengths, w.products = append(w.lengths, int32(len(products))), append(w.products, products...)
		}
		w.pending[j] = products[:0]
	}
	return v
}

// emit makes v a row of the results.
func (w *wiring) emit(row int32, v []wire) {
	for _, u := range v {
		w.results = append(w.results, result{entry{row, u.variable}, u.cell})
	}
}
