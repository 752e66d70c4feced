package ad

import "github.com/saddle/saddle/sparse"

// A Krylov method multiplies thousands of times at one point. So a product uses the matrix's
// entries, computed once, where they are planned and few. Otherwise it sweeps the tape's stored
// partial derivatives, at a cost that does not depend on how dense the matrix is.

func (e *Evaluator) jacobianAt(x []float64) *sparse.CSR {
	if e.j == nil {
		e.j, _ = sparse.NewCSR(e.jacobian.pattern, nil)
	}
	if e.moveTo(x, constraintSlots); e.known&jacobianEntries == 0 {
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
	e.moveTo(x, allSlots)
	e.direct(v)
	e.constraints.push(dst, e.state.value, e.tangent)
}

func (e *Evaluator) jacobianTransProduct(dst, x, w []float64) {
	if e.jacobian != nil {
		e.jacobianAt(x).MulTransVecTo(dst, w)
		return
	}
	e.moveTo(x, allSlots)
	e.prepareSweeps()
	clear(e.scratch)
	e.constraints.pull(e.scratch, e.state.value, w)
	e.state.reverseWeighted(e.scratch)
	copy(dst, e.scratch[:e.state.vars])
}

func (e *Evaluator) hessianProduct(dst, x []float64, weight float64, y, v []float64) {
	e.weigh(x, weight, y)
	if !e.hessianIsThin() {
		e.direct(v)
		e.curve(dst)
		return
	}
	if e.h == nil {
		e.h, _ = sparse.NewSymmetric(e.hessian.pattern, nil)
	}
	if e.known&hessianEntries == 0 {
		e.hessianValues(e.h.Values(), x, weight, y)
		e.known |= hessianEntries
	}
	e.h.MulVecTo(dst, v)
}

// hessianIsThin reports whether a product is cheaper with the Hessian's entries than by sweeps.
func (e *Evaluator) hessianIsThin() bool {
	t, h := &e.tape, e.hessian
	return h != nil && h.pattern.NNZ()/2 <= 2*len(t.edges)+len(t.bends)+len(h.products)+t.slots()
}

func (e *Evaluator) prepareSweeps() {
	if e.tangent == nil {
		e.tangent, e.scratch = make([]float64, e.tape.slots()), make([]float64, e.tape.slots())
	}
}

// ParameterDerivatives sets dg and dc to the derivatives of ∇ₓ(f − yᵀc) and of c in parameter k.
// It returns that of f − yᵀc.
func (e *Evaluator) ParameterDerivatives(dg, dc, x, y []float64, k int) float64 {
	e.weigh(x, 1, y)
	s := &e.state
	e.prepareSweeps()
	clear(e.tangent[:s.inputs])
	e.tangent[int(s.vars)+k] = 1
	s.tangents(e.tangent)
	e.constraints.push(dc, s.value, e.tangent)
	e.curve(dg)
	return e.adjoint[int(s.vars)+k]
}

// direct sets the tangents to the slots' derivatives along v.
func (e *Evaluator) direct(v []float64) {
	s := &e.state
	e.prepareSweeps()
	copy(e.tangent[:s.vars], v)
	clear(e.tangent[s.vars:s.inputs])
	s.tangents(e.tangent)
}

// curve sets dst to the derivative of the Lagrangian's gradient along the tangents. In the notation
// of hessian.go that is Σ ū·h·(ḃ∇a + ȧ∇b), which one reverse sweep adds up.
func (e *Evaluator) curve(dst []float64) {
	s, tangent, sums := &e.state, e.tangent, e.scratch
	clear(sums)
	for k, b := range s.bends {
		if w := e.adjoint[b.owner]; w != 0 {
			w *= s.second[k]
			sums[b.a] += times(tangent[b.b], w)
			sums[b.b] += times(tangent[b.a], w)
		}
	}
	curveProducts(sums, tangent, e.objective.products, e.weights[:1])
	curveProducts(sums, tangent, e.constraints.products, e.weights[1:])
	s.reverseWeighted(sums)
	copy(dst, sums[:s.vars])
}

func curveProducts(dst, v []float64, products []product, weights []float64) {
	for k := range products {
		p := &products[k]
		w := weights[p.row] * p.coef
		dst[p.i] += w * v[p.j]
		dst[p.j] += w * v[p.i]
	}
}
