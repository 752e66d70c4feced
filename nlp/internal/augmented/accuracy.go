package augmented

import (
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/simd"
)

const (
	forcing       = 0.2  // μ of RegSQP's Tests 2 and 3, whose β₂ is ½
	descentMargin = 1e-4 // γ of its Test 1
	finestSolve   = 1e-4 // the least √σ in them: a finer solve would only cost Krylov iterations
	// loosestSolve is the share of a step's expected error that its solve may add.
	loosestSolve = 0.1
)

// accuracy returns what an iterative back end is asked for. As published, that is μ·min(1, σ^β₂), which keeps
// Newton's rate. A quasi-Newton step has no such rate to keep: it will contract the residual about as much as the last
// one did, however well it is solved. Neither need carry the errors far below the solve's tolerance.
func (s *Stepper) accuracy() kkt.Accuracy {
	enough := s.env.Monitor.Tolerance / s.env.Monitor.Errors.Max()
	switch {
	case s.published:
		return kkt.Accuracy{Tolerance: forcing * min(1, math.Sqrt(s.sigma))}
	case s.frugal:
		return kkt.Accuracy{Tolerance: loosestSolve * min(s.primalShare(), max(s.contraction, finestSolve, enough)), Plain: true}
	}
	return kkt.Accuracy{Tolerance: forcing * min(1, max(math.Sqrt(s.sigma), finestSolve, enough))}
}

// primalShare returns the share of ‖F‖ at which c would be as wrong as the iterate's worst error, or 1 if that is less.
// A solve's residual is measured beside all of F. Where ∇L has the larger units, it could otherwise exceed c itself.
func (s *Stepper) primalShare() float64 {
	dual, primal := s.Now.Residuals()
	worst := s.env.Monitor.Errors
	if primal == 0 || worst.Primal == 0 {
		return 1
	}
	share := primal / math.Hypot(dual, primal) * worst.Max() / worst.Primal
	if !(share < 1) {
		return 1
	}
	return share
}

// Frugal reports whether [StartFrugally] found the steps to be so.
func (s *Stepper) Frugal() bool { return s.frugal }

// Drag returns σ‖Δy‖² over itself plus Δxᵀ(H + ρI)Δx, for the last direction. For a step along an eigenvector of
// J(H + ρI)⁻¹Jᵀ with the eigenvalue λ, that is σ/(σ + λ): the share of the violation that σ makes it leave. It has no units.
func (s *Stepper) Drag() float64 { return s.drag }

// measureDrag returns that of a direction whose right-hand side is still in place.
func (s *Stepper) measureDrag() float64 {
	energy := simd.Dot(s.a, s.dx) + simd.Dot(s.b, s.dy) // both terms, by the two block equations
	if energy == 0 {
		return 0
	}
	return s.sigma * simd.Dot(s.dy, s.dy) / math.Abs(energy)
}

// NearlyMinimized reports whether a frugal search had little to gain along its direction, beside
// the penalty at Trial. More steps with this λ would then change little. Unlike a test on ‖∇L‖, this has no units.
func (s *Stepper) NearlyMinimized() bool {
	const little = 0.1
	return s.frugal && s.rate < little*simd.Dot(s.Trial.C, s.Trial.C)/s.sigma
}

// Shifted reports whether the last direction had a positive ρ.
func (s *Stepper) Shifted() bool { return s.system.Rho > 0 }

// FeasibleEnough reports whether a frugal stepper's iterate meets the tolerance on c.
func (s *Stepper) FeasibleEnough() bool {
	return s.frugal && s.env.Monitor.Errors.Primal <= s.env.Monitor.Tolerance
}
