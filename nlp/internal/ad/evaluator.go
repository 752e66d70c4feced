package ad

import (
	"bytes"
	"fmt"
	"unsafe"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Evaluator runs a Program. It remembers the last point, so that calls at one point share their
// work, and only its first products allocate. It serves one goroutine at a time.
type Evaluator struct {
	*Program
	state  state
	params *[]float64 // the caller's, read at every call
	known  facts

	weights                     []float64 // of the objective and the constraints in the Lagrangian
	y                           []float64 // the multipliers that they came from
	adjoint                     []float64 // of the Lagrangian, for each slot
	jacobianGrads, hessianGrads gradientState
	pairs                       []float64 // the Hessian's coefficients

	// The first product that needs one of these makes it, for most solves take no products.
	tangent, scratch []float64 // for each slot
	j                *sparse.CSR
	h                *sparse.Symmetric
}

// facts are the results that hold at the current point and multipliers.
type facts uint8

const (
	objectiveSlots facts = 1 << iota
	constraintSlots
	jacobianEntries
	adjoints
	hessianEntries

	allSlots = objectiveSlots | constraintSlots
)

// NewEvaluator returns an evaluator that takes the parameters' values from the start of *params.
func (p *Program) NewEvaluator(params *[]float64) *Evaluator {
	t, m := &p.tape, len(p.constraints.constant)
	e := &Evaluator{
		Program: p, state: newState(t), params: params,
		weights: make([]float64, 1+m), y: make([]float64, m), adjoint: make([]float64, t.slots()),
	}
	dense := make([]float64, t.vars)
	e.jacobianGrads.dense = dense
	if j := p.jacobian; j != nil && j.grads != nil {
		e.jacobianGrads = newGradientState(j.grads, t, dense)
	}
	if h := p.hessian; h != nil {
		e.hessianGrads, e.pairs = newGradientState(h.grads, t, dense), make([]float64, h.pairs)
	}
	return e
}

// Install sets a problem's callbacks, patterns and linearity flags.
func (e *Evaluator) Install(p *nlp.Problem) {
	p.Validate = e.CheckDims
	p.Objective, p.Gradient, p.HessianProduct = e.Objective, e.gradient, e.hessianProduct
	if e.hessian != nil {
		p.Hessian, p.HessianPattern = e.hessianValues, e.hessian.pattern
	}
	if len(e.y) == 0 {
		return
	}
	p.Constraints, p.Linear = e.constraintValues, e.linear()
	p.JacobianProduct, p.JacobianTransProduct = e.jacobianProduct, e.jacobianTransProduct
	if e.jacobian != nil {
		p.Jacobian, p.JacobianPattern = e.jacobianValues, e.jacobian.pattern
	}
}

// CheckDims refuses a problem whose caller has added or removed variables or constraints.
func (e *Evaluator) CheckDims(p *nlp.Problem) error {
	if n, m := p.Dims(); n != int(e.tape.vars) || m != len(e.y) {
		return fmt.Errorf("it has %d variables and %d constraints, and its model has %d and %d", n, m, e.tape.vars, len(e.y))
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

// moveTo makes x the current point, and computes the wanted slots there.
func (e *Evaluator) moveTo(x []float64, want facts) {
	s := &e.state
	if moved, changed := refresh(s.value[:s.vars], x), refresh(s.value[s.vars:s.inputs], (*e.params)[:s.inputs-s.vars]); moved || changed {
		e.known = 0
	}
	if s.branches || s.shared && want&constraintSlots != 0 {
		want = allSlots
	}
	missing := want &^ e.known
	if missing&objectiveSlots != 0 {
		s.forward(mark{}, s.split)
	}
	if missing&constraintSlots != 0 {
		s.forward(s.split, s.end())
	}
	if missing != 0 && s.branches {
		s.prune(e.objective.roots, e.constraints.roots)
	}
	e.known |= want
}

// weigh makes weight·f − yᵀc the current Lagrangian, and computes its adjoints at x.
func (e *Evaluator) weigh(x []float64, weight float64, y []float64) {
	e.moveTo(x, allSlots)
	if !refresh(e.y, y) && weight == e.weights[0] && e.known&adjoints != 0 {
		return
	}
	e.weights[0] = weight
	simd.ScaleTo(e.weights[1:], -1, y)
	clear(e.adjoint)
	e.objective.seed(e.adjoint, e.weights[:1])
	e.constraints.seed(e.adjoint, e.weights[1:])
	e.state.reverseWeighted(e.adjoint)
	e.known = e.known&^hessianEntries | adjoints
}

// Objective returns f(x).
func (e *Evaluator) Objective(x []float64) float64 {
	e.moveTo(x, objectiveSlots)
	var f [1]float64
	e.objective.values(f[:], e.state.value)
	return f[0]
}

func (e *Evaluator) gradient(g, x []float64) {
	e.moveTo(x, objectiveSlots)
	s := &e.state
	e.known &^= adjoints
	clear(e.adjoint[:int(s.inputs)+s.split.code])
	e.objective.pull(e.adjoint, s.value, []float64{1})
	s.reverse(e.adjoint, s.split.edges)
	copy(g, e.adjoint[:s.vars])
}

func (e *Evaluator) constraintValues(c, x []float64) {
	e.moveTo(x, constraintSlots)
	e.constraints.values(c, e.state.value)
}

func (e *Evaluator) jacobianValues(values, x []float64) {
	e.moveTo(x, constraintSlots)
	e.jacobian.values(values, &e.constraints, &e.state, &e.jacobianGrads)
}

func (e *Evaluator) hessianValues(values, x []float64, weight float64, y []float64) {
	e.weigh(x, weight, y)
	e.hessianGrads.update(e.state.partial)
	e.hessian.coefficients(e.pairs, e)
	e.hessian.values(values, e.pairs, &e.hessianGrads)
}
