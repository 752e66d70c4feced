package model

import (
	"math"

	"github.com/saddle/saddle/internal/ad"
)

// Func is a function of your own, for [Call]. It returns its value at x, sets gradient[i] to ∂f/∂xᵢ, and
// sets hessian[i*(i+1)/2+j] to ∂²f/∂xᵢ∂xⱼ for j ≤ i. The two arrive zeroed, and it must keep none of the
// three slices. Where it is undefined it returns NaN, and the solver shortens its step.
//
// One solve calls it from one goroutine at a time, and never with an x that holds a NaN.
// It is called in a branch of an [If] that is not taken, too.
type Func func(gradient, hessian, x []float64) float64

// Call returns f applied to the arguments. [nlp.CheckDerivatives] on the model's problem tests f's derivatives.
func Call(f Func, args ...Expr) Expr {
	m := owner(args...)
	switch {
	case f == nil:
		if m != nil {
			m.failf("Call needs a function, and was given nil")
		}
		return Const(math.NaN())
	case m == nil:
		return Const(ad.Func(f).Fold(Values(nil, args)))
	}
	refs := make([]ad.Ref, len(args))
	for k, e := range args {
		refs[k] = m.ref(e)
	}
	return Expr{model: m, ref: m.graph.Call(ad.Func(f), refs...)}
}
