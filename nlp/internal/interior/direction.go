package interior

import (
	"context"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/boundary"
	"github.com/saddle/saddle/simd"
)

// accuracy returns what the barrier method asks of an iterative back end. A quasi-Newton step is itself right to no more than a few digits.
func (s *Stepper) accuracy() kkt.Accuracy {
	const newton, quasiNewton = 1e-8, 1e-3
	if s.env.Frugal() {
		return kkt.Accuracy{Tolerance: quasiNewton, Descent: true}
	}
	return kkt.Accuracy{Tolerance: newton, Descent: true}
}

// direction factorizes the system at the iterate, and computes the step that aims each gₖzₖ at goal.
func (s *Stepper) direction(ctx context.Context, goal float64) error {
	return s.shiftedDirection(ctx, goal, 0)
}

// shiftedDirection is direction with a shift of at least ρ.
func (s *Stepper) shiftedDirection(ctx context.Context, goal, rho float64) error {
	now, n := s.now, s.env.N
	clear(s.sigma)
	for k, b := range s.bounds {
		s.sigma[b.index] += now.z[k] / now.gap[k]
		s.target[k] = goal
	}
	for i, sigma := range s.sigma[n:] {
		s.sigmaY[i] = 0
		if sigma > 0 {
			s.sigmaY[i] = 1 / sigma
		}
	}
	s.holdAtEdge()
	s.system = kkt.System{H: s.env.Hessian.At(now.Point, now.y), J: now.J, SigmaX: s.sigma[:n], SigmaY: s.sigmaY, Rho: rho, Delta: s.penalty}
	s.weighShift()
	s.setRightHandSide(goal)
	s.convex.used = false
	if s.penalty == 0 {
		if found, err := s.convexDirection(ctx, goal); found || err != nil {
			return err
		}
		return s.solveExact(ctx)
	}
	if _, err := s.corrector.Solve(ctx, s.env.Backend, &s.system, s.dw[:n], s.dy, s.a[:n], s.b, s.accuracy()); err != nil {
		return err
	}
	if s.system.Delta != s.penalty {
		s.penalty = s.system.Delta
		return s.resolve(ctx, goal)
	}
	return s.recover(ctx)
}

// solveExact computes the step of the system, which has no penalty.
func (s *Stepper) solveExact(ctx context.Context) error {
	n := s.env.N
	if _, err := s.corrector.SolveExact(ctx, s.env.Backend, &s.system, s.dw[:n], s.dy, s.a[:n], s.b, s.accuracy()); err != nil {
		return err
	}
	return s.recover(ctx)
}

// approximate reports whether the system has the convex Hessian, or holds variables at an edge.
func (s *Stepper) approximate() bool { return s.convex.used || s.edge.holds }

// modified reports whether the direction is not Newton's, for those reasons or for a shift.
func (s *Stepper) modified() bool { return s.system.Rho > 0 || s.approximate() }

// AbandonApproximation reports whether the direction came from an approximate system. If so, the next one will not.
func (s *Stepper) AbandonApproximation() bool {
	was := s.approximate()
	if s.convex.used {
		s.convex.fail()
	}
	return was
}

// Recenter computes the step for the present μ with the factors of the last direction.
func (s *Stepper) Recenter(ctx context.Context) error { return s.correct(ctx, 0) }

// correct is Recenter that also makes up for the given share of the last direction's ΔgₖΔzₖ.
func (s *Stepper) correct(ctx context.Context, share float64) error {
	s.pairs().Aim(s.target, s.mu, share)
	return s.resolve(ctx, s.mu)
}

func (s *Stepper) resolve(ctx context.Context, mu float64) error {
	s.setRightHandSide(mu)
	return s.solveAgain(ctx)
}

// refineMultipliers adds Δy to y and solves again, with the proximal term centred on the last Δx. That removes both
// things that the first solve leaves of the Lagrangian's gradient: the rounding of a large Δy, and the shift's ρΔx.
func (s *Stepper) refineMultipliers(ctx context.Context) error {
	now, n := s.now, s.env.N
	simd.Axpy(now.y, 1, s.dy)
	now.LagrangianGradient(now.gradL, now.y)
	s.setRightHandSide(s.mu)
	simd.Axpy(s.a[:n], s.system.Rho, s.dw[:n])
	return s.solveAgain(ctx)
}

func (s *Stepper) solveAgain(ctx context.Context) error {
	n := s.env.N
	if _, err := kkt.SolveAgain(ctx, s.env.Backend, s.dw[:n], s.dy, s.a[:n], s.b, s.accuracy()); err != nil {
		return err
	}
	return s.recover(ctx)
}

func (s *Stepper) setRightHandSide(mu float64) {
	now, n := s.now, s.env.N
	simd.ScaleTo(s.a[:n], -1, now.gradL)
	simd.ScaleTo(s.a[n:], -1, now.y)
	for k, b := range s.bounds {
		s.a[b.index] += b.sign * (s.target[k]/now.gap[k] - mu*b.damping)
	}
	simd.Axpby(s.b, -1, now.r, -s.penalty, now.y)
	simd.AddMul(s.b, s.sigmaY, s.a[n:])
}

// recover completes the direction from the solution (Δx, −Δy).
func (s *Stepper) recover(ctx context.Context) error {
	now, n := s.now, s.env.N
	// A large Δy may only reflect dependent rows with inconsistent linearizations, and would wreck the next Hessian.
	if s.penalty == 0 && simd.NormInf(s.dy) > s.multiplierUnit() {
		if err := s.corrector.Purify(ctx, s.env.Backend, &s.system, s.dw[:n], s.dy, s.a[:n], s.b, s.accuracy()); err != nil {
			return err
		}
	}
	for i, v := range s.dy {
		s.dw[n+i], s.dy[i] = s.sigmaY[i]*(s.a[n+i]+v), -v
	}
	for k, dgap := range s.gapChanges(s.dgap, s.dw) {
		s.dz[k] = boundary.Partner(s.target[k], now.gap[k], now.z[k], dgap)
	}
	return nil
}

// slope returns the derivative of φ along the direction.
func (s *Stepper) slope() float64 {
	barrier := 0.0
	for k, b := range s.bounds {
		barrier += (b.damping - 1/s.now.gap[k]) * b.sign * s.dw[b.index]
	}
	return simd.Dot(s.now.G, s.dw[:s.env.N]) + s.mu*barrier
}

// residualSlope returns the derivative of r along the direction.
func (s *Stepper) residualSlope() []float64 {
	n := s.env.N
	s.now.J.MulVecTo(s.dr, s.dw[:n])
	simd.Axpy(s.dr, -1, s.dw[n:])
	return s.dr
}

// pairs returns the iterate's gaps and their multipliers, with the direction.
func (s *Stepper) pairs() *boundary.Pairs {
	return &boundary.Pairs{Gap: s.now.gap, Z: s.now.z, DGap: s.dgap, DZ: s.dz}
}

// gapChanges sets dst to what the step dw adds to each gap, and returns it.
func (s *Stepper) gapChanges(dst, dw []float64) []float64 {
	for k, b := range s.bounds {
		dst[k] = b.sign * dw[b.index]
	}
	return dst
}

// tau is the largest fraction of a gap, or of a z, that one step may take.
func (s *Stepper) tau() float64 {
	const margin = 1e-12 // a smaller rest would be mostly rounding
	return boundary.Fraction(s.mu, margin)
}

// primalLimit returns the longest step, at most 1, that those changes of the gaps allow.
func (s *Stepper) primalLimit(dgap []float64) float64 {
	return boundary.Longest(s.now.gap, dgap, s.tau(), 1)
}
