package ad

import (
	"math"
	"slices"
	"sync"

	"github.com/saddle/saddle/sparse"
)

// Eliminating w can make the Hessian far larger than Ĥ and D together: (Σxⱼ)² has n²/2 entries
// against n. The solver is then given those two instead, as a kkt.Lifted.

// lifted is a plan for that form, with just the intermediates that the Hessian depends on.
type lifted struct {
	outer, links *sparse.Pattern
	kept         []int32
}

// planHessians chooses the Hessian's forms.
func (p *Program) planHessians(limit int) {
	const (
		// A lifted entry costs a factorization several times as much as a formed one, which fills in less.
		entriesPerLifted = 6
		vectorsPerLifted = 64
		small            = 50_000 // entries, which are cheap however they came about
	)
	c := p.plannedCurvature()
	if int(c.start[p.vars]) > limit {
		return
	}
	var h *hessian
	size, least := int64(p.liftedSize()), p.leastEntries(c)
	if cheap := min(small+entriesPerLifted*size, int64(limit)); least <= float64(cheap) {
		h = p.planHessian(c, int(cheap), int(min(small+vectorsPerLifted*size, int64(limit))))
	}
	if h == nil {
		p.lifted = p.planLifted(c)
		// The entries are still on offer, within the limit, but few will ask for them.
		switch {
		case p.mostEntries(c) <= float64(limit):
			p.plannedHessian = sync.OnceValue(func() *hessian { return p.planHessian(c, 2*limit, 2*maxLimit) })
			p.hessianPattern = must(sparse.DeferPattern(int(p.vars), int(p.vars), func() *sparse.Pattern { return p.plannedHessian().pattern }))
		case least <= float64(limit):
			h = p.planHessian(c, limit, limit)
		}
	}
	if h != nil {
		p.plannedHessian, p.hessianPattern = func() *hessian { return h }, h.pattern
	}
}

// liftedSize returns the number of entries that stand for the Hessian before w is eliminated.
func (p *Program) liftedSize() int {
	w := &p.rows[ofIntermediates]
	return len(p.plannedCurvature().index) + w.partials() + int(w.end())
}

func (p *Program) planLifted(c *curvature) *lifted {
	w, l := &p.rows[ofIntermediates], new(lifted)
	wanted, column := p.curved(c), make([]int32, w.len())
	w.demand(wanted)
	n := c.start[p.vars]
	outer := lists{slices.Clone(c.start[:p.vars+1]), append(make([]int32, 0, len(c.index)), c.index[:n]...)}
	links := newLists(w.len(), w.partials())
	for i := range column {
		if !wanted[i] {
			continue
		}
		column[i], l.kept = p.vars+int32(len(l.kept)), append(l.kept, int32(i))
		for _, slot := range c.at(int(p.vars) + i) {
			if slot >= p.vars {
				slot = column[slot-p.vars]
			}
			outer.index = append(outer.index, slot)
		}
		links.index = append(links.index, w.direct.at(i)...)
		for _, k := range w.inner.at(i) {
			links.index = append(links.index, column[k])
		}
		outer.close()
		links.close()
	}
	order := int(p.vars) + len(l.kept)
	l.outer, l.links = outer.pattern(order), links.pattern(order)
	return l
}

// variablesUnder returns all the variables that some intermediates depend on.
func (p *Program) variablesUnder(wanted []bool) *union {
	w, u := &p.rows[ofIntermediates], newUnion(int(p.vars))
	w.demand(wanted)
	for i := range wanted {
		if wanted[i] {
			u.addAll(w.direct.at(i))
		}
	}
	return u
}

// leastEntries bounds the number of the Hessian's entries from below, in time linear in the model.
func (p *Program) leastEntries(c *curvature) float64 {
	if c.isPlain(p.vars) {
		return 0
	}
	return max(p.denseBlock(c), p.leastByRows(c))
}

// leastByRows bounds each row. Where Ĥ couples two slots, every variable under one meets every variable under the other.
func (p *Program) leastByRows(c *curvature) (entries float64) {
	w := &p.rows[ofIntermediates]
	// An intermediate has at least the variables of any one that it reads, and those that no earlier one has.
	under, seen := slices.Repeat([]int32{1}, int(w.end())), newUnion(int(p.vars))
	for i := range w.len() {
		inherited, before := int32(0), len(seen.members)
		for _, k := range w.inner.at(i) {
			inherited = max(inherited, under[p.vars+k])
		}
		seen.addAll(w.direct.at(i))
		under[int(p.vars)+i] = inherited + int32(len(seen.members)-before)
	}
	met := make([]int32, w.end()) // by each variable under a slot
	for i := w.len() - 1; i >= 0; i-- {
		slot := int(p.vars) + i
		for _, other := range c.at(slot) {
			met[slot], met[other] = max(met[slot], under[other]), max(met[other], under[slot])
		}
		for _, k := range w.inner.at(i) {
			met[p.vars+k] = max(met[p.vars+k], met[slot])
		}
		for _, j := range w.direct.at(i) {
			met[j] = max(met[j], met[slot])
		}
	}
	for _, count := range met[:p.vars] {
		entries += float64(count) / 2
	}
	return entries
}

// denseBlock counts the entries that the last intermediate with a diagonal entry, which lies deepest, makes among its variables.
func (p *Program) denseBlock(c *curvature) float64 {
	for i := p.rows[ofIntermediates].len() - 1; i >= 0; i-- {
		if slices.Contains(c.at(int(p.vars)+i), p.vars+int32(i)) {
			last := make([]bool, p.rows[ofIntermediates].len())
			last[i] = true
			block := float64(len(p.variablesUnder(last).members))
			return block * (block + 1) / 2
		}
	}
	return 0
}

// mostEntries is the upper bound. It is infinite if the vectors that the Hessian is made of might not fit a plan.
func (p *Program) mostEntries(c *curvature) (most float64) {
	w, u := &p.rows[ofIntermediates], p.variablesUnder(p.curved(c))
	all, length, vectors := float64(len(u.members)), make([]float64, w.len()), 0.0
	for _, i := range p.lifted.kept {
		length[i] = float64(len(w.direct.at(int(i))))
		for _, k := range w.inner.at(int(i)) {
			length[i] += length[k]
		}
		length[i] = min(length[i], all)
		for _, slot := range c.at(int(p.vars + i)) {
			switch k := slot - p.vars; {
			case k < 0:
				u.add(slot)
				most, vectors = most+length[i], vectors+2
			case k == i:
				most, vectors = most+length[i]*(length[i]+1)/2, vectors+length[i]
			default:
				most, vectors = most+length[i]*length[k], vectors+length[i]+length[k]
			}
		}
		vectors += length[i]
	}
	if vectors > maxLimit {
		return math.Inf(1)
	}
	n, plain := float64(len(u.members)), float64(c.start[p.vars])
	return min(most+plain, n*(n+1)/2+plain, float64(p.vars)*float64(p.vars+1)/2)
}

// liftedValues sets the entries of the Hessian's lifted form.
func (e *Evaluator) liftedValues(outer, links, x []float64, weight float64, y []float64) {
	e.weigh(x, weight, y)
	e.setCurvature(outer)
	w, partial := &e.rows[ofIntermediates], e.partials(ofIntermediates)
	for _, i := range e.lifted.kept {
		links = links[copy(links, w.direct.vector(int(i), partial).values):]
		links = links[copy(links, w.innerVector(int(i), partial).values):]
	}
}
