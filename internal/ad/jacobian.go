package ad

import (
	"slices"

	"github.com/saddle/saddle/sparse"
)

// jacobian is a plan for the constraints' Jacobian. Where they read no intermediate, it is just their
// partial derivatives. Otherwise short gradients are accumulated forwards, once for all rows, and each
// row sweeps backwards through the rest: on a chain of k steps either way alone can cost k².
type jacobian struct {
	pattern  *sparse.Pattern
	unlisted []int32    // entries that stay zero, under Settings.ListedOnly
	grads    *gradients // nil without intermediates
	reach    lists      // for each row, the intermediates that its sweep meets, in increasing order
}

// planJacobian returns nil if the intermediates take more than limit entries.
func (p *Program) planJacobian(limit int, listedOnly bool, unlisted []entry) *jacobian {
	c, j := &p.rows[ofConstraints], new(jacobian)
	all := c.direct
	if c.readsIntermediates() {
		all = j.eliminate(c, &p.rows[ofIntermediates], limit)
		if all.start == nil {
			return nil
		}
	}
	j.pattern = all.pattern(int(p.vars))
	if listedOnly {
		j.findUnlisted(c, &all, unlisted, p.listed)
	}
	return j
}

// eliminate plans the sweeps, and returns the Jacobian's pattern, or nothing past the limit.
func (j *jacobian) eliminate(c, w *rows, limit int) lists {
	const short = 32 // a gradient of this length costs no more than the upkeep of a sweep
	wanted, readers := make([]bool, w.len()), 0
	for i := range c.len() {
		readers += min(1, len(c.inner.at(i)))
	}
	for _, k := range c.inner.index {
		wanted[k] = true
	}
	j.grads = planGradients(w, wanted, max(short, readers), limit)
	if j.grads == nil {
		return lists{}
	}
	all, variables, met := newLists(c.len(), len(c.direct.index)), newUnion(int(w.first)), newUnion(w.len())
	j.reach = newLists(c.len(), len(c.inner.index))
	for i := range c.len() {
		variables.reset()
		variables.addAll(c.direct.at(i))
		met.reset()
		met.addAll(c.inner.at(i))
		for next := 0; next < len(met.members); next++ {
			k := int(met.members[next])
			variables.addAll(j.grads.support[k])
			if j.grads.support[k] == nil {
				variables.addAll(w.direct.at(k))
				met.addAll(w.inner.at(k))
			}
		}
		all.index, j.reach.index = variables.appendSorted(all.index), met.appendSorted(j.reach.index)
		all.close()
		j.reach.close()
		if max(len(all.index)-len(c.direct.index), len(j.reach.index)) > limit {
			return lists{}
		}
	}
	return all
}

// findUnlisted finds the entries that are missing from a linear part that is not empty, given the direct ones.
func (j *jacobian) findUnlisted(c *rows, all *lists, direct []entry, listed []bool) {
	for _, e := range direct {
		j.unlisted = append(j.unlisted, all.find(e.row, e.col))
	}
	for i := range c.len() {
		if own := c.direct.at(i); listed[i] && len(own) < len(all.at(i)) {
			for k, col := range all.at(i) {
				if _, ok := slices.BinarySearch(own, col); !ok {
					j.unlisted = append(j.unlisted, all.start[i]+int32(k))
				}
			}
		}
	}
}

func (e *Evaluator) jacobianValues(dst, x []float64) {
	e.moveTo(x, ofConstraints)
	if e.jacobian.grads == nil {
		e.differentiate(dst, ofConstraints)
	} else if !e.runStages(dst, e.jacobianStages(), e.partials(ofConstraints)) {
		e.sweepJacobian(dst)
	}
	for _, at := range e.jacobian.unlisted {
		dst[at] = 0
	}
}

func (e *Evaluator) sweepJacobian(dst []float64) {
	j, c, w := e.jacobian, &e.rows[ofConstraints], &e.rows[ofIntermediates]
	outer, inner, dense := e.partials(ofConstraints), e.partials(ofIntermediates), e.accumulator(0)
	if e.jacobianGrads == nil {
		e.jacobianGrads, e.rowAdjoint = j.grads.vectors(inner), make([]float64, w.len())
	}
	j.grads.update(e.jacobianGrads, inner, dense)
	var all lists
	all.start, all.index = j.pattern.Raw()
	for i := range c.len() {
		row, own := all.vector(i, dst), c.direct.vector(i, outer)
		if len(j.reach.at(i)) == 0 {
			copy(row.values, own.values)
			continue
		}
		own.addTo(dense, 1)
		c.innerVector(i, outer).addTo(e.rowAdjoint, 1)
		for _, k := range slices.Backward(j.reach.at(i)) {
			weight := e.rowAdjoint[k]
			e.rowAdjoint[k] = 0
			if weight == 0 {
				continue
			}
			e.jacobianGrads[k].addTo(dense, weight)
			if j.grads.support[k] == nil {
				w.innerVector(int(k), inner).addTo(e.rowAdjoint, weight)
			}
		}
		row.takeFrom(dense)
	}
}
