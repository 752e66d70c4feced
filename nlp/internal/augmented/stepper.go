// Package augmented takes Newton steps on the optimality conditions of the augmented
// Lagrangian f − λᵀc + ‖c‖²/2σ of a program with equalities only. With y for λ − c/σ, they are
//
//	Φ(x, y; λ, σ) = ( g − Jᵀy, c + σ(y − λ) ) = 0,
//
// and Newton's method on them solves
//
//	[ H + ρI   Jᵀ ] [  Δx ]
//	[   J     −σI ] [ −Δy ] = −Φ.
//
// With λ = y, Φ is the program's own residual F, and the step is one of stabilized SQP.
// RegSQP and the primal-dual augmented Lagrangian methods differ only in how they choose
// λ and σ, and in when they trust a full step.
package augmented

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

// An Iterate is a differentiated point with its multipliers.
type Iterate struct {
	*program.Point
	Y     []float64
	GradL []float64 // g − Jᵀy
}

// A Stepper moves an iterate by Newton steps on Φ.
type Stepper struct {
	// Now is the iterate, and Trial the last point tried from it.
	Now, Trial *Iterate
	// Lambda and Sigma are the parameters of Φ. A singular system raises Sigma.
	Lambda []float64
	Sigma  float64

	env       *driver.Env
	system    kkt.System
	corrector kkt.Corrector
	dx, dy    []float64
	a, b      []float64 // the right-hand side
	jdx       []float64 // JΔx
	arc, arcY []float64 // the second-order correction
	proximal  float64   // the least ρ, which short steps raise
	rate      float64   // of the merit function's descent along the direction
	curved    bool      // the search follows arc
	length    float64   // Trial is this far along the direction, or NaN if it is on none
	defined   bool      // Trial's values are finite
	derived   bool      // and so are its derivatives
}

// Start returns a stepper at the attempt's start, with λ = y. A cold start gets
// least-squares multipliers, and then one step with σ = 0 if that lowers ‖F‖∞, which
// solves a convex quadratic program at once.
func Start(ctx context.Context, env *driver.Env) (*Stepper, error) {
	n, m := env.N, env.M
	s := &Stepper{
		env:    env,
		Now:    &Iterate{env.Start, env.Y, make([]float64, n)},
		Trial:  &Iterate{env.NewPoint(), make([]float64, m), make([]float64, n)},
		Lambda: make([]float64, m),
		dx:     make([]float64, n), a: make([]float64, n), arc: make([]float64, n),
		dy: make([]float64, m), b: make([]float64, m), jdx: make([]float64, m), arcY: make([]float64, m),
	}
	if !env.Warm {
		if err := env.EstimateMultipliers(ctx, s.Now.Y, s.Now.Point, s.Now.G, nil, nil, 1e3); err != nil {
			return nil, err
		}
	}
	s.Now.LagrangianGradient(s.Now.GradL, s.Now.Y)
	copy(s.Lambda, s.Now.Y)
	if err := env.Monitor.Check(ctx, s.Now.Point, s.Now.Y, s.Now.GradL, monitor.Step{}); err != nil {
		return nil, err
	}
	err := s.Direction(ctx)
	if err == nil && s.TryFullStep() && s.Trial.ResidualInf() <= s.Now.ResidualInf() && s.system.Rho == 0 && s.system.Delta == 0 {
		err = s.Accept(ctx, false)
	}
	if err != nil && !errors.Is(err, kkt.ErrInertia) && !errors.Is(err, kkt.ErrUnsupported) {
		return nil, err
	}
	copy(s.Lambda, s.Now.Y)
	return s, nil
}

// ResidualInf returns ‖F‖∞.
func (it *Iterate) ResidualInf() float64 { return max(simd.NormInf(it.GradL), simd.NormInf(it.C)) }

// ShrinkMultipliers scales y by the t ≥ 0 that minimizes ‖g − tJᵀy‖, if that is below ½. Far
// from feasibility, y = λ − c/σ is mostly penalty, and would fill H with its curvature.
func (it *Iterate) ShrinkMultipliers() {
	var along, square float64
	for j, g := range it.G {
		pull := g - it.GradL[j]
		along, square = along+g*pull, square+pull*pull
	}
	if t := max(along/square, 0); t < 0.5 {
		simd.Scale(it.Y, t)
		simd.Axpby(it.GradL, 1-t, it.G, t, it.GradL)
	}
}

// Gap returns ‖c + σ(y − λ)‖∞, the norm of the second block of Φ.
func (s *Stepper) Gap(it *Iterate) float64 {
	gap := 0.0
	for i, c := range it.C {
		gap = max(gap, math.Abs(c+s.Sigma*(it.Y[i]-s.Lambda[i])))
	}
	return gap
}

// PhiInf returns ‖Φ‖∞.
func (s *Stepper) PhiInf(it *Iterate) float64 { return max(simd.NormInf(it.GradL), s.Gap(it)) }

// Direction computes the Newton step from the iterate. An inexact solve meets RegSQP's
// termination tests, Test 1 even in an outer iteration, as a rejected step goes on to a search.
func (s *Stepper) Direction(ctx context.Context) error {
	now := s.Now
	s.system = kkt.System{H: s.env.Hessian.At(now.Point, now.Y), J: now.J, Rho: s.proximal, Delta: s.Sigma}
	accuracy := s.accuracy()
	accuracy.Descent = true
	s.setRightHandSide()
	if _, err := s.corrector.Solve(ctx, s.env.Backend, &s.system, s.dx, s.dy, s.a, s.b, accuracy); err != nil {
		return err
	}
	if s.system.Delta != s.Sigma {
		s.Sigma = s.system.Delta
		s.setRightHandSide()
		if _, err := s.env.SolveAgain(ctx, s.dx, s.dy, s.a, s.b, accuracy); err != nil {
			return err
		}
	}
	simd.Scale(s.dy, -1)
	s.length, s.curved = math.NaN(), false
	return nil
}

// accuracy is μ·min(1, σ^β₂), with the paper's μ = 0.2 and β₂ = ½. It stops short of
// what would only carry the errors far below the solve's tolerance.
func (s *Stepper) accuracy() kkt.Accuracy {
	const mu, tightest = 0.2, 1e-4
	enough := s.env.Monitor.Tolerance / s.env.Monitor.Errors.Max()
	return kkt.Accuracy{Tolerance: mu * min(1, max(math.Sqrt(s.Sigma), tightest, enough))}
}

func (s *Stepper) setRightHandSide() {
	simd.ScaleTo(s.a, -1, s.Now.GradL)
	for i, c := range s.Now.C {
		s.b[i] = -c - s.Sigma*(s.Now.Y[i]-s.Lambda[i])
	}
}

// TryFullStep sets Trial to the end of the Newton step, and reports whether the program is defined there.
func (s *Stepper) TryFullStep() bool { return s.evaluate(1) && s.differentiate() }

// evaluate puts Trial at the step length α, unless it is there, and reports whether its values are finite.
func (s *Stepper) evaluate(alpha float64) bool {
	if alpha == s.length {
		return s.defined
	}
	simd.Axpby(s.Trial.X, 1, s.Now.X, alpha, s.dx)
	simd.Axpby(s.Trial.Y, 1, s.Now.Y, alpha, s.dy)
	if s.curved {
		simd.Axpy(s.Trial.X, alpha*alpha, s.arc)
	}
	s.length, s.defined, s.derived = alpha, s.env.Evaluate(s.Trial.Point), false
	return s.defined
}

func (s *Stepper) differentiate() bool {
	if !s.derived {
		s.derived = s.env.Differentiate(s.Trial.Point) && s.Trial.LagrangianGradient(s.Trial.GradL, s.Trial.Y)
		s.defined = s.derived
	}
	return s.derived
}

// Accept moves to Trial, and returns the monitor's verdict on it.
func (s *Stepper) Accept(ctx context.Context, inner bool) error {
	step := monitor.Step{Norm: simd.NormInf(s.dx), Length: s.length, Rho: s.system.Rho, Delta: s.Sigma, Inner: inner}
	s.adaptProximal()
	s.env.Hessian.Observe(s.Now.Point, s.Trial.Point, s.Trial.Y, s.Trial.GradL)
	s.Now, s.Trial, s.length = s.Trial, s.Now, math.NaN()
	return s.env.Monitor.Check(ctx, s.Now.Point, s.Now.Y, s.Now.GradL, step)
}

// Short reports whether the search has cut the step to a small part of the direction.
func (s *Stepper) Short() bool { return s.length < 0.3 }

// adaptProximal makes ρ a trust region. A step cut to α shows a curvature 1/α times the
// model's, and ρ takes up part of the difference, so that the next direction turns towards
// steepest descent instead of failing in the same way. Full steps let it fade.
func (s *Stepper) adaptProximal() {
	const share, decay, least, most = 0.3, 10, 1e-12, 1e15
	switch {
	case s.Short():
		s.proximal = min(s.system.Rho+share*s.rate*(1/s.length-1)/simd.Dot(s.dx, s.dx), most)
	case s.length >= 1:
		s.proximal /= decay
	}
	if !(s.proximal >= least) {
		s.proximal = 0
	}
}

// Forget drops what past steps have put in the model, and reports whether there was anything.
func (s *Stepper) Forget() bool {
	damped := s.proximal > 0
	s.proximal = 0
	return s.env.Hessian.Forget() || damped
}

// Below smallSigma a stationary violation is taken for infeasibility, and below leastSigma a method gives up.
const smallSigma, leastSigma = 1e-9, 1e-20

var errPenalty = driver.Stalled("the penalty parameter vanished")

// CheckPenalty ends an attempt that has had to lower σ too far. A driver calls it
// where feasibility lags behind the minimization of the augmented Lagrangian.
func (s *Stepper) CheckPenalty() error {
	switch {
	case s.Sigma <= smallSigma && s.env.Monitor.StationaryViolation(s.Now.Point):
		return monitor.ErrInfeasible
	case s.Sigma < leastSigma:
		return errPenalty
	}
	return nil
}
