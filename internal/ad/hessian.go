package ad

import (
	"slices"

	"github.com/saddle/saddle/sparse"
)

// Split Ĥ into its blocks, and let G = ∂w/∂x. Then, with T = Ĥwx + Ĥww·G,
//
//	H = Ĥxx + GᵀT + ĤwxᵀG.
//
// That is a sum of outer products of sparse vectors, at most two for each intermediate. Row i of
// the lower triangle is a combination of leading parts of vectors, Aᵢ·B[j ≤ i], one for each
// product ABᵀ that has i in A. These strips are all that the plan stores: it grows with the
// vectors' lengths, not with their squares.

// hessian is a plan for the lower triangle of the Hessian.
type hessian struct {
	lists
	pattern *sparse.Pattern

	// The rest is empty where Ĥ is the Hessian.
	grads    *gradients
	coupling lists   // Ĥww, with both its triangles
	source   []int32 // for each of its entries, the place in Ĥ
	mixed    [][]int32
	products []product
	panel    panel
	strips   []strip // by rows
	first    []int32 // where each row's strips start
	bounds   [parts + 1]int
}

// A product is ABᵀ, for the intermediate w.
type product struct {
	w    int32
	form form
}

type form uint8

const (
	gradientByRow      form = iota // G's row by T's
	gradientByGradient             // the same, where Ĥ has only a diagonal entry for w, and T needs no storing
	crossByGradient                // Ĥwx's row by G's
)

// A strip adds A[pivot]·B[:count] to its row.
type strip struct{ product, pivot, count int32 }

// curved marks the intermediates that have entries in Ĥ.
func (p *Program) curved(c *curvature) []bool {
	marks := make([]bool, p.rows[ofIntermediates].len())
	for w := range marks {
		for _, slot := range c.at(int(p.vars) + w) {
			marks[w] = true
			if slot >= p.vars {
				marks[slot-p.vars] = true
			}
		}
	}
	return marks
}

// planHessian returns nil if the Hessian has more than limit entries, or the vectors that it is made of more than vectorLimit.
func (p *Program) planHessian(c *curvature, limit, vectorLimit int) *hessian {
	h, n := new(hessian), int(p.vars)
	switch order, _ := c.pattern.Dims(); {
	case order == n:
		h.lists, h.pattern = c.lists, c.pattern
		return h
	case c.isPlain(p.vars):
		h.lists = lists{c.start[:n+1], c.index}
	default:
		h.grads = planGradients(&p.rows[ofIntermediates], p.curved(c), n, vectorLimit)
		if h.grads == nil {
			return nil
		}
		h.couple(c, p.vars)
		if !h.listProducts(c, p.vars, limit, vectorLimit) {
			return nil
		}
		h.choosePanel(c, p.vars, limit-int(c.start[n]))
		h.cutStrips(c, p.vars)
		if !h.findPattern(c, p.vars, limit) {
			return nil
		}
	}
	h.pattern = h.lists.pattern(n)
	return h
}

// cross returns the variables in an intermediate's row of Ĥ, which come first there.
func (c *curvature) cross(w, vars int32) []int32 {
	row := c.at(int(vars + w))
	n, _ := slices.BinarySearch(row, vars)
	return row[:n]
}

// couple fills in the upper triangle of Ĥww.
func (h *hessian) couple(c *curvature, vars int32) {
	count := int32(len(h.grads.support))
	each := func(visit func(i, j, at int32)) {
		for w := range count {
			for at := c.start[vars+w] + int32(len(c.cross(w, vars))); at < c.start[vars+w+1]; at++ {
				k := c.index[at] - vars
				visit(w, k, at)
				if k != w {
					visit(k, w, at)
				}
			}
		}
	}
	next := make([]int32, count+2) // row i is counted at i+2, so that filling it leaves its end at i+1
	each(func(i, _, _ int32) { next[i+2]++ })
	accumulate(next)
	h.coupling, h.source = lists{next[:count+1], make([]int32, next[count+1])}, make([]int32, next[count+1])
	each(func(i, j, at int32) {
		h.coupling.index[next[i+1]], h.source[next[i+1]] = j, at
		next[i+1]++
	})
}

// accumulate turns counts into running totals.
func accumulate(counts []int32) {
	for i := 1; i < len(counts); i++ {
		counts[i] += counts[i-1]
	}
}

// listProducts finds the products and the pattern of T, and reports whether they are within the limits.
func (h *hessian) listProducts(c *curvature, vars int32, limit, vectorLimit int) bool {
	h.mixed = make([][]int32, len(h.grads.support))
	u, store, total := newUnion(int(vars)), arena[int32]{}, 0
	var sorted []int32
	for w := range int32(len(h.mixed)) {
		cross, partners := c.cross(w, vars), h.coupling.at(int(w))
		switch {
		case len(cross)+len(partners) == 0 || len(h.grads.support[w]) == 0:
			continue
		case len(cross) == 0 && len(partners) == 1 && partners[0] == w:
			h.products = append(h.products, product{w, gradientByGradient})
		default:
			h.grads.unite(u, cross, partners)
			sorted = u.appendSorted(sorted[:0])
			h.mixed[w] = store.clone(sorted)
			if len(sorted) == 0 {
				continue
			}
			h.products = append(h.products, product{w, gradientByRow})
		}
		a, b := h.supports(h.products[len(h.products)-1], c, vars)
		total += len(a) + len(cross) + len(h.mixed[w])
		if total > vectorLimit || int64(len(a))*int64(len(b))/2 > int64(limit) {
			return false
		}
		if len(cross) > 0 {
			h.products = append(h.products, product{w, crossByGradient})
		}
	}
	return true
}

// supports returns the variables of a product's two vectors.
func (h *hessian) supports(p product, c *curvature, vars int32) (a, b []int32) {
	switch g := h.grads.support[p.w]; p.form {
	case gradientByRow:
		return g, h.mixed[p.w]
	case gradientByGradient:
		return g, g
	default:
		return c.cross(p.w, vars), g
	}
}

// cutStrips lists the strips of the products that the panel has not taken.
func (h *hessian) cutStrips(c *curvature, vars int32) {
	products, next := h.products[h.panel.products:], make([]int32, vars+2) // as in couple
	for _, p := range products {
		a, b := h.supports(p, c, vars)
		for _, i := range a {
			if i >= b[0] {
				next[i+2]++
			}
		}
	}
	accumulate(next)
	h.strips, h.first = make([]strip, next[vars+1]), next[:vars+1]
	for k, p := range products {
		a, b := h.supports(p, c, vars)
		count := 0
		for pivot, i := range a {
			for count < len(b) && b[count] <= i {
				count++
			}
			if count > 0 {
				h.strips[next[i+1]] = strip{int32(h.panel.products + k), int32(pivot), int32(count)}
				next[i+1]++
			}
		}
	}
}

// findPattern unites the parts of each row, and reports whether the result is within the limit.
func (h *hessian) findPattern(c *curvature, vars int32, limit int) bool {
	h.lists = newLists(int(vars), int(c.start[vars])+min(len(h.strips), limit))
	row, work, total := newUnion(int(vars)), make([]int, vars), 0
	for i := range int(vars) {
		row.reset()
		row.addAll(c.at(i))
		row.addAll(h.panel.row(i))
		var run span // variables that are known to be in the row
		for _, s := range h.strips[h.first[i]:h.first[i+1]] {
			_, b := h.supports(h.products[s.product], c, vars)
			part, cost := b[:s.count], int(s.count)
			if len(part) >= minRun {
				part, run = beyond(part, run)
			}
			if isRun(b[:s.count]) {
				cost /= lanesPerNanosecond
			}
			row.addAll(part)
			work[i] += perStrip + cost
		}
		h.index = row.appendSorted(h.index)
		if len(h.index) > limit {
			return false
		}
		h.close()
		work[i] += perStrip + len(row.members)
		total += work[i]
	}
	h.bounds = whole(int(vars))
	if total >= minShared {
		split(&h.bounds, int(vars), total, func(i int) int { return work[i] })
	}
	return true
}

// The time of a strip, in about nanoseconds.
const perStrip, lanesPerNanosecond = 4, 8

// A span is the variables from lo up to hi.
type span struct{ lo, hi int32 }

// beyond drops from a sorted list the leading variables that lie in a run, where that takes no search,
// and returns the run to try next. It spares dense and banded elements a second pass over their squares.
func beyond(list []int32, run span) ([]int32, span) {
	whole := span{list[0], list[len(list)-1] + 1}
	switch {
	case run.lo <= whole.lo && whole.hi <= run.hi:
		return nil, run
	case !isRun(list):
		return list, run
	case run.lo <= whole.lo && whole.lo <= run.hi:
		return list[run.hi-whole.lo:], span{run.lo, whole.hi}
	}
	return list, whole
}
