package krylov

// The Lanczos process builds vₖ, orthonormal in the norm of P⁻¹, with
//
//	βₖ₊₁P⁻¹vₖ₊₁ = Avₖ − αₖP⁻¹vₖ − βₖP⁻¹vₖ₋₁.
//
// Paige and Saunders minimize the residual over their span by reducing the
// tridiagonal matrix of the α and β with one reflection (c, s) at each step. Its
// column k becomes (εₖ, δₖ, γₖ), whence dₖ = (vₖ − δₖdₖ₋₁ − εₖdₖ₋₂)/γₖ and x += φₖdₖ.
// With γ̄ₖ the diagonal before reflection k, the residual rₖ₋₁ has
//
//	‖Arₖ₋₁‖ = ‖rₖ₋₁‖·‖(γ̄ₖ, cₖ₋₁βₖ₊₁)‖,    rₖ₋₁ᵀArₖ₋₁ = −‖rₖ₋₁‖²·cₖ₋₁γ̄ₖ,
//
// so singularity and negative curvature show at no cost. The vectors are kept
// unnormalized, as qₖ = βₖP⁻¹vₖ, which saves a pass over memory.

import (
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// MINRES sets x to the solution of Ax = b by Paige and Saunders's minimum
// residual method, for a symmetric A that may be indefinite or singular. If there
// is no solution it ends with [LeastSquares], though x need not be the shortest such.
func MINRES(ctx context.Context, x []float64, a Operator, b []float64, s *Settings) (Result, error) {
	return new(Workspace).MINRES(ctx, x, a, b, s)
}

// MINRES is the function [MINRES], with w's memory.
func (w *Workspace) MINRES(ctx context.Context, x []float64, a Operator, b []float64, s *Settings) (Result, error) {
	w.open(ctx, x, b, s)
	if err := w.settings.checkSymmetric(x, a, b); err != nil {
		return Result{}, err
	}
	return w.run(func() Status { return w.minres(a) })
}

func (w *Workspace) minres(a Operator) Status {
	n := len(w.x)
	q, next := w.dual(w.settings.Preconditioner, n), w.dual(w.settings.Preconditioner, n)
	product, d, dOld := w.vector(n), w.vector(n), w.vector(n)
	beta, status := w.beginSymmetric(&q, a)
	var (
		residual      = beta
		ratio         float64 // βₖ/βₖ₋₁
		c, s          = -1.0, 0.0
		deltaBar, eps float64
	)
	for status == running {
		// next holds qₖ₋₁, and becomes qₖ₊₁.
		a.MulVecTo(product, q.image)
		alpha := w.vectors.AxpbyDot(next.value, 1/beta, product, -ratio, q.image) / beta
		betaNext, broken := root(w.update(&next, -alpha/beta, q.value, 1))
		if broken != running {
			return broken
		}
		w.normA = max(w.normA, math.Abs(alpha), betaNext)

		delta, gammaBar := c*deltaBar+s*alpha, s*deltaBar-c*alpha
		if null := math.Hypot(gammaBar, c*betaNext); null == 0 || null <= nullTolerance*w.normA && w.settings.Tolerance > 0 {
			return LeastSquares
		}
		if c*gammaBar >= 0 {
			if w.result.Indefinite = true; w.settings.StopAtCurvature {
				w.residualTo(q.value, a)
				w.square(&q)
				w.result.Direction = q.image
				return NegativeCurvature
			}
		}
		epsNext := s * betaNext
		deltaBar = -c * betaNext
		var gamma float64
		c, s, gamma = rotation(gammaBar, betaNext)

		w.vectors.Advance(w.x, dOld, q.image, d, simd.Recurrence{
			V: 1 / (beta * gamma), D: -eps / gamma, W: -delta / gamma, Step: w.scale * c * residual,
		})
		d, dOld, q, next = dOld, d, next, q
		beta, ratio, eps, residual = betaNext, betaNext/beta, epsNext, s*residual
		w.atZero = false
		status = w.step(residual, 0)
	}
	return status
}
