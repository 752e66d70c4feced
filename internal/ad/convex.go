package ad

// Ĥ is a sum over the operations u, of ū·∇²u carried through the gradients of u's operands. The convex
// Hessian is the generalized Gauss–Newton matrix, which changes that sum in two ways.
//
//   - A residual is what lies within a square, an even power or an absolute value. It is taken to be linear, so its operations add nothing.
//   - Any other function of one operand a adds max(ū·u″, 0)·∇a∇aᵀ. So a concave loss on a square only weighs it.
//
// For a fit the result is semidefinite. A product of variables outside any residual keeps its indefinite term,
// since the pattern has no room for a convex one.

import "slices"

// findResiduals compiles the shapes' convex kernels, and marks the slots that some residual reads.
func (p *Program) findResiduals() (within []bool) {
	within = make([]bool, p.rows[ofConstraints].end())
	var compiler shapeCompiler
	for g := ofConstraints; g >= ofIntermediates; g-- {
		for _, b := range slices.Backward(p.rows[g].blocks) {
			if b.shape.convex == nil {
				compiler.compileConvex(b.shape)
			}
			for k, inResidual := range b.shape.convex.within {
				for lane, slot := range b.input(int32(k)) {
					within[slot] = within[slot] || inResidual || within[b.first+b.rows[lane]]
				}
			}
		}
	}
	return within
}

// A convexShape goes with a shape's kernel of convexBends, whose outputs include the element's weight.
type convexShape struct {
	within []bool  // for each input, whether a residual reads it
	bends  []int32 // for each output, its place among the shape's bends
}

func (c *shapeCompiler) compileConvex(s *shape) {
	c.parse(s.signature)
	c.findAdjoints(c.append(instruction{kind: loadWeight}))
	within := make([]bool, len(c.nodes))
	for _, e := range slices.Backward(c.edges) {
		within[e.child] = within[e.child] || within[e.parent] || c.nodes[e.parent].even
	}
	c.bends = slices.DeleteFunc(c.bends, func(b shapeBend) bool {
		return within[b.owner]
	})
	c.findGradients()
	c.findHessian(true)

	s.convex, c.results = new(convexShape), c.results[:0]
	for k, in := range c.inputs {
		s.convex.within = append(s.convex.within, within[in.node])
		for _, e := range in.hessian {
			// An entry that cancels in the exact Hessian, as that of x² − x² does, has no place.
			if at := slices.Index(s.bends, entry{int32(k), e.input}); at >= 0 && e.k != 0 {
				s.convex.bends, c.results = append(s.convex.bends, int32(at)), append(c.results, e.formula)
			}
		}
	}
	s.kernels[convexBends] = c.schedule(c.results, false)
}

// addConvexBends is scatter for the elements that have a weight, and are no part of a residual.
func (m *machine) addConvexBends(dst []float64, outputs []output, b *block, e *Evaluator) {
	within, adjoint, places := e.withinResidual()[b.first:], e.adjoint[b.first:], e.curvature.places[b.seconds:]
	for k, out := range outputs {
		column := m.column(out.column)
		for l, at := range places[int(b.shape.convex.bends[k])*m.width:][:m.width] {
			if row := b.rows[l]; adjoint[row] != 0 && !within[row] {
				dst[at] += out.k * column[l]
			}
		}
	}
}

// addConvexCurvature adds the convex counterpart of Ĥ to dst. A solver drops what is not finite, which is good enough for an approximation.
func (e *Evaluator) addConvexCurvature(dst []float64) {
	e.withinResidual() // the kernels must be there before the sweep
	for g := range e.rows {
		e.add(dst, convexBends, e.rows[g].blocks)
	}
}

// useConvex chooses between the exact Hessian and the convex one, in every form.
func (e *Evaluator) useConvex(convex bool) {
	e.convex = convex
	e.known &^= curvatureEntries | hessianEntries
}
