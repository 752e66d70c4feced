package krylov

import (
	"cmp"
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// CG sets x to the solution of Ax = b by Hestenes and Stiefel's conjugate
// gradients, for a symmetric positive definite A. Where A proves otherwise, it
// ends with [NegativeCurvature] or [Singular].
//
// With Settings.Radius it is Steihaug's truncated method for the least ½xᵀAx − bᵀx in a trust
// region. A may then be indefinite: a direction without positive curvature is followed to the [Boundary].
func CG(ctx context.Context, x []float64, a Operator, b []float64, s *Settings) (Result, error) {
	return new(Workspace).CG(ctx, x, a, b, s)
}

// CG is the function [CG], with w's memory.
func (w *Workspace) CG(ctx context.Context, x []float64, a Operator, b []float64, s *Settings) (Result, error) {
	w.open(ctx, x, b, s)
	if err := w.settings.checkSquare(x, a, b); err != nil {
		return Result{}, err
	}
	return w.run(func() Status { return w.cg(a) })
}

func (w *Workspace) cg(a Operator) Status {
	n := len(w.x)
	r, p, ap := w.dual(w.settings.Preconditioner, n), w.direction(), w.vector(n)
	norm, status := w.beginSquare(&r, a)
	w.turn(p, 1, preconditioned(&r), 0)
	rr, pp := norm*norm, norm*norm // rᵀPr and pᵀP⁻¹p
	for status == running {
		a.MulVecTo(ap, p.value)
		curvature := w.vectors.Dot(p.value, ap)
		if !finite(curvature) {
			return NotFinite
		}
		w.normA = max(w.normA, curvature/pp)
		flat := curvature <= epsilon*w.normA*pp && w.settings.Tolerance > 0
		if !w.bounded() && (curvature <= 0 || flat) {
			return w.judgeCurvature(p.value, ap, &r, curvature, pp)
		}

		alpha := math.Inf(1)
		if curvature > 0 {
			alpha = rr / curvature
		}
		step, cut := w.confine(p, w.scale*alpha)
		if cut {
			return w.endAtBoundary(p.value, ap, &r, curvature, step)
		}
		next := w.update(&r, -alpha, ap, 1) // r ← r − αAp
		_, status = root(next)
		if status != running {
			return status
		}
		beta := next / rr
		simd.Axpy(w.x, step, p.value)
		w.turn(p, 1, preconditioned(&r), beta) // p ← Pr + βp
		rr, pp = next, next+beta*beta*pp
		status = w.step(math.Sqrt(rr), 0)
	}
	return status
}

// judgeCurvature tells a null vector p from one of negative curvature. It overwrites r.
func (w *Workspace) judgeCurvature(p, ap []float64, r *dual, curvature, pp float64) Status {
	w.result.Direction = p
	copy(r.value, ap)
	w.rescale(r.value, nil)
	if curvature > 0 || w.scale*math.Sqrt(w.square(r)/pp) <= nullAccuracy*w.normA {
		return Singular
	}
	w.result.Indefinite = true
	return NegativeCurvature
}

// endAtBoundary takes the last step of CG, along p to the boundary.
func (w *Workspace) endAtBoundary(p, ap []float64, r *dual, curvature, step float64) Status {
	simd.Axpy(w.x, step, p)
	if curvature <= 0 {
		w.result.Indefinite, w.result.Direction = true, p
	}
	// A step along negative curvature may be far longer than b, so the residual is scaled anew.
	w.vectors.Axpby(r.value, w.scale, r.value, -step, ap)
	w.rescale(r.value, nil)
	norm, status := root(w.square(r))
	w.result.Iterations++
	w.note(norm, 0)
	return cmp.Or(status, Boundary)
}
