package ad

import (
	"bytes"
	"fmt"
	"slices"
	"unsafe"

	"github.com/saddle/saddle/internal/ad/internal/lanes"
	"github.com/saddle/saddle/internal/parallel"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Evaluator runs a Program. It remembers the last point, so that calls at one point share their
// work, and only the first call of each kind allocates. It serves one goroutine at a time.
type Evaluator struct {
	*Program
	paramValues *[]float64 // the caller's, read at every call
	known       facts
	convex      bool // the Hessian is the convex one

	slots   []float64
	saved   []float64 // the blocks' costly results
	y       []float64 // the multipliers of the current Lagrangian
	adjoint []float64 // its derivative in each row's slot

	sweep   sweep
	team    parallel.Team
	workers [parts]worker

	// The first call that needs one of these makes it.
	partial          [groups][]float64
	curvature        *curvature
	second           []float64 // Ĥ
	former           *former
	cells            []lanes.Cell // of the circuits
	jacobianGrads    []vector
	rowAdjoint       []float64 // for each intermediate, zero between uses
	tangent, scratch []float64 // for each slot
	tape             tape
	germs            []germ // for each intermediate
	totals           []wide // for each row of the group that is being mended
	j                *sparse.CSR
	h                *sparse.Symmetric
}

// facts are the results that hold at the current point and multipliers.
type facts uint16

const (
	rowValues   facts = 1           // shifted by a group
	rowPartials facts = 1 << groups // likewise

	jacobianEntries facts = 1 << (2*groups + iota)
	adjoints
	curvatureEntries
	hessianEntries
	intermediateGerms
	mendedValues // some value was not finite, so no kernel's derivatives are taken on trust

	allValues = rowPartials - 1
)

// NewEvaluator returns an evaluator that takes the parameters' values from the start of *params.
func (p *Program) NewEvaluator(params *[]float64) *Evaluator {
	c := &p.rows[ofConstraints]
	return &Evaluator{
		Program: p, paramValues: params,
		slots: make([]float64, c.end()), saved: make([]float64, p.saved), y: make([]float64, c.len()), adjoint: make([]float64, c.end()),
	}
}

// Install sets a problem's callbacks, patterns and linearity flags.
func (e *Evaluator) Install(p *nlp.Problem) {
	if e.kinked != nil {
		defer p.SetSmoothForm(e.smoothForm) // which notes the callbacks
	}
	p.Validate, p.Quadratic = e.CheckDims, e.quadratic
	p.Objective, p.Gradient, p.HessianProduct = e.Objective, e.gradient, e.hessianProduct
	if e.plannedHessian != nil {
		p.Hessian, p.HessianPattern = e.hessianValues, e.hessianPattern
	}
	if e.lifted != nil {
		p.SetLiftedHessian(&nlp.LiftedHessian{Outer: e.lifted.outer, Links: e.lifted.links, Values: e.liftedValues})
	}
	if e.fit {
		p.SetConvexHessian(e.useConvex)
	}
	if len(e.y) == 0 {
		return
	}
	p.Constraints, p.Linear = e.constraintValues, slices.Clone(e.linear)
	p.JacobianProduct, p.JacobianTransProduct = e.jacobianProduct, e.jacobianTransProduct
	if e.jacobian != nil {
		p.Jacobian, p.JacobianPattern = e.jacobianValues, e.jacobian.pattern
	}
}

// CheckDims refuses a problem whose caller has added or removed variables or constraints.
func (e *Evaluator) CheckDims(p *nlp.Problem) error {
	if n, m := p.Dims(); n != int(e.vars) || m != len(e.y) {
		return fmt.Errorf("it has %d variables and %d constraints, and its model has %d and %d", n, m, e.vars, len(e.y))
	}
	return nil
}

// refresh copies src to dst, and reports whether that changed any bit.
func refresh(dst, src []float64) bool {
	if len(dst) != len(src) {
		panic("model: a vector's length does not match the problem")
	}
	if bytes.Equal(bytesOf(dst), bytesOf(src)) {
		return false
	}
	copy(dst, src)
	return true
}

func bytesOf(v []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(v))), 8*len(v))
}

// of returns a group's part of a vector over the slots.
func (r *rows) of(slots []float64) []float64 { return slots[r.first:r.end()] }

// moveTo makes x the current point, and computes the intermediates and the wanted groups there.
func (e *Evaluator) moveTo(x []float64, wanted ...group) {
	e.setPoint(x)
	e.evaluate(ofIntermediates)
	for _, g := range wanted {
		e.evaluate(g)
	}
}

// moveObjectiveTo is moveTo for the objective alone, which often needs none of the constraints' intermediates.
func (e *Evaluator) moveObjectiveTo(x []float64) {
	e.setPoint(x)
	if !e.plainObjective {
		e.evaluate(ofIntermediates)
	}
	e.evaluate(ofObjective)
}

func (e *Evaluator) setPoint(x []float64) {
	moved := refresh(e.slots[:e.vars], x)
	changed := refresh(e.slots[e.vars:][:e.params], (*e.paramValues)[:e.params])
	if moved || changed {
		e.known = 0
	}
}

func (e *Evaluator) evaluate(g group) {
	if e.known&(rowValues<<g) != 0 {
		return
	}
	r := &e.rows[g]
	dst := r.of(e.slots)
	r.linearParts(dst, e.slots)
	if g == ofIntermediates {
		copy(dst[:e.params], *e.paramValues)
	}
	for blocks := r.blocks; len(blocks) > 0; {
		n := 1
		for n < len(blocks) && blocks[n].level == blocks[0].level {
			n++
		}
		e.add(dst, values, blocks[:n])
		blocks = blocks[n:]
	}
	if g != ofIntermediates && !allFinite(dst) {
		e.mendValues(r)
	}
	e.known |= rowValues << g
}

// differentiate sets dst to the partial derivatives of a group that has been evaluated.
func (e *Evaluator) differentiate(dst []float64, g group) {
	r := &e.rows[g]
	dst = dst[:r.partials()]
	clear(dst[copy(dst, r.coefs):])
	e.add(dst, slopes, r.blocks)
	if len(r.blocks) > 0 && e.needsMending(dst) {
		e.mendSlopes(dst, r)
	}
}

// partials returns those, always in the same array, and computes them once for each point.
func (e *Evaluator) partials(g group) []float64 {
	r := &e.rows[g]
	if len(r.blocks) == 0 {
		return r.coefs
	}
	if e.known&(rowPartials<<g) == 0 {
		if e.partial[g] == nil {
			e.partial[g] = make([]float64, r.partials())
		}
		e.differentiate(e.partial[g], g)
		e.known |= rowPartials << g
	}
	return e.partial[g]
}

// accumulator returns a part's vector over the variables, which is zero between uses.
func (e *Evaluator) accumulator(part int) []float64 {
	w := &e.workers[part]
	if w.dense == nil {
		w.dense = make([]float64, e.vars)
	}
	return w.dense
}

// pull passes a group's adjoints to the intermediates, and to dst unless that is nil.
func (e *Evaluator) pull(dst, adjoint []float64, g group) {
	if r := &e.rows[g]; dst != nil || r.readsIntermediates() {
		r.pull(dst, adjoint, e.partials(g), e.vars)
	}
}

// weigh makes weight·f − yᵀc the current Lagrangian, and computes its adjoints at x.
func (e *Evaluator) weigh(x []float64, weight float64, y []float64) {
	e.moveTo(x, ofObjective, ofConstraints)
	own := &e.adjoint[e.rows[ofObjective].first]
	if !refresh(e.y, y) && weight == *own && e.known&adjoints != 0 {
		return
	}
	*own = weight
	simd.ScaleTo(e.rows[ofConstraints].of(e.adjoint), -1, y)
	clear(e.rows[ofIntermediates].of(e.adjoint))
	for g := ofConstraints; g >= ofIntermediates; g-- {
		e.pull(nil, e.adjoint, g)
	}
	e.known = e.known&^(curvatureEntries|hessianEntries) | adjoints
}

// Objective returns f(x).
func (e *Evaluator) Objective(x []float64) float64 {
	e.moveObjectiveTo(x)
	return e.slots[e.rows[ofObjective].first]
}

func (e *Evaluator) gradient(g, x []float64) {
	e.moveObjectiveTo(x)
	r := &e.rows[ofObjective]
	if !r.readsIntermediates() {
		e.differentiate(g, ofObjective)
		return
	}
	adjoint := e.clearedScratch()
	adjoint[r.first] = 1
	clear(g)
	e.pull(g, adjoint, ofObjective)
	e.pull(g, adjoint, ofIntermediates)
}

func (e *Evaluator) constraintValues(c, x []float64) {
	e.moveTo(x, ofConstraints)
	copy(c, e.rows[ofConstraints].of(e.slots))
}

func (e *Evaluator) clearedScratch() []float64 {
	e.scratch = zeroed(e.scratch, len(e.slots))
	return e.scratch
}
