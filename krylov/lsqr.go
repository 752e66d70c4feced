package krylov

import (
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// LSQR sets x to a minimizer of ‖Ax − b‖, or of the weighted and damped form in
// [Settings], by Paige and Saunders's method: in exact arithmetic, CG on the
// normal equations. From a zero start, unpreconditioned, it finds the shortest.
func LSQR(ctx context.Context, x []float64, a Transposable, b []float64, s *Settings) (Result, error) {
	return new(Workspace).LSQR(ctx, x, a, b, s)
}

// LSQR is the function [LSQR], with w's memory.
func (w *Workspace) LSQR(ctx context.Context, x []float64, a Transposable, b []float64, s *Settings) (Result, error) {
	w.open(ctx, x, b, s)
	if err := w.settings.check(x, a, b); err != nil {
		return Result{}, err
	}
	return w.run(func() Status { return w.lsqr(a) })
}

// lsqr rotates the lower bidiagonal matrix of the α and β into an upper one, of
// the ρ and θ, and its right-hand side into the φ.
func (w *Workspace) lsqr(a Transposable) Status {
	var p bidiagonal
	status := p.begin(w, a)
	d := w.direction()
	rhoBar, phiBar, theta := p.alpha, p.beta, 0.0
	for status == running {
		status = p.left()
		if status != running {
			break
		}
		c, s, rho := rotation(rhoBar, p.beta)
		// d ← (v − θd)/ρ, x ← x + φd
		cut := w.turnAndMove(d, preconditioned(&p.g), simd.Recurrence{V: 1 / (p.alpha * rho), D: -theta / rho, Step: w.stride() * c * phiBar})
		if cut {
			return p.endAtBoundary()
		}
		status = p.right()
		if status != running {
			break
		}
		theta, rhoBar, phiBar = s*p.alpha, -c*p.alpha, s*phiBar
		status = w.step(phiBar, math.Abs(phiBar*rhoBar))
	}
	return status
}
