package krylov

// The Lanczos process builds vₖ, orthonormal in the norm of P⁻¹, with
//
//	βₖ₊₁P⁻¹vₖ₊₁ = Avₖ − αₖP⁻¹vₖ − βₖP⁻¹vₖ₋₁.
//
// Paige and Saunders minimize the residual over their span by reducing the
// tridiagonal matrix of the α and β to a triangular R, with one reflection (c, s) at each
// step. Its column k is (εₖ, δₖ, γₖ), whence dₖ = (vₖ − δₖdₖ₋₁ − εₖdₖ₋₂)/γₖ and x += φₖdₖ.
// With γ̄ₖ the diagonal before reflection k, the residual rₖ₋₁ has
//
//	‖Arₖ₋₁‖ = ‖rₖ₋₁‖·‖(γ̄ₖ, cₖ₋₁βₖ₊₁)‖,    rₖ₋₁ᵀArₖ₋₁ = −‖rₖ₋₁‖²·cₖ₋₁γ̄ₖ,
//
// so negative curvature shows at no cost. The vectors are kept unnormalized, as
// qₖ = βₖP⁻¹vₖ, which saves a pass over memory.
//
// The recurrence for dₖ loses twice as many digits as R's condition number has. The QLP form of
// Choi, Paige and Saunders rotates R's columns to make it a lower triangular L, and the vₖ
// alike into orthonormal wₖ. Then dₖ = wₖ/Lₖₖ, with nothing lost. Since ‖Awₖ‖ = |Lₖₖ|, it also
// shows when A is singular to rounding, with wₖ for a null vector. L costs a few scalars and is always
// kept. The wₖ cost two more passes, and replace the dₖ once Lₖₖ is small.
//
// By the time that a null vector is certain, the iterates have begun to grow along it, since
// rounding has made its eigenvalue a little other than zero. So they are dropped. The Krylov
// space holds one null vector, and P⁻¹ times that is the part of b outside the range of A.
// Without this part the system is consistent, and is solved to the tolerance like any other.

import (
	"cmp"
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// qlpFrom is the |Lₖₖ|/‖A‖ from which the QLP form takes over. Until then the dₖ keep six digits.
const qlpFrom = 1e-5

// MINRES sets x to the solution of Ax = b by Paige and Saunders's minimum residual method,
// in its QLP form where need be, for a symmetric A that may be indefinite or singular. If there
// is no solution it ends with [LeastSquares]. From a zero start, x is the shortest such in the
// norm of the preconditioner's inverse.
func MINRES(ctx context.Context, x []float64, a Operator, b []float64, s *Settings) (Result, error) {
	return new(Workspace).MINRES(ctx, x, a, b, s)
}

// MINRES is the function [MINRES], with w's memory.
func (w *Workspace) MINRES(ctx context.Context, x []float64, a Operator, b []float64, s *Settings) (Result, error) {
	w.open(ctx, x, b, s)
	if err := cmp.Or(w.settings.refuseRadius(), w.settings.checkSquare(x, a, b)); err != nil {
		return Result{}, err
	}
	return w.run(func() Status { return w.minres(a) })
}

func (w *Workspace) minres(a Operator) Status {
	n, judging := len(w.x), w.settings.Tolerance > 0
	q, next := w.dual(w.settings.Preconditioner, n), w.dual(w.settings.Preconditioner, n)
	product := w.vector(n)
	d := directions{last: w.vector(n), older: w.vector(n)}
	var (
		origin []float64  // x as the cycle found it
		shadow directions // P⁻¹ times d
	)
	if judging {
		origin = w.vector(n)
		copy(origin, w.x)
	}
	if w.rank == nullSuspected {
		shadow = directions{last: w.vector(n), older: w.vector(n)}
	}
	beta, status := w.beginSquare(&q, a)
	var (
		residual      = beta
		ratio         float64 // βₖ/βₖ₋₁
		c, s          = -1.0, 0.0
		deltaBar, eps float64
		travel        float64 // the lengths of the steps, added up
		l             = corner{older: 1, last: 1}
	)
	for status == running {
		// next holds qₖ₋₁, and becomes qₖ₊₁.
		a.MulVecTo(product, q.image)
		w.calibrate(product, 0)
		alpha := w.vectors.AxpbyDot(next.value, 1/beta/w.gain, product, -ratio, q.image) / beta
		betaNext, broken := root(w.update(&next, -alpha/beta, q.value, 1))
		if broken != running {
			return broken
		}
		w.normA = max(w.normA, math.Abs(alpha), betaNext)

		delta, gammaBar := c*deltaBar+s*alpha, s*deltaBar-c*alpha
		null := math.Hypot(gammaBar, c*betaNext)
		if null == 0 && !judging {
			return LeastSquares
		}
		// The curvature of a null vector has a sign by rounding alone.
		if down := c * gammaBar; down > rounding*w.normA || down >= 0 && null > nullAccuracy*w.normA {
			w.result.Indefinite = true
			if w.settings.StopAtCurvature {
				w.residualTo(q.value, a)
				w.square(&q)
				w.result.Direction = q.image
				return NegativeCurvature
			}
		}
		column := column{eps: eps, delta: delta, beta: beta, before: l}
		eps, deltaBar = s*betaNext, -c*betaNext
		c, s, column.gamma = rotation(gammaBar, betaNext)
		l.extend(&column)
		column.qlp = d.qlp || math.Abs(l.last) <= qlpFrom*w.normA

		singular, length := judging && math.Abs(l.last) <= rounding*w.normA, w.stride()*c*residual
		if singular {
			length = 0
		} else if column.qlp {
			length /= l.last
		}
		w.advance(&d, &product, q.image, &column, length)
		if w.rank == nullSuspected {
			w.advance(&shadow, &product, q.value, &column, 0)
		}
		w.atZero = false
		if singular {
			copy(w.x, origin)
			return w.deflate(a, d.last, shadow.last, [3][]float64{product, q.value, next.value})
		}
		q, next = next, q
		travel += math.Abs(c * residual / l.last)
		beta, ratio, residual = betaNext, betaNext/beta, s*residual
		// A null vector that is right to rounding leaves so much of b outside the range. A new residual has less.
		status = w.step(residual, 0)
		if status == running && w.rank == nullRemoved && residual <= rounding*w.normA*travel {
			status = Converged
		}
	}
	if status == Converged && w.rank == nullRemoved {
		return LeastSquares
	}
	return status
}

// A column is what a step adds to R, and what that does to L.
type column struct {
	eps, delta, gamma float64
	beta              float64 // the norm of the Lanczos vector
	qlp               bool
	before            corner
	c1, s1, c2, s2    float64 // its rotations with column k − 2, and then with column k − 1
}

// A corner is the last two rows and columns of L, which later steps will yet change.
type corner struct{ older, below, last float64 }

// extend takes in the next column of R, and sets its rotations.
func (l *corner) extend(k *column) {
	k.c1, k.s1, _ = rotation(l.older, k.eps)
	k.c2, k.s2, l.older = rotation(l.last, k.c1*k.delta-k.s1*l.below)
	l.below, l.last = k.s2*k.c1*k.gamma, k.c2*k.c1*k.gamma
}

// directions are the last two of the dₖ, or in the QLP form of the wₖ.
type directions struct {
	last, older []float64
	qlp         bool
}

// advance makes the next direction from βv, and moves x by length times it. It may trade spare for another vector.
func (w *Workspace) advance(d *directions, spare *[]float64, v []float64, k *column, length float64) {
	if !k.qlp {
		w.vectors.Advance(w.x, d.older, v, d.last, simd.Recurrence{V: 1 / (k.beta * k.gamma), D: -k.eps / k.gamma, W: -k.delta / k.gamma, Step: length})
		d.last, d.older = d.older, d.last
		return
	}
	if !d.qlp { // W = DL
		d.qlp = true
		w.vectors.Axpby(d.older, k.before.older, d.older, k.before.below, d.last)
		simd.Scale(d.last, k.before.last)
	}
	w.vectors.Axpby(d.older, k.c1/k.beta, v, -k.s1, d.older)
	w.vectors.Axpby(*spare, k.c2, d.last, k.s2, d.older)
	w.vectors.Advance(w.x, d.last, d.older, nil, simd.Recurrence{V: k.c2, D: -k.s2, Step: length})
	d.older, *spare = *spare, d.older
}

// rank is what MINRES has learnt of a singular A.
type rank int

const (
	fullRank      rank = iota
	nullSuspected      // the cycle is run again, to find P⁻¹ times the null vector as well
	nullRemoved        // residuals are taken without their part outside the range
)

// deflate takes a unit null vector, and P⁻¹ times it if that is known, and has the solve go on without them.
func (w *Workspace) deflate(a Operator, null, shadow []float64, work [3][]float64) Status {
	a.MulVecTo(work[0], null)
	if w.rank == nullRemoved || w.checkColumns(a.MulVecTo, null, work[0], work[1], work[2]) == Stalled {
		w.result.Residual = math.Hypot(w.opening.scale*w.opening.residual, w.outside)
		return Stalled
	}
	w.opening.residual, w.setbacks = math.Inf(1), 0
	if w.settings.Preconditioner == nil {
		shadow = null
	}
	w.rank = nullSuspected
	if shadow != nil {
		w.rank, w.null.image, w.null.value = nullRemoved, append(w.null.image[:0], null...), append(w.null.value[:0], shadow...)
		unit := 1 / math.Sqrt(simd.Dot(null, shadow)) // the Lanczos vectors are not quite orthogonal
		simd.Scale(w.null.image, unit)
		simd.Scale(w.null.value, unit)
	}
	return running
}
