package kkt

// With G = H + Σx + ρI and D = Σy + δI, eliminating v leaves Newton's equation
// for an augmented Lagrangian, whose gradient is −ā:
//
//	(G + JᵀD⁻¹J)u = ā = a + JᵀD⁻¹b.
//
// Let (p, q) be the residual of an inexact (u, v), and w = b + Dv, which an exact
// solution makes equal to Ju. Its energy E = uᵀGu + wᵀD⁻¹w is then the curvature
// along u, and the rate of descent is
//
//	āᵀu = E + pᵀu − wᵀD⁻¹q = ½uᵀ(G + JᵀD⁻¹J)u + ½(E − qᵀD⁻¹q + 2pᵀu).
//
// Arreckx and Orban state their tests for p = 0 and Σx = Σy = ρ = 0. Here they are
//
//	Test 1:       qᵀD⁻¹q + 2|pᵀu| ≤ E/2,  and āᵀu ≥ E/4,
//	Tests 2, 3:   pᵀG⁻¹p + qᵀD⁻¹q ≤ τ²·āᵀG⁻¹ā,
//
// where the caller's tolerance τ is their μ·min(1, δ^β₂), and MINRES puts its
// preconditioner for G⁻¹. Their Test 1 leaves the margin γ·āᵀG⁻¹ā, which can
// exceed E when δ is small; the margin E/2 can always be met, and is the default.
// Neither test has a meaning where D is singular, and there the plain residual decides alone.
//
// So it does with a block C, since the tests would need (C + D)⁻¹. A solve that must give descent then goes to full
// accuracy. E has vᵀCv added, which makes it the curvature if b = 0, and no less than the curvature otherwise.

import (
	"math"

	"github.com/saddle/saddle/simd"
)

// A verdict is how a point fares in the tests.
type verdict struct {
	residualNorm float64 // relative to the right-hand side
	excess       float64 // the factor by which the residual must yet fall; at most 1 to pass
	energy       float64
}

// A judge applies the termination tests for one right-hand side.
type judge struct {
	accuracy Accuracy
	scale    float64   // ‖(a, b)‖
	rhs      []float64 // (a, b)/scale
	applies  bool      // the paper's tests have a meaning
	gradient float64   // ‖ā‖ in the norm of G⁻¹, if a test needs it
	work     []float64 // of length n, with room for m
}

// begin takes a right-hand side, whose b may be nil for zero, and sets s.best to zero.
func (j *judge) begin(s *Iterative, a, b []float64, acc Accuracy) {
	j.accuracy, j.applies = acc, false
	j.accuracy.Tolerance = max(acc.Tolerance, fullAccuracy)
	if acc.Descent && s.sys.C != nil {
		j.accuracy.Tolerance = fullAccuracy
	}
	copy(j.rhs, a)
	clear(j.rhs[len(a):])
	copy(j.rhs[len(a):], b)
	clear(s.best.x)
	j.scale = simd.Norm2(j.rhs)
	if j.scale < 1e-300 {
		s.best.verdict = verdict{}
		return
	}
	simd.Scale(j.rhs, 1/j.scale)
	copy(s.best.residual, j.rhs)
	s.best.verdict = verdict{residualNorm: 1, excess: max(1/j.accuracy.Tolerance, 2)}
	j.applies = s.regular
	if !j.applies || acc.Plain && !(acc.Descent && acc.Margin > 0) {
		return
	}
	gradient, scaled := s.trial.x[:s.n], s.trial.x[s.n:]
	clear(gradient)
	if s.sys.J != nil && simd.NormInf(b) > 0 {
		for i, d := range s.dualShift {
			scaled[i] = j.rhs[s.n+i] / d
		}
		s.sys.J.MulTransVecTo(gradient, scaled)
	}
	simd.Axpy(gradient, 1, j.rhs[:s.n])
	j.gradient = normIn(s.primal, gradient, j.work)
	j.applies = j.gradient > 0
}

// assess sets the residual and the verdict of a point.
func (j *judge) assess(s *Iterative, pt *point) {
	n := s.n
	u, v, p, q := pt.x[:n], pt.x[n:], pt.residual[:n], pt.residual[n:]
	s.sys.MulTo(p, q, u, v, j.work)
	uGu := simd.Dot(u, p) - simd.Dot(v, q)
	simd.Axpby(pt.residual, 1, j.rhs, -1, pt.residual)
	var ww, wq, qq float64
	for i, d := range s.dualShift {
		w := j.rhs[n+i] + d*v[i]
		uGu -= d * v[i] * v[i] // so far it lacked this part of vᵀJu; the part vᵀCv is left in, for E
		ww, wq, qq = ww+w*w/d, wq+w*q[i]/d, qq+q[i]*q[i]/d
	}
	pt.energy, pt.residualNorm = uGu+ww, simd.Norm2(pt.residual)
	pt.excess = pt.residualNorm / j.accuracy.Tolerance
	if j.applies && !j.accuracy.Plain {
		pt.excess = max(pt.excess, math.Hypot(normIn(s.primal, p, j.work), math.Sqrt(qq))/(j.accuracy.Tolerance*j.gradient))
	}
	if energy := math.Abs(pt.energy); j.applies && j.accuracy.Descent {
		pu := math.Abs(simd.Dot(p, u))
		if gamma := j.accuracy.Margin; gamma > 0 {
			room := max(energy-gamma*j.gradient*j.gradient, 0)
			pt.excess = max(pt.excess, math.Sqrt((qq+2*pu+leastShift)/room))
		} else {
			pt.excess = max(pt.excess, math.Sqrt(2*qq/energy+4*pu/energy), (pu+wq)/(0.75*energy))
		}
	}
	if pt.residualNorm <= fullAccuracy {
		pt.excess = 0
	}
}

// energyError returns how far below zero an energy may be without showing negative curvature. A loose
// solve that must give descent has no such allowance: Test 1 has made its error small beside the energy.
func (j *judge) energyError(s *Iterative, pt *point) float64 {
	if j.accuracy.Descent && j.applies && pt.residualNorm > fairAccuracy {
		return 0
	}
	return (pt.residualNorm + fullAccuracy) * simd.Norm2(pt.x) // it bounds both pᵀu and qᵀv
}
