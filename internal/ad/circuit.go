package ad

import "github.com/saddle/saddle/internal/ad/internal/lanes"

// A circuit is straight-line code for the algebra that eliminates one stage's intermediates. Cell 0 holds
// ones, and the stage's links and weights follow it. Each later cell is a sum of products of earlier ones.
type circuit struct {
	links, weights int32
	lanes.Code
	results []result
}

// A result is the cell that a stage adds to an entry of the matrix.
type result struct {
	entry
	cell int32
}

const ofOnes = 0

func (c *circuit) inputs() int32 { return c.links + c.weights }

// A wire is an element of a sparse vector over a stage's variables, with the cell that holds it.
type wire struct{ variable, cell int32 }

// A wiring writes a circuit.
type wiring struct {
	*circuit
	grads   [][]wire          // for each slot of the stage
	pending [][]lanes.Factors // for each variable, the products of the vector that is being summed
}

// newCircuit returns the code for a stage's part of the Jacobian, or of the Hessian if its weights are symmetric.
func newCircuit(s *outline, symmetric bool) *circuit {
	w := &wiring{
		circuit: &circuit{links: int32(len(s.links.index)), weights: int32(len(s.weights))},
		pending: make([][]lanes.Factors, s.variables),
	}
	w.Code = lanes.NewCode(1 + w.inputs())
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
		w.pending[u.variable] = append(w.pending[u.variable], lanes.Factors{A: factor, B: u.cell})
	}
}

// sum writes the code for the pending vector, and returns that. A lone product with 1 needs none.
func (w *wiring) sum() (v []wire) {
	for j, products := range w.pending {
		switch {
		case len(products) == 0:
		case len(products) == 1 && min(products[0].A, products[0].B) == ofOnes:
			v = append(v, wire{int32(j), max(products[0].A, products[0].B)})
		default:
			v = append(v, wire{int32(j), w.Sum(products)})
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
