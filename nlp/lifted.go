package nlp

import (
	"reflect"

	"github.com/saddle/saddle/sparse"
)

// LiftedHessian gives H = ∇²(weight·f − yᵀc) as a [kkt.Lifted]: a matrix that is dense in x, such as
// a sparse one plus one of low rank, and sparse once k intermediate quantities are named beside x.
type LiftedHessian struct {
	// Outer is lower triangular, of order n + k.
	Outer *sparse.Pattern
	// Links is k × (n + k). Its row i has entries only in the columns before n + i.
	Links *sparse.Pattern
	// Values sets the entries of both, in the order of their patterns.
	Values func(outer, links, x []float64, weight float64, y []float64)
}

// A liftedOffer is a lifted Hessian, with the code of the two callbacks that it was offered beside.
type liftedOffer struct {
	form             *LiftedHessian
	entries, product uintptr
}

// SetLiftedHessian offers another form of the Hessian, which [kkt.LDL] then factorizes in place of
// its entries, and so does any other direct back end if the problem has no Hessian.
//
// The problem must have a HessianProduct too. The offer lapses once that field or Hessian is
// another function, and a solve passes over a form that disagrees with HessianProduct at the
// start. So a caller who wraps or removes a model's callbacks need not know of it.
func (p *Problem) SetLiftedHessian(h *LiftedHessian) { p.lifted = p.offer(h) }

// LiftedHessian returns the form that is on offer, or nil.
func (p *Problem) LiftedHessian() *LiftedHessian {
	if p.lifted != p.offer(p.lifted.form) {
		return nil
	}
	return p.lifted.form
}

func (p *Problem) offer(h *LiftedHessian) liftedOffer {
	return liftedOffer{h, reflect.ValueOf(p.Hessian).Pointer(), reflect.ValueOf(p.HessianProduct).Pointer()}
}
