package ad

import (
	"slices"

	"github.com/saddle/saddle/sparse"
)

// jacobian is a plan for the constraints' Jacobian.
type jacobian struct {
	pattern  *sparse.Pattern
	linear   []float64  // the linear parts, on the pattern
	unlisted []int32    // entries that stay zero, under Settings.ListedOnly
	curved   []curved   // the rows that have more than that
	grads    *gradients // nil if no row has a root
}

// curved is a row with its range of products, and the tree of its root.
type curved struct {
	row, lo, hi int32
	tree        tree
}

// planJacobian returns nil if the nonlinear parts need more than limit entries.
func planJacobian(t *tape, r *rows, limit int, listedOnly bool) *jacobian {
	j := &jacobian{linear: r.coefs}
	if len(r.roots) > 0 {
		demand := make([]uint8, t.slots())
		for _, u := range r.roots {
			demand[u.slot] = asRoot
		}
		if j.grads = planGradients(t, demand, limit); j.grads == nil {
			return nil
		}
	}
	j.listCurved(r)
	start, index := r.start, r.index
	if support := newUnion(int(t.vars)); !j.covered(r, support) {
		if start, index = j.widen(r, support, limit); start == nil {
			return nil
		}
		if listedOnly {
			j.findUnlisted(r, start, index)
		}
	}
	j.pattern = adopt(len(r.constant), int(t.vars), start, index)
	return j
}

func (j *jacobian) listCurved(r *rows) {
	j.curved = make([]curved, 0, min(len(r.constant), len(r.products)+len(r.roots)))
	products, roots := 0, 0
	for row := range int32(len(r.constant)) {
		c := curved{row: row, lo: int32(products)}
		for products < len(r.products) && r.products[products].row == row {
			products++
		}
		if roots < len(r.roots) && r.roots[roots].row == row {
			c.tree = j.grads.roots[roots]
			roots++
		}
		if c.hi = int32(products); c.lo < c.hi || c.tree.lo < c.tree.hi {
			j.curved = append(j.curved, c)
		}
	}
}

// support sets u to the variables of a row.
func (j *jacobian) support(u *union, r *rows, c curved) {
	u.reset()
	u.addAll(r.index[r.start[c.row]:r.start[c.row+1]])
	for k := c.lo; k < c.hi; k++ {
		u.add(r.products[k].i)
		u.add(r.products[k].j)
	}
	if c.tree.lo < c.tree.hi {
		j.grads.addSupport(u, c.tree)
	}
}

// covered reports whether the linear parts already list every variable, as they do in an .nl file.
func (j *jacobian) covered(r *rows, u *union) bool {
	for _, c := range j.curved {
		if j.support(u, r, c); len(u.members) > int(r.start[c.row+1]-r.start[c.row]) {
			return false
		}
	}
	return true
}

// widen returns the whole pattern and spreads the linear parts over it, or returns nil past the limit.
func (j *jacobian) widen(r *rows, u *union, limit int) (start, index []int32) {
	start, j.linear = make([]int32, 1, len(r.start)), nil
	next := j.curved
	for row := range int32(len(r.constant)) {
		c := curved{row: row}
		if len(next) > 0 && next[0].row == row {
			c, next = next[0], next[1:]
		}
		j.support(u, r, c)
		if index = u.appendSorted(index); len(index)-len(r.index) > limit {
			return nil, nil
		}
		start = append(start, int32(len(index)))
	}
	j.linear = make([]float64, len(index))
	for row := range r.constant {
		at := start[row]
		for k := r.start[row]; k < r.start[row+1]; k++ {
			for index[at] != r.index[k] {
				at++
			}
			j.linear[at] = r.coefs[k]
		}
	}
	return start, index
}

// findUnlisted finds the entries that are missing from a linear part that is not empty.
func (j *jacobian) findUnlisted(r *rows, start, index []int32) {
	for row := range r.constant {
		listed := r.index[r.start[row]:r.start[row+1]]
		for at := start[row]; at < start[row+1] && len(listed) > 0; at++ {
			if _, ok := slices.BinarySearch(listed, index[at]); !ok {
				j.unlisted = append(j.unlisted, at)
			}
		}
	}
}

// values sets dst to the Jacobian's entries.
func (j *jacobian) values(dst []float64, r *rows, s *state, g *gradientState) {
	copy(dst, j.linear)
	if j.grads != nil {
		g.update(s.partial)
	}
	start, index := j.pattern.Raw()
	dense, x := g.dense, s.value
	for _, c := range j.curved {
		for k := c.lo; k < c.hi; k++ {
			p := &r.products[k]
			dense[p.i] += p.coef * (x[p.j] + p.t)
			dense[p.j] += p.coef * (x[p.i] + p.s)
		}
		if c.tree.lo < c.tree.hi {
			g.scatter(c.tree, s.partial)
		}
		row := dst[start[c.row]:start[c.row+1]]
		for k, v := range index[start[c.row]:start[c.row+1]] {
			row[k] += dense[v]
			dense[v] = 0
		}
	}
	for _, at := range j.unlisted {
		dst[at] = 0
	}
}

// adopt makes a pattern of rows that this package has sorted.
func adopt(rows, cols int, start, index []int32) *sparse.Pattern {
	p, err := sparse.AdoptPattern(rows, cols, start, index)
	if err != nil {
		panic("ad: " + err.Error())
	}
	return p
}
