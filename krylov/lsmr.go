package krylov

import (
	"context"
	"math"

	"github.com/saddle/saddle/simd"
)

// LSMR solves the problem of [LSQR] by Fong and Saunders's method: in exact
// arithmetic, MINRES on the normal equations. Their residual falls at each step,
// so it is the safer of the two to stop early.
func LSMR(ctx context.Context, x []float64, a Transposable, b []float64, s *Settings) (Result, error) {
	return new(Workspace).LSMR(ctx, x, a, b, s)
}

// LSMR is the function [LSMR], with w's memory.
func (w *Workspace) LSMR(ctx context.Context, x []float64, a Transposable, b []float64, s *Settings) (Result, error) {
	w.open(ctx, x, b, s)
	if err := w.settings.check(x, a, b); err != nil {
		return Result{}, err
	}
	return w.run(func() Status { return w.lsmr(a) })
}

// lsmr rotates the bidiagonal matrix into an upper one R, of the ρ and θ, and
// then Rᵀ into another, of the ρ̄ and θ̄, with the right-hand side ζ.
func (w *Workspace) lsmr(a Transposable) Status {
	var p bidiagonal
	status := p.begin(w, a)
	h, hBar := w.direction(), w.direction()
	var (
		alphaBar, zetaBar = p.alpha, p.alpha * p.beta
		cBar, sBar        = 1.0, 0.0
		rho, theta        = 1.0, 0.0
		residual          = lsmrResidual{outside: p.beta, rho: 1}
	)
	for status == running {
		w.turn(h, 1/p.alpha, preconditioned(&p.g), -theta/rho) // h ← v − (θ/ρ)h
		status = p.left()
		if status == running {
			status = p.right()
		}
		if status != running {
			break
		}
		var c, s, rhoBar float64
		c, s, rho = rotation(alphaBar, p.beta)
		theta, alphaBar = s*p.alpha, c*p.alpha
		thetaBar := sBar * rho
		cBar, sBar, rhoBar = rotation(cBar*rho, theta)
		zeta := cBar * zetaBar
		zetaBar *= -sBar

		// h̄ ← (h/ρ − θ̄h̄)/ρ̄, x ← x + ζh̄
		cut := w.turnAndMove(hBar, h, simd.Recurrence{V: 1 / (rho * rhoBar), D: -thetaBar / rhoBar, Step: w.stride() * zeta})
		if cut {
			return p.endAtBoundary()
		}
		status = w.step(residual.next(c, s, thetaBar, rhoBar, zeta), math.Abs(zetaBar))
	}
	return status
}

// lsmrResidual follows ‖r‖ by a third sequence of rotations, after which all but
// two components of the rotated residual vanish.
type lsmrResidual struct {
	outside, inside float64 // the last two components of the rotated right-hand side
	rho, theta      float64 // the last entries of the third bidiagonal matrix
	tau, zeta       float64 // the last settled unknown of its system, and the last right-hand side
}

func (r *lsmrResidual) next(c, s, thetaBar, rhoBar, zeta float64) float64 {
	cTilde, sTilde, rhoTilde := rotation(r.rho, thetaBar)
	r.tau = (r.zeta - r.theta*r.tau) / rhoTilde
	r.rho, r.theta, r.zeta = cTilde*rhoBar, sTilde*rhoBar, zeta
	r.inside, r.outside = cTilde*c*r.outside-sTilde*r.inside, -s*r.outside
	return math.Hypot(r.inside-(zeta-r.theta*r.tau)/r.rho, r.outside)
}
