package interior

// Far from the solution of a fit, the residuals' own curvature makes the Hessian indefinite, and the shift that mends it
// shortens every component of the step. Or a robust loss makes it nearly singular, and the search cuts each step to a sliver.
// So where the program offers a convex Hessian, as that of Gauss and Newton is, that is the first answer to both.
// The exact one is tried again whenever progress slows, and so takes the last steps unless the residuals vanish.

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/simd"
)

// convexSteps is the record of the two Hessians in a solve.
type convexSteps struct {
	used                        bool // the convex one gave the present direction
	withoutConvex, withoutExact pause
}

// A pause is a number of systems for which a Hessian is not tried. Each is twice
// as long as the last, so that one that is of no use costs few factorizations.
type pause struct{ left, length int }

func (p *pause) begin() {
	p.length = 2*p.length + 1
	p.left = p.length
}

// skips reports whether the present system falls in the pause, and counts it.
func (p *pause) skips() bool {
	if p.left == 0 {
		return false
	}
	p.left--
	return true
}

// fail notes that the convex Hessian gave no step.
func (c *convexSteps) fail() {
	c.used, c.withoutExact.left = false, 0
	c.withoutConvex.begin()
}

// reviewStep gives the exact Hessian a pause if the search has had to halve its step more than once, or while the convex
// one does well. With curved rows a search tells little of either.
func (s *Stepper) reviewStep() {
	// This share of f is the test of R. Fletcher and C. Xu, "Hybrid methods for nonlinear least squares", IMA J. Numer. Anal. 7 (1987).
	const fast = 0.2
	switch c := &s.convex; {
	case s.penalty > 0 || !s.env.AllLinear() || c.withoutConvex.left > 0:
	case c.used && s.backtracks == 0 && s.now.F-s.trial.F > fast*math.Abs(s.now.F):
		c.withoutExact.left = max(c.withoutExact.left, 1)
	case s.modified():
	case s.backtracks > 1:
		c.withoutExact.begin()
	default:
		c.withoutExact.length /= 2
	}
}

// convexDirection solves the system as it stands, or else with the convex Hessian. If it reports
// that neither gave a direction, the system is as it was, and may need a shift.
func (s *Stepper) convexDirection(ctx context.Context, goal float64) (found bool, err error) {
	source, offered := hessian.WithConvex(s.env.Hessian)
	if !offered || s.convex.withoutConvex.skips() {
		return false, nil
	}
	now, n, exact := s.now, s.env.N, s.system
	if !s.convex.withoutExact.skips() {
		_, err := s.corrector.SolveUnshifted(ctx, s.env.Backend, &s.system, s.dw[:n], s.dy, s.a[:n], s.b, s.accuracy())
		if err == nil {
			return true, s.recover(ctx)
		}
		if !errors.Is(err, kkt.ErrCurvature) {
			return false, err
		}
	}

	s.system.H, s.convex.used = source.ConvexAt(now.Point, now.y), true
	s.weighShift()
	if err := s.solveExact(ctx); err != nil {
		return false, err
	}
	if !s.leaps() && (s.env.AllLinear() || s.curvatureIsRight()) {
		return true, nil
	}

	s.convex.fail()
	s.system = exact
	s.system.H = s.env.Hessian.At(now.Point, now.y)
	s.weighShift()
	s.setRightHandSide(goal)
	return false, nil
}

// leaps reports whether the step is far longer than x is large. Where a model's values are tiny,
// so is the convex Hessian, and its step would land on a plateau on which they underflow.
func (s *Stepper) leaps() bool {
	const far = 100 // as for the first trust region of Moré's method
	size := 0.0
	for j, x := range s.now.X {
		size = max(size, s.env.Size(j, x))
	}
	return simd.NormInf(s.dw[:s.env.N]) > far*size
}

// curvatureIsRight reports whether the system's curvature along the step is about what the Lagrangian shows at its end.
// A line search cannot tell that where the rows are curved: it takes steps that only crawl along them, or that leave them far behind.
func (s *Stepper) curvatureIsRight() bool {
	const tolerance = 0.5 // within this, each step at least halves the error along it
	now, trial, n := s.now, s.trial, s.env.N
	alpha := s.primalLimit(s.dgap)
	if !s.evaluate(s.dw, alpha, alpha) {
		return false
	}
	dx, product := s.dw[:n], s.workW[:n]
	remainder := trial.F - now.F - alpha*simd.Dot(now.gradL, dx) // of the Lagrangian, beyond its linear part
	for i, y := range now.y {
		remainder -= y * (trial.C[i] - now.C[i])
	}
	s.system.H.MulVecTo(product, dx)
	shown, modelled := 2*remainder/(alpha*alpha), simd.Dot(dx, product)
	barrier := 0.0
	for j, d := range s.dw {
		barrier += s.sigma[j] * d * d
	}
	return math.Abs(shown-modelled) <= tolerance*(modelled+barrier)
}
