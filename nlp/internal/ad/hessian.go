package ad

import "github.com/saddle/saddle/sparse"

// Let ū be a slot's adjoint: the derivative in it of the weighted sum of all the functions. One
// reverse sweep gives every ū, and the chain rule makes the Hessian a sum over the bends:
//
//	H = Σ ū_owner · h · (∇a∇bᵀ + ∇b∇aᵀ).
//
// Each gradient is a factor times a vector, and many bends have the same two vectors A and B. Adding
// up their scalars first leaves a short sum over pairs,
//
//	H = Σ c · (ABᵀ + BAᵀ) + Σ c · AAᵀ,
//
// to which the rows' products belong as well, with unit vectors. Row i of the lower triangle is
// then a combination of leading parts of vectors, c·Aᵢ·B[j ≤ i], one for each pair and each i
// in A or B. These strips are all that the plan stores: it grows with the vectors' lengths, not
// with their squares.

// hessian is a plan for the lower triangle of the Hessian.
type hessian struct {
	pattern  *sparse.Pattern
	grads    *gradients
	pairs    int
	bends    []pairing // those that involve variables on both sides
	products []int32   // the pair of each product, the objective's first
	strips   []strip   // by rows
	start    []int32   // where each row's strips start
}

// A pairing adds a bend to a pair's coefficient.
type pairing struct{ bend, pair int32 }

// A strip adds coefficient[pair] · entry[pivot] · part to its row.
type strip struct {
	pair, pivot int32
	part        span
}

// planHessian returns nil if the Hessian, or the gradients that it is made of, have more than limit entries.
func planHessian(t *tape, objective, constraints *rows, limit int) *hessian {
	h := &hessian{bends: make([]pairing, 0, len(t.bends))}
	demand := make([]uint8, t.slots())
	for k, b := range t.bends {
		if t.degree[b.a] != fixed && t.degree[b.b] != fixed {
			demand[b.a], demand[b.b] = kept, kept
			h.bends = append(h.bends, pairing{bend: int32(k)})
		}
	}
	if h.grads = planGradients(t, demand, limit); h.grads == nil {
		return nil
	}
	pairs := h.pairUp(t, objective, constraints)
	if !h.cutStrips(pairs, int(t.vars), limit) || !h.findPattern(int(t.vars), limit) {
		return nil
	}
	return h
}

type pair struct{ a, b span }

// pairTable numbers pairs of vectors.
type pairTable struct {
	list   []pair
	latest []int32 // at a vector's first entry: one more than its pair with itself
	large  map[[2]int32]int32
}

// number returns the index of a pair. Small pairs of two vectors are cheaper to repeat than to look up.
func (p *pairTable) number(a, b span) int32 {
	const small = 16
	next := int32(len(p.list))
	switch {
	case a == b:
		if p.latest[a.lo] != 0 {
			return p.latest[a.lo] - 1
		}
		p.latest[a.lo] = next + 1
	case int64(a.len())*int64(b.len()) > small:
		key := [2]int32{min(a.lo, b.lo), max(a.lo, b.lo)}
		if k, ok := p.large[key]; ok {
			return k
		}
		p.large[key] = next
	}
	p.list = append(p.list, pair{a, b})
	return next
}

// pairUp gives each bend and product its pair.
func (h *hessian) pairUp(t *tape, objective, constraints *rows) []pair {
	vector := h.grads.vector
	h.products = make([]int32, 0, len(objective.products)+len(constraints.products))
	table := pairTable{make([]pair, 0, len(h.bends)+cap(h.products)), make([]int32, len(h.grads.index)), map[[2]int32]int32{}}
	for k := range h.bends {
		b := t.bends[h.bends[k].bend]
		h.bends[k].pair = table.number(vector[b.a], vector[b.b])
	}
	for _, r := range []*rows{objective, constraints} {
		for k := range r.products {
			h.products = append(h.products, table.number(vector[r.products[k].i], vector[r.products[k].j]))
		}
	}
	h.pairs = len(table.list)
	return table.list
}

// cutStrips lists the strips by rows, and reports whether they are within the limit.
func (h *hessian) cutStrips(pairs []pair, n, limit int) bool {
	total := int64(0)
	for _, p := range pairs {
		total += int64(p.a.len() + p.b.len())
		if int64(p.a.len())*int64(p.b.len())/2 > int64(limit) || total/2 > int64(limit) {
			return false
		}
	}
	// Row i is counted at next[i+2], so that filling it leaves its end at next[i+1].
	next := make([]int32, n+2)
	for _, p := range pairs {
		h.countStrips(next[2:], p.a, p.b)
		if p.a != p.b {
			h.countStrips(next[2:], p.b, p.a)
		}
	}
	for i := range n {
		next[i+2] += next[i+1]
	}
	h.strips = make([]strip, next[n+1])
	for k, p := range pairs {
		h.placeStrips(next[1:], int32(k), p.a, p.b)
		if p.a != p.b {
			h.placeStrips(next[1:], int32(k), p.b, p.a)
		}
	}
	h.start = next[:n+1]
	return true
}

func (h *hessian) countStrips(count []int32, a, b span) {
	first := h.grads.index[b.lo]
	for _, i := range h.grads.variables(a) {
		if i >= first {
			count[i]++
		}
	}
}

// placeStrips stores the strips of the lower triangle of ABᵀ.
func (h *hessian) placeStrips(next []int32, pair int32, a, b span) {
	index, end := h.grads.index, b.lo
	for pivot := a.lo; pivot < a.hi; pivot++ {
		i := index[pivot]
		for end < b.hi && index[end] <= i {
			end++
		}
		if end > b.lo {
			h.strips[next[i]] = strip{pair, pivot, span{b.lo, end}}
			next[i]++
		}
	}
}

// findPattern unites each row's strips, and reports whether the result is within the limit.
func (h *hessian) findPattern(n, limit int) bool {
	start, index := make([]int32, n+1), make([]int32, 0, len(h.strips))
	row := newUnion(n)
	for i := range n {
		row.reset()
		var run span // variables that are known to be in the row
		for _, s := range h.strips[h.start[i]:h.start[i+1]] {
			part := h.grads.variables(s.part)
			if len(part) >= minRun {
				part, run = beyond(part, run)
			}
			row.addAll(part)
		}
		if index = row.appendSorted(index); len(index) > limit {
			return false
		}
		start[i+1] = int32(len(index))
	}
	h.pattern = adopt(n, n, start, index)
	return true
}

// beyond drops from a sorted list the leading variables that lie in a run, where that takes no search,
// and returns the run to try next. It spares dense and banded elements a second pass over their squares.
func beyond(list []int32, run span) ([]int32, span) {
	whole := span{list[0], list[len(list)-1] + 1}
	switch {
	case run.lo <= whole.lo && whole.hi <= run.hi:
		return nil, run
	case whole.len() != len(list):
		return list, run
	case run.lo <= whole.lo && whole.lo <= run.hi:
		return list[run.hi-whole.lo:], span{run.lo, whole.hi}
	}
	return list, whole
}

// coefficients sets c to the pairs' coefficients, given the adjoints and the rows' weights.
func (h *hessian) coefficients(c []float64, e *Evaluator) {
	clear(c)
	factor, vector := e.hessianGrads.factor, h.grads.vector
	for _, p := range h.bends {
		b := e.state.bends[p.bend]
		w := e.adjoint[b.owner]
		if w == 0 {
			continue
		}
		if w *= e.state.second[p.bend] * factor[b.a] * factor[b.b]; vector[b.a] == vector[b.b] {
			w *= 2
		}
		c[p.pair] += w
	}
	count := len(e.objective.products)
	addProducts(c, h.products[:count], e.objective.products, e.weights[:1])
	addProducts(c, h.products[count:], e.constraints.products, e.weights[1:])
}

func addProducts(c []float64, pairs []int32, products []product, weights []float64) {
	for k, pair := range pairs {
		p := &products[k]
		w := weights[p.row] * p.coef
		if p.i == p.j {
			w *= 2
		}
		c[pair] += w
	}
}

// values sets dst to the Hessian's entries, given the pairs' coefficients.
func (h *hessian) values(dst, c []float64, g *gradientState) {
	start, index := h.pattern.Raw()
	dense, entry, variable := g.dense, g.entry, g.index
	for i := range len(start) - 1 {
		for _, s := range h.strips[h.start[i]:h.start[i+1]] {
			w := c[s.pair]
			if w == 0 {
				continue
			}
			if w *= entry[s.pivot]; s.part.len() >= minRun {
				g.add(w, s.part)
				continue
			}
			for k := s.part.lo; k < s.part.hi; k++ {
				dense[variable[k]] += w * entry[k]
			}
		}
		g.gather(dst[start[i]:start[i+1]], index[start[i]:start[i+1]])
	}
}
