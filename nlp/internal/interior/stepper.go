package interior

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/simd"
)

// A Stepper moves an iterate by Newton steps on the barrier problem.
type Stepper struct {
	// Now is the iterate, and Trial the last point tried from it.
	Now, Trial *Iterate
	// Mu and Delta are μ and δ. A singular system raises Delta.
	Mu, Delta float64
	// Lambda is λ. Nil stands for y.
	Lambda []float64
	// LeastRho is where the inertia correction starts.
	LeastRho float64
	// Backtracks counts the trial steps that the last search rejected.
	Backtracks int

	env       *driver.Env
	bounds    []bound
	system    kkt.System
	corrector kkt.Corrector
	sigma     []float64 // Σ, for all of w
	sigmaY    []float64
	a, b      []float64 // the right-hand side, with a for all of w
	target    []float64 // what each gₖzₖ is aimed at

	dw, dy, dz []float64
	dr         []float64 // JΔx − Δs
	bend, bent []float64 // a second-order correction of Δw, and the corrected step
	scratch    []float64
	length     float64 // Trial is this far along the direction
	saved      *Iterate
	dependence dependence
}

func newStepper(env *driver.Env, bounds []bound) *Stepper {
	size, m := env.N+env.M, env.M
	return &Stepper{
		env: env, bounds: bounds,
		Now: newIterate(env.Program, len(bounds)), Trial: newIterate(env.Program, len(bounds)),
		sigma: make([]float64, size), a: make([]float64, size), dw: make([]float64, size),
		bend: make([]float64, size), bent: make([]float64, size),
		sigmaY: make([]float64, m), b: make([]float64, m), dy: make([]float64, m),
		dr: make([]float64, m), scratch: make([]float64, m),
		target: make([]float64, len(bounds)), dz: make([]float64, len(bounds)),
	}
}

// HasBounds reports whether there is a barrier at all.
func (s *Stepper) HasBounds() bool { return len(s.bounds) > 0 }

// Rho returns the primal regularization of the last direction.
func (s *Stepper) Rho() float64 { return s.system.Rho }

// LeastMu returns a μ at which complementarity is well within the tolerance.
func (s *Stepper) LeastMu() float64 {
	return s.env.Monitor.Tolerance * min(1, monitor.DualUnit(s.env.Program, s.Now.Point)) / knob("leastmu", 11)
}

// Direction factorizes the system at the iterate, and computes the step that aims each gₖzₖ at goal.
func (s *Stepper) Direction(ctx context.Context, goal float64) error {
	now, n := s.Now, s.env.N
	clear(s.sigma)
	for k, b := range s.bounds {
		s.sigma[b.index] += now.Z[k] / now.gap[k]
		s.target[k] = goal
	}
	for i, sigma := range s.sigma[n:] {
		if s.sigmaY[i] = 0; sigma > 0 {
			s.sigmaY[i] = 1 / sigma
		}
	}
	s.system = kkt.System{
		H: s.env.Hessian.At(now.Point, now.Y), J: now.J,
		SigmaX: s.sigma[:n], SigmaY: s.sigmaY, Rho: s.LeastRho, Delta: s.Delta,
	}
	if s.Lambda == nil {
		s.system.Delta = s.dependence.delta()
	}
	s.Delta = s.system.Delta
	s.setRightHandSide(goal)
	for {
		if _, err := s.corrector.Solve(ctx, s.env.Backend, &s.system, s.dw[:n], s.dy, s.a[:n], s.b, s.accuracy()); err != nil {
			return err
		}
		if s.Lambda != nil || s.dependence.seen || s.system.Delta == s.Delta && !s.dependent(s.dy) {
			break
		}
		s.dependence.seen = true
		if s.system.Delta != s.Delta {
			break
		}
		s.system.Delta, s.system.Rho = s.dependence.delta(), s.LeastRho
	}
	if s.system.Delta != s.Delta {
		if s.Delta = s.system.Delta; s.Lambda != nil {
			return s.resolve(ctx, goal)
		}
	}
	if s.Lambda == nil && s.dependence.seen {
		if s.Delta*simd.NormInf(s.dy) > knob("hamper", 0.1)*simd.NormInf(now.R) {
			s.dependence.hampered++
		} else {
			s.dependence.hampered = 0
		}
		if s.dependence.hampered >= int(knob("hampered", 3)) {
			s.dependence = dependence{}
		}
	}
	return s.recover(ctx)
}

type dependence struct {
	seen     bool
	hampered int
}

func (d *dependence) delta() float64 {
	if d.seen {
		return knob("delta1", 1e-8)
	}
	return knob("delta", 1e-16)
}

// dependent reports whether v is huge, and yet has no effect through Jᵀ.
func (s *Stepper) dependent(v []float64) bool {
	size := simd.NormInf(v)
	if size <= knob("depsize", 1e6) {
		return false
	}
	n := s.env.N
	s.Now.J.MulTransVecTo(s.bend[:n], v)
	effect := simd.NormInf(s.bend[:n])
	for i, sigma := range s.sigmaY {
		if sigma > 0 {
			effect = max(effect, math.Abs(v[i]))
		}
	}
	return effect <= knob("depratio", 1e-9)*size
}

// Recenter computes the step for the present μ with the factors of the last direction. With
// corrected set, that direction was the one for μ = 0, and the new one makes up for its ΔgₖΔzₖ.
func (s *Stepper) Recenter(ctx context.Context, corrected bool) error {
	weight := 0.0
	if corrected {
		weight = 1
		if knob("cw", 1) > 0 {
			weight = math.Pow(s.primalLimit(s.dw, 1)*s.dualLimit(1), knob("cw", 1))
		}
	}
	for k, b := range s.bounds {
		s.target[k] = s.Mu - weight*b.sign*s.dw[b.index]*s.dz[k]
	}
	return s.resolve(ctx, s.Mu)
}

func (s *Stepper) resolve(ctx context.Context, mu float64) error {
	s.setRightHandSide(mu)
	if err := s.solve(ctx, s.dw, s.dy); err != nil {
		return err
	}
	return s.recover(ctx)
}

// solve is one more solve with the same factors. The first one vouched for their accuracy.
func (s *Stepper) solve(ctx context.Context, dw, v []float64) error {
	n := s.env.N
	_, err := s.env.Backend.Solve(ctx, dw[:n], v, s.a[:n], s.b, s.accuracy())
	if errors.Is(err, kkt.ErrInaccurate) || errors.Is(err, kkt.ErrCurvature) {
		return nil
	}
	return err
}

func (s *Stepper) accuracy() kkt.Accuracy { return kkt.Accuracy{Tolerance: 1e-8, Descent: true} }

func (s *Stepper) setRightHandSide(mu float64) {
	now, n := s.Now, s.env.N
	simd.ScaleTo(s.a[:n], -1, now.GradL)
	simd.ScaleTo(s.a[n:], -1, now.Y)
	for k, b := range s.bounds {
		pull := s.target[k] / now.gap[k]
		if b.alone {
			pull -= damping * mu
		}
		s.a[b.index] += b.sign * pull
	}
	simd.ScaleTo(s.b, -1, now.R)
	simd.AddMul(s.b, s.sigmaY, s.a[n:])
	for i, lambda := range s.Lambda {
		s.b[i] -= s.Delta * (now.Y[i] - lambda)
	}
}

// recover completes the direction from the solution (Δx, −Δy).
func (s *Stepper) recover(ctx context.Context) error {
	now, n := s.Now, s.env.N
	if s.Lambda == nil && s.Delta > knob("delta", 1e-16) && simd.NormInf(s.dy) > knob("strip", 1)*max(1, simd.NormInf(now.G)) {
		now.J.MulVecTo(s.dr, s.dw[:n])
		for i, reached := range s.dr {
			if s.sigmaY[i] == 0 {
				s.b[i] = reached
			}
		}
		if err := s.solve(ctx, s.dw, s.dy); err != nil {
			return err
		}
	}
	for i, v := range s.dy {
		s.dw[n+i], s.dy[i] = s.sigmaY[i]*(s.a[n+i]+v), -v
	}
	for k, b := range s.bounds {
		s.dz[k] = (s.target[k]-now.Z[k]*b.sign*s.dw[b.index])/now.gap[k] - now.Z[k]
	}
	return nil
}

// primalLimit returns the longest step along dw, at most 1, that takes no more than the fraction τ of any gap.
func (s *Stepper) primalLimit(dw []float64, tau float64) float64 {
	alpha := 1.0
	for k, b := range s.bounds {
		if closing, room := -b.sign*dw[b.index], tau*s.Now.gap[k]; alpha*closing > room {
			alpha = room / closing
		}
	}
	return alpha
}

// dualLimit is primalLimit for z.
func (s *Stepper) dualLimit(tau float64) float64 {
	alpha := 1.0
	for k, dz := range s.dz {
		if room := tau * s.Now.Z[k]; -alpha*dz > room {
			alpha = -room / dz
		}
	}
	return alpha
}

func (s *Stepper) tau() float64 { return max(0.99, 1-min(s.Mu, 1), 0) - 1e-12 }

// ReachableComplementarity returns the mean of gₖzₖ after the longest primal and dual steps along the direction.
func (s *Stepper) ReachableComplementarity() float64 {
	primal, dual, sum := s.primalLimit(s.dw, 1), s.dualLimit(1), 0.0
	for k, b := range s.bounds {
		sum += (s.Now.gap[k] + primal*b.sign*s.dw[b.index]) * (s.Now.Z[k] + dual*s.dz[k])
	}
	return max(0, sum) / float64(len(s.bounds))
}

// Slope returns the derivative of φ along the direction.
func (s *Stepper) Slope() float64 {
	slope := simd.Dot(s.Now.G, s.dw[:s.env.N])
	for k, b := range s.bounds {
		push := -1 / s.Now.gap[k]
		if b.alone {
			push += damping
		}
		slope += s.Mu * push * b.sign * s.dw[b.index]
	}
	return slope
}

// ResidualSlope returns the derivative of r along the direction. It is valid until the next direction.
func (s *Stepper) ResidualSlope() []float64 {
	n := s.env.N
	s.Now.J.MulVecTo(s.dr, s.dw[:n])
	simd.Axpy(s.dr, -1, s.dw[n:])
	return s.dr
}

// Residuals are the three parts of the barrier problem's error, in the infinity norm. The
// dual ones are relative to the multipliers' mean size where that passes 100.
type Residuals struct{ Dual, Primal, Centrality float64 }

// Max returns the largest part.
func (r Residuals) Max() float64 { return max(r.Dual, r.Primal, r.Centrality) }

// Residuals returns the error of it as a solution of the barrier problem for mu.
func (s *Stepper) Residuals(it *Iterate, mu float64) Residuals {
	n, dual := s.env.N, s.bend
	copy(dual, it.GradL)
	for i, y := range it.Y {
		if dual[n+i] = y; s.env.IsEquality(i) {
			dual[n+i] = 0
		}
	}
	centrality := 0.0
	for k, b := range s.bounds {
		dual[b.index] -= b.sign * it.Z[k]
		if off := math.Abs(it.gap[k]*it.Z[k] - mu); off > centrality {
			centrality = off
		}
	}
	ys, zs := simd.Norm1(it.Y), simd.Norm1(it.Z)
	return Residuals{
		Dual:       simd.NormInf(dual) / max(1, (ys+zs)/float64(100*max(1, len(it.Y)+len(it.Z)))),
		Primal:     simd.NormInf(it.R),
		Centrality: centrality / max(1, zs/float64(100*max(1, len(it.Z)))),
	}
}

// Accept moves to Trial, and returns the monitor's verdict on it.
func (s *Stepper) Accept(ctx context.Context, inner bool) error {
	step := monitor.Step{Norm: simd.NormInf(s.dw), Length: s.length, Mu: s.Mu, Rho: s.system.Rho, Delta: s.Delta, Inner: inner}
	if !s.HasBounds() {
		step.Mu = 0
	}
	s.env.Hessian.Observe(s.Now.Point, s.Trial.Point, s.Trial.Y, s.Trial.GradL)
	s.Now, s.Trial = s.Trial, s.Now
	return s.env.Monitor.Check(ctx, s.Now.Point, s.Now.Y, s.Now.GradL, step)
}

// Length returns the length of the last step.
func (s *Stepper) Length() float64 { return s.length }

// Save remembers the iterate, and Restore goes back to it.
func (s *Stepper) Save() {
	if s.saved == nil {
		s.saved = newIterate(s.env.Program, len(s.bounds))
	}
	s.saved.copyFrom(s.Now)
}

// Restore goes back to the iterate of the last Save.
func (s *Stepper) Restore() { s.Now.copyFrom(s.saved) }

// ResetMultipliers forgets multipliers that a penalty has inflated.
func (s *Stepper) ResetMultipliers(ctx context.Context) error {
	now := s.Now
	if simd.NormInf(now.Z) > 1e3 {
		for k, gap := range now.gap {
			now.Z[k] = min(now.Z[k], max(1, s.Mu/gap*knob("zreset", 0)))
		}
	}
	if simd.NormInf(now.Y) > knob("yreset", 0) {
		return s.EstimateMultipliers(ctx)
	}
	return nil
}

// MultiplierStep returns ‖Δy‖∞.
func (s *Stepper) MultiplierStep() float64 { return simd.NormInf(s.dy) }

// Penalize sets y to λ − r/δ, the multipliers of the augmented Lagrangian.
func (s *Stepper) Penalize() {
	now := s.Now
	simd.Axpby(now.Y, 1, s.Lambda, -knob("penal", 1)/s.Delta, now.R)
	now.LagrangianGradient(now.GradL, 1, now.Y)
	limit := 10 * max(1, simd.NormInf(now.Y), simd.NormInf(now.R)/s.Delta)
	for k, gap := range now.gap {
		now.Z[k] = min(now.Z[k], max(limit, s.Mu/gap))
	}
}

// StepNorm returns ‖Δx‖∞.
func (s *Stepper) StepNorm() float64 { return simd.NormInf(s.dw[:s.env.N]) }

func (s *Stepper) Lazy(k int) { s.corrector.Lazy = k }
