package krylov

import (
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// CG sets x to the solution of Ax = b by Hestenes and Stiefel's conjugate
// gradients, for a symmetric positive definite A. Where A proves otherwise, it
// ends with [NegativeCurvature] or [Singular].
func CG(ctx context.Context, x []float64, a Operator, b []float64, s *Settings) (Result, error) {
	return new(Workspace).CG(ctx, x, a, b, s)
}

// CG is the function [CG], with w's memory.
func (w *Workspace) CG(ctx context.Context, x []float64, a Operator, b []float64, s *Settings) (Result, error) {
	w.open(ctx, x, b, s)
	if err := w.settings.checkSymmetric(x, a, b); err != nil {
		return Result{}, err
	}
	return w.run(func() Status { return w.cg(a) })
}

func (w *Workspace) cg(a Operator) Status {
	n := len(w.x)
	r, p, ap := w.dual(w.settings.Preconditioner, n), w.vector(n), w.vector(n)
	norm, status := w.beginSymmetric(&r, a)
	copy(p, r.image)
	rr, pp := norm*norm, norm*norm // rᵀPr and pᵀP⁻¹p
	for status == running {
		a.MulVecTo(ap, p)
		curvature := w.vectors.Dot(p, ap)
		if !finite(curvature) {
			return NotFinite
		}
		w.normA = max(w.normA, curvature/pp)
		if curvature <= 0 || curvature <= epsilon*w.normA*pp && w.settings.Tolerance > 0 {
			w.result.Direction = p
			copy(r.value, ap)
			w.rescale(r.value, nil)
			if curvature > 0 || w.scale*math.Sqrt(w.square(&r)/pp) <= nullAccuracy*w.normA {
				return Singular
			}
			w.result.Indefinite = true
			return NegativeCurvature
		}

		alpha := rr / curvature
		next := w.update(&r, -alpha, ap, 1) // r ← r − αAp
		if _, status = root(next); status != running {
			return status
		}
		beta := next / rr
		simd.Axpy(w.x, w.scale*alpha, p)
		w.vectors.Axpby(p, 1, r.image, beta, p) // p ← Pr + βp
		rr, pp = next, next+beta*beta*pp
		status = w.step(math.Sqrt(rr), 0)
	}
	return status
}
