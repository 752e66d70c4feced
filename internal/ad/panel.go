package ad

import (
	"slices"

	"github.com/saddle/saddle/simd"
)

// A panel is many outer products on much the same variables, as the rows of a regression are.
// Their sum is one product of dense matrices, which runs many times as fast as their strips.
type panel struct {
	products  int     // the first so many of the plan's
	variables []int32 // sorted
	rank      []int32 // for each variable, one more than its place among those, or 0
}

// choosePanel moves the long products to the front, if dense arithmetic would serve them better.
func (h *hessian) choosePanel(c *curvature, vars int32, limit int) {
	const (
		minLength   = 16
		minProducts = 16
		speedup     = 16 // of a dense multiply-add over an indexed one
		// With at least one product for so many variables, zeros in the panel's block
		// cost a factorization about as much as they cost here.
		variablesPerProduct = 4
	)
	var long, short []product
	u, work := newUnion(int(vars)), 0.0
	for _, p := range h.products {
		a, b := h.supports(p, c, vars)
		if min(len(a), len(b)) < minLength {
			short = append(short, p)
			continue
		}
		long, work = append(long, p), work+float64(len(a))*float64(len(b))
		u.addAll(a)
		if p.form != gradientByGradient {
			u.addAll(b)
		}
	}
	n := float64(len(u.members))
	if len(long) < max(minProducts, len(u.members)/variablesPerProduct) || float64(len(long))*n*n > speedup*work || n*(n+1)/2 > float64(limit) {
		return
	}
	h.products, h.panel = append(long, short...), panel{len(long), u.appendSorted(nil), make([]int32, vars)}
	for k, j := range h.panel.variables {
		h.panel.rank[j] = int32(k + 1)
	}
}

// row returns the variables that the panel has in row i of the Hessian.
func (p *panel) row(i int) []int32 {
	if p.rank == nil {
		return nil
	}
	return p.variables[:p.rank[i]]
}

// panelState computes a panel's block.
type panelState struct {
	*former
	bounds [parts + 1]int
	shares [parts]struct {
		sum, a, b simd.Block
		panels    simd.Panels
	}
}

// multiply leaves the block's lower triangle in the first sum.
func (s *panelState) multiply(f *former) {
	p := &f.plan.panel
	if p.products == 0 {
		return
	}
	// Each part has its own sum, which must be small beside its share of the vectors.
	s.former, s.bounds = f, whole(p.products)
	if p.products >= parts*len(p.variables) {
		split(&s.bounds, p.products, p.products, func(int) int { return 1 })
	}
	share(&f.team, s, &s.bounds)
	for part := 1; part < parts && s.bounds[part] < s.bounds[part+1]; part++ {
		simd.Axpy(s.shares[0].sum.Data, 1, s.shares[part].sum.Data)
	}
}

// Run implements [parallel.Task].
func (s *panelState) Run(part int) {
	const depth = 128 // products at a time
	p, own := &s.plan.panel, &s.shares[part]
	n := len(p.variables)
	resize(&own.sum, n, n)
	for products := range slices.Chunk(s.products[s.bounds[part]:s.bounds[part+1]], depth) {
		resize(&own.a, n, len(products))
		resize(&own.b, n, len(products))
		for k := range products {
			if u := &products[k]; u.scale != 0 {
				p.spread(own.a.Data[k*n:][:n], -u.scale, u.a) // the update subtracts
				p.spread(own.b.Data[k*n:][:n], 1, u.b)
			}
		}
		simd.UpdateLower(&own.sum, &own.a, &own.b, &own.panels)
	}
}

// resize makes b a zero matrix.
func resize(b *simd.Block, rows, cols int) {
	*b = simd.Block{Rows: rows, Cols: cols, Stride: rows, Data: zeroed(b.Data, rows*cols)}
}

// spread writes c·v to a column of the panel.
func (p *panel) spread(column []float64, c float64, v vector) {
	if len(v.index) == len(column) {
		simd.ScaleTo(column, c, v.values)
		return
	}
	for k, j := range v.index {
		column[p.rank[j]-1] = c * v.values[k]
	}
}

// addRow adds the block's part of row i to dense.
func (s *panelState) addRow(dense []float64, p *panel, i int) {
	row, sum := p.row(i), &s.shares[0].sum
	for k, j := range row {
		dense[j] += sum.Data[k*sum.Stride+len(row)-1]
	}
}
