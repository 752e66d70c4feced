package ad

import "github.com/saddle/saddle/sparse"

// A Krylov method multiplies thousands of times at one point. So a product uses the matrix's
// entries, computed once, where they are planned and few. Otherwise it substitutes through
// the intermediates, at a cost that does not depend on how dense the matrix is.

func (e *Evaluator) jacobianAt(x []float64) *sparse.CSR {
	if e.j == nil {
		e.j = must(sparse.NewCSR(e.jacobian.pattern, nil))
	}
	e.moveTo(x, ofConstraints)
	if e.known&jacobianEntries == 0 {
		e.jacobianValues(e.j.Values(), x)
		e.known |= jacobianEntries
	}
	return e.j
}

func (e *Evaluator) jacobianProduct(dst, x, v []float64) {
	if e.jacobian != nil {
		e.jacobianAt(x).MulVecTo(dst, v)
		return
	}
	e.moveTo(x, ofConstraints)
	e.direct(v)
	copy(dst, e.push(ofConstraints))
}

func (e *Evaluator) jacobianTransProduct(dst, x, w []float64) {
	if e.jacobian != nil {
		e.jacobianAt(x).MulTransVecTo(dst, w)
		return
	}
	e.moveTo(x, ofConstraints)
	adjoint := e.clearedScratch()
	copy(e.rows[ofConstraints].of(adjoint), w)
	clear(dst)
	e.pull(dst, adjoint, ofConstraints)
	e.pull(dst, adjoint, ofIntermediates)
}

func (e *Evaluator) hessianProduct(dst, x []float64, weight float64, y, v []float64) {
	e.weigh(x, weight, y)
	if !e.hessianIsThin() {
		e.direct(v)
		e.curve(dst)
		return
	}
	if e.h == nil {
		e.h = must(sparse.NewSymmetric(e.hessianPattern, nil))
	}
	if e.known&hessianEntries == 0 {
		e.hessianValues(e.h.Values(), x, weight, y)
		e.known |= hessianEntries
	}
	e.h.MulVecTo(dst, v)
}

// hessianIsThin reports whether a product is cheaper with the Hessian's entries than by substitution.
func (e *Evaluator) hessianIsThin() bool {
	const advantage = 2 // of an entry in a plain product
	return e.lifted == nil && e.hessianPattern != nil && e.hessianPattern.NNZ() <= advantage*e.liftedSize()
}

// ParameterDerivatives sets dg and dc to the derivatives of ∇ₓ(f − yᵀc) and of c in parameter k.
// It returns that of f − yᵀc. It needs Functions.VaryParams.
func (e *Evaluator) ParameterDerivatives(dg, dc, x, y []float64, k int) float64 {
	e.weigh(x, 1, y)
	e.tangent = zeroed(e.tangent, len(e.slots))
	e.tangent[int(e.vars)+k] = 1
	e.push(ofIntermediates)
	copy(dc, e.push(ofConstraints))
	e.curve(dg)
	return e.adjoint[int(e.vars)+k]
}

// direct sets the intermediates' tangents to their derivatives along v.
func (e *Evaluator) direct(v []float64) {
	e.tangent = zeroed(e.tangent, len(e.slots))
	copy(e.tangent[:e.vars], v)
	e.push(ofIntermediates)
}

// push adds to a group's tangents what the slots before them pass on, and returns them.
func (e *Evaluator) push(g group) []float64 {
	e.rows[g].push(e.tangent, e.partials(g), e.vars)
	return e.rows[g].of(e.tangent)
}

// curve sets dst to [I; G]ᵀ·Ĥ times the tangents, which is the derivative of the Lagrangian's gradient along them.
func (e *Evaluator) curve(dst []float64) {
	second, sums, t := e.curvatures(), e.clearedScratch(), e.tangent
	for i := range len(e.curvature.start) - 1 {
		row := e.curvature.vector(i, second)
		for k, j := range row.index {
			sums[i] += strong(row.values[k], t[j])
			if int(j) != i {
				sums[j] += strong(row.values[k], t[i])
			}
		}
	}
	copy(dst, sums[:e.vars])
	e.pull(dst, sums, ofIntermediates)
}
