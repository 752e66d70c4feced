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

// An offer is an addition to the Hessian, with the callbacks that it was made beside.
type offer[T any] struct {
	what   T
	beside hessianCode
}

// hessianCode identifies the code of a problem's Hessian and HessianProduct.
type hessianCode struct{ entries, product uintptr }

func (p *Problem) hessianCode() hessianCode {
	return hessianCode{reflect.ValueOf(p.Hessian).Pointer(), reflect.ValueOf(p.HessianProduct).Pointer()}
}

// standing returns what is on offer, or nil if p now has other callbacks.
func (o offer[T]) standing(p *Problem) (what T) {
	if o.beside == p.hessianCode() {
		what = o.what
	}
	return what
}

// SetLiftedHessian offers another form of the Hessian, which [kkt.LDL] then factorizes in place of
// its entries, and so does any other direct back end if the problem has no Hessian.
//
// The problem must have a HessianProduct too. The offer lapses once that field or Hessian is
// another function, and a solve passes over a form that disagrees with HessianProduct at the
// start. So a caller who wraps or removes a model's callbacks need not know of it.
func (p *Problem) SetLiftedHessian(h *LiftedHessian) {
	p.lifted = offer[*LiftedHessian]{h, p.hessianCode()}
}

// LiftedHessian returns the form that is on offer, or nil.
func (p *Problem) LiftedHessian() *LiftedHessian { return p.lifted.standing(p) }

// SetConvexHessian offers an approximation of the Hessian with less negative curvature, or none, such as that of Gauss and Newton.
// Where the exact one has the wrong inertia, [Barrier] tries this before a shift. Only the exact one verifies a solution.
//
// From a call of use(true) to the next of use(false), Hessian and any lifted form must give the approximation, on
// their usual patterns. The offer lapses as that of [Problem.SetLiftedHessian] does, and nil withdraws it.
func (p *Problem) SetConvexHessian(use func(convex bool)) {
	p.convex = offer[func(bool)]{use, p.hessianCode()}
}
