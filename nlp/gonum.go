package nlp

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

// FromGonum returns the problem of minimizing p from start. The caller may add bounds and constraints to it.
//
// Without p.Grad the gradient comes from finite differences. As p.Hess knows nothing of the constraints,
// it is used only while [Problem.Linear] marks every one of them, and the caller sets no other Hessian.
// A solve does not call p.Status: [Settings.Progress] or the context stops it.
func FromGonum(p optimize.Problem, start []float64) *Problem {
	out := &Problem{Start: slices.Clone(start), Objective: p.Func, Gradient: p.Grad}
	if p.Func == nil {
		out.Validate = func(*Problem) error { return errors.New("the optimize.Problem has no Func") }
	}
	if p.Hess == nil {
		return out
	}
	var h *mat.SymDense
	out.objectiveHessian = func(values, x []float64, weight float64, _ []float64) {
		if h == nil {
			h = mat.NewSymDense(len(x), nil)
		}
		h.Zero()
		p.Hess(h, x)
		for i := range x {
			for j := range i + 1 {
				values[j] = weight * h.At(i, j)
			}
			values = values[i+1:]
		}
	}
	return out
}
