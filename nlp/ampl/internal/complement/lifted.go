package complement

import (
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/sparse"
)

// setLifted passes on a lifted Hessian. The slacks come between the variables and the intermediates.
func (r *penalized) setLifted(h *nlp.LiftedHessian) {
	g, slacks := r.of, len(r.products)
	shift := func(indices []int) []int {
		for k, j := range indices {
			if j >= g.n {
				indices[k] += slacks
			}
		}
		return indices
	}
	count, order := h.Links.Dims()
	rows, cols := positions(h.Links)
	links, _, err := sparse.Compress(count, order+slacks, rows, shift(cols))
	if err != nil {
		return
	}
	rows, cols = positions(h.Outer)
	rows, cols, own := shift(rows), shift(cols), make([]float64, len(rows))
	for _, q := range r.products {
		rows, cols = append(rows, q.slack), append(cols, q.variable)
	}
	outer, slot, err := sparse.Compress(order+slacks, order+slacks, rows, cols)
	if err != nil {
		return
	}
	r.SetLiftedHessian(&nlp.LiftedHessian{Outer: outer, Links: links, Values: func(outer, links, x []float64, weight float64, y []float64) {
		clear(own)
		h.Values(own, links, x[:g.n], weight, y)
		for k, v := range own {
			outer[slot[k]] = v
		}
		for k, q := range r.products {
			outer[slot[len(own)+k]] = weight * r.pi * q.weight
		}
	}})
}
