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

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// A Stepper moves an iterate by Newton steps on Φ.
type Stepper struct {
	// Now is the iterate, and Trial the last point tried from it. Drivers only read them.
	Now, Trial *Iterate

	env       *run.Env
	published bool      // as in [StartPublished]
	frugal    bool      // as in [StartFrugally]
	lambda    []float64 // λ
	sigma     float64   // σ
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
	reach     float64   // the step length within which the search found the program defined
	defined   bool      // Trial's values are finite
	derived   bool      // and so are its derivatives
	blurred   bool      // the search could not tell the merit function's change from rounding

	objectiveUnit, rowUnit float64 // as in [Stepper.RowUnit]

	drag        float64 // as in [Stepper.Drag]
	contraction float64 // of ‖F‖, by the last step
	wasShort    bool    // that step
}

// Start returns a stepper at the attempt's start, with λ = y. A cold start gets
// least-squares multipliers. Then it takes one step with σ = 0 if that lowers ‖F‖∞, which
// solves a convex quadratic program at once.
func Start(ctx context.Context, env *run.Env) (*Stepper, error) {
	s := newStepper(env)
	err := s.begin(ctx, !env.Warm)
	if err != nil {
		return nil, err
	}
	err = s.Direction(ctx)
	if err == nil && s.TryFullStep() && s.Trial.ResidualInf() <= s.Now.ResidualInf() && s.system.Rho == 0 && s.system.Delta == 0 {
		err = s.Accept(ctx, false)
	}
	if err != nil && !errors.Is(err, kkt.ErrInertia) && !errors.Is(err, kkt.ErrUnsupported) {
		return nil, err
	}
	s.AdoptMultipliers()
	return s, nil
}

// StartFrugally is [Start], unless the steps will be [run.Env.Frugal]. Then it solves nothing: H starts as a
// multiple of I, so the first step holds a loose least-squares estimate of the multipliers, and can solve no program at once.
func StartFrugally(ctx context.Context, env *run.Env) (*Stepper, error) {
	if !env.Frugal() {
		return Start(ctx, env)
	}
	s := newStepper(env)
	s.frugal = true
	if kkt.AbilitiesOf(env.Backend).OwnUnits {
		s.objectiveUnit, s.rowUnit = env.CommonUnits(env.Start)
	}
	return s, s.begin(ctx, false)
}

// StartPublished returns a stepper with nothing that RegSQP's paper lacks. It takes no first
// step, takes H at λ, searches along straight lines, and raises ρ only for the inertia.
func StartPublished(ctx context.Context, env *run.Env) (*Stepper, error) {
	s := newStepper(env)
	s.published = true
	return s, s.begin(ctx, !env.Warm)
}

func newStepper(env *run.Env) *Stepper {
	n, m := env.N, env.M
	return &Stepper{
		env:    env,
		Now:    &Iterate{env.Start, env.Y, make([]float64, n)},
		Trial:  &Iterate{env.NewPoint(), make([]float64, m), make([]float64, n)},
		lambda: make([]float64, m),
		dx:     make([]float64, n), a: make([]float64, n), arc: make([]float64, n),
		dy: make([]float64, m), b: make([]float64, m), jdx: make([]float64, m), arcY: make([]float64, m),
		contraction: 1, objectiveUnit: 1, rowUnit: 1,
	}
}

// begin shows the start to the monitor, with least-squares multipliers if they are to be estimated.
func (s *Stepper) begin(ctx context.Context, estimate bool) error {
	env := s.env
	if estimate {
		if err := env.EstimateMultipliers(ctx, s.Now.Y, s.Now.Point, s.Now.G, nil, nil, math.MaxFloat64); err != nil {
			return err
		}
	}
	s.Now.LagrangianGradient(s.Now.GradL, s.Now.Y)
	s.AdoptMultipliers()
	return env.Monitor.Check(ctx, s.Now.Point, s.Now.Y, s.Now.GradL, run.Step{})
}

// Sigma returns σ. A singular system may have raised it since it was set.
func (s *Stepper) Sigma() float64 { return s.sigma }

// RowUnit returns the unit of c that the constants of a driver are meant for. It
// is 1, unless the rows have kept the user's units for the sake of a preconditioner, and those are far from ordinary.
func (s *Stepper) RowUnit() float64 { return s.rowUnit }

// ObjectiveUnit is the same for f.
func (s *Stepper) ObjectiveUnit() float64 { return s.objectiveUnit }

// SigmaUnit is that of c²/f. A flat f does not raise it, since its multipliers may be large for all that, as on a fine mesh.
func (s *Stepper) SigmaUnit() float64 {
	return s.rowUnit * s.rowUnit / max(1, s.objectiveUnit)
}

// SetSigma sets σ.
func (s *Stepper) SetSigma(sigma float64) { s.sigma = sigma }

// AdoptMultipliers sets λ ← y.
func (s *Stepper) AdoptMultipliers() { copy(s.lambda, s.Now.Y) }

// DropMultipliers sets λ ← 0.
func (s *Stepper) DropMultipliers() { clear(s.lambda) }

// ShrinkMultipliers scales the y of Now or Trial down, if it is mostly penalty.
func (s *Stepper) ShrinkMultipliers(it *Iterate) { it.shrinkMultipliers() }

// ImplyMultipliers sets the y of Now or Trial to λ − c/σ, which makes g − Jᵀy the gradient of the augmented Lagrangian.
func (s *Stepper) ImplyMultipliers(it *Iterate) {
	simd.Axpby(it.Y, 1, s.lambda, -1/s.sigma, it.C)
	it.LagrangianGradient(it.GradL, it.Y)
}

// BalancingSigma returns ‖c‖/‖λ − y‖, the σ that minimizes ‖c + σ(y − λ)‖²/σ at the iterate.
func (s *Stepper) BalancingSigma() float64 {
	return simd.Norm2(s.Now.C) / floats.Distance(s.lambda, s.Now.Y, 2)
}

// gap returns entry i of c + σ(y − λ), the second block of Φ.
func (s *Stepper) gap(it *Iterate, i int) float64 { return it.C[i] + s.sigma*(it.Y[i]-s.lambda[i]) }

// GapInf returns ‖c + σ(y − λ)‖∞.
func (s *Stepper) GapInf(it *Iterate) float64 {
	norm := 0.0
	for i := range it.C {
		norm = max(norm, math.Abs(s.gap(it, i)))
	}
	return norm
}

// PhiInf returns ‖Φ‖∞.
func (s *Stepper) PhiInf(it *Iterate) float64 { return max(simd.NormInf(it.GradL), s.GapInf(it)) }

// Direction computes the Newton step from the iterate. An inexact solve meets RegSQP's Tests 1
// and 2, so that the step is one of descent.
func (s *Stepper) Direction(ctx context.Context) error {
	accuracy := s.accuracy()
	accuracy.Descent = true
	if s.published {
		accuracy.Margin = descentMargin
	}
	return s.solve(ctx, accuracy)
}

// Extrapolation is Direction for a step that no search will follow, and that needs Test 3 alone.
func (s *Stepper) Extrapolation(ctx context.Context) error { return s.solve(ctx, s.accuracy()) }

func (s *Stepper) solve(ctx context.Context, accuracy kkt.Accuracy) error {
	y := s.Now.Y
	if s.published {
		y = s.lambda
	}
	s.system = kkt.System{H: s.env.Hessian.At(s.Now.Point, y), J: s.Now.J, Rho: s.proximal, Delta: s.sigma}
	s.setRightHandSide()
	if _, err := s.corrector.Solve(ctx, s.env.Backend, &s.system, s.dx, s.dy, s.a, s.b, accuracy); err != nil {
		return err
	}
	if s.system.Delta != s.sigma {
		s.sigma = s.system.Delta
		s.setRightHandSide()
		if _, err := kkt.SolveAgain(ctx, s.env.Backend, s.dx, s.dy, s.a, s.b, accuracy); err != nil {
			return err
		}
	}
	simd.Scale(s.dy, -1)
	s.length, s.reach, s.curved, s.blurred, s.drag = math.NaN(), 1, false, false, s.measureDrag()
	return nil
}

func (s *Stepper) setRightHandSide() {
	simd.ScaleTo(s.a, -1, s.Now.GradL)
	for i := range s.b {
		s.b[i] = -s.gap(s.Now, i)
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
	step := run.Step{Norm: simd.NormInf(s.dx), Length: s.length, Rho: s.system.Rho, Delta: s.sigma, Inner: inner}
	if !s.published {
		s.adaptProximal()
	}
	if before := math.Hypot(s.Now.Residuals()); before > 0 {
		s.contraction = math.Hypot(s.Trial.Residuals()) / before
	}
	s.env.Hessian.Observe(s.Now.Point, s.Trial.Point, s.Trial.Y, s.Trial.GradL)
	s.Now, s.Trial, s.length = s.Trial, s.Now, math.NaN()
	return s.env.Monitor.Check(ctx, s.Now.Point, s.Now.Y, s.Now.GradL, step)
}

const (
	shortStep     = 0.3   // a step length that shows the model to be poor
	proximalShare = 0.3   // of the missing curvature, which ρ takes up after one such step
	proximalDecay = 10    // of ρ, by a full step
	leastProximal = 1e-12 // below this ρ is 0, so that the last steps are Newton's
	mostProximal  = 1e15  // which leaves the inertia correction room above it
)

// Short reports whether the search has cut the step to a small part of the direction.
func (s *Stepper) Short() bool { return s.length < shortStep }

// adaptProximal makes ρ a trust region. A step cut to α shows a curvature 1/α times the
// model's, and ρ takes up part of the difference, so that the next direction turns towards
// steepest descent instead of failing in the same way. Full steps let it fade. So do steps whose gain
// is lost in rounding: they show nothing of the curvature, and a larger ρ would only shorten the next one further.
//
// Only the cut within the program's domain counts. Its edge shows no curvature, and a step that must meet
// the constraints crosses it for any ρ, which would then grow without end and drown what H knows of the edge.
//
// A frugal stepper waits for a second short step, since the pair from the first may mend its H.
func (s *Stepper) adaptProximal() {
	length := s.length / s.reach
	short := length < shortStep
	switch {
	case length >= 1 || s.blurred:
		s.proximal /= proximalDecay
	case short && (s.wasShort || !s.frugal):
		s.proximal = min(s.system.Rho+proximalShare*s.rate*(1/length-1)/simd.Dot(s.dx, s.dx), mostProximal)
	}
	s.wasShort = short
	if !(s.proximal >= leastProximal) {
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

var errPenalty = run.Stall("the penalty parameter vanished")

// CheckPenalty ends an attempt that has had to lower σ too far. A driver calls it
// where feasibility lags behind the minimization of the augmented Lagrangian.
func (s *Stepper) CheckPenalty() error {
	switch sigma := s.sigma / s.SigmaUnit(); {
	case sigma <= smallSigma && s.env.Monitor.StationaryViolation(s.Now.Point, nil):
		return run.End{Outcome: run.StillViolated}
	case sigma < leastSigma:
		return errPenalty
	}
	return nil
}
