package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/monitor"
	"github.com/saddle/saddle/simd"
)

// A Stepper moves an iterate by Newton steps on the barrier problem.
type Stepper struct {
	// Now is the iterate, and Trial the last point tried from it.
	Now, Trial *Iterate
	// Mu is μ.
	Mu float64
	// Penalty is the δ of the feasibility phase, and 0 outside it.
	Penalty float64
	// LeastRho is where the inertia correction starts.
	LeastRho float64
	// Length is how far along the direction Trial lies, and Backtracks the number of longer steps rejected.
	Length     float64
	Backtracks int

	env          *driver.Env
	bounds       []bound
	system       kkt.System
	corrector    kkt.Corrector
	rank         rank
	exactInertia bool // the back end finds the inertia of the true Hessian
	inflated     int  // iterations in a row with large multipliers and a shift

	sigma, sigmaY []float64 // Σ for all of w, and Σs⁻¹
	a, b          []float64 // the right-hand side, with a for all of w
	target        []float64 // what each gₖzₖ is aimed at
	dw, dy, dz    []float64
	dgap, bentGap []float64 // what dw and bent add to the gaps
	dr            []float64 // JΔx − Δs
	bent          []float64 // a step with its second-order corrections
	workW, workY  []float64
}

func newStepper(env *driver.Env, bounds []bound) *Stepper {
	size, m := env.N+env.M, env.M
	_, inertia := env.Backend.(kkt.InertiaReporter)
	return &Stepper{
		exactInertia: inertia && hessian.IsExact(env.Hessian),
		env:          env, bounds: bounds,
		Now: newIterate(env.Program, len(bounds)), Trial: newIterate(env.Program, len(bounds)),
		sigma: make([]float64, size), a: make([]float64, size), dw: make([]float64, size),
		bent: make([]float64, size), workW: make([]float64, size),
		sigmaY: make([]float64, m), b: make([]float64, m), dy: make([]float64, m),
		dr: make([]float64, m), workY: make([]float64, m),
		target: make([]float64, len(bounds)), dz: make([]float64, len(bounds)),
		dgap: make([]float64, len(bounds)), bentGap: make([]float64, len(bounds)),
	}
}

func (s *Stepper) hasBounds() bool { return len(s.bounds) > 0 }

// Rho returns the primal regularization of the last direction.
func (s *Stepper) Rho() float64 { return s.system.Rho }

// LeastMu returns a μ at which complementarity is well within the tolerance.
func (s *Stepper) LeastMu() float64 {
	return s.env.Monitor.LeastGap(s.Now.Point, len(s.bounds)) / 11
}

// Accept moves to Trial, and returns the monitor's verdict on it.
func (s *Stepper) Accept(ctx context.Context) error {
	step := monitor.Step{Norm: simd.NormInf(s.dw), Length: s.Length, Rho: s.system.Rho, Delta: s.system.Delta, Inner: s.Penalty > 0}
	if s.hasBounds() {
		step.Mu = s.Mu
	}
	step.Convex = s.exactInertia && s.system.Rho == 0 && s.Penalty == 0 && s.shortStep()
	s.env.Hessian.Observe(s.Now.Point, s.Trial.Point, s.Trial.Y, s.Trial.GradL)
	s.Now, s.Trial = s.Trial, s.Now
	err := s.env.Monitor.Check(ctx, s.Now.Point, s.Now.Y, s.Now.GradL, step)
	if err == nil && s.env.Monitor.Near() {
		s.relax(s.Now.Point)
	}
	return err
}

// shortStep reports whether the direction is so short that its system stands for that of the point that it leads to.
func (s *Stepper) shortStep() bool {
	const short = 1e-3
	for j, size := range s.env.Monitor.Test().Sizes(s.Now.X) {
		if math.Abs(s.dw[j]) > short*size {
			return false
		}
	}
	return true
}

// Residuals are the three parts of the barrier problem's error, in the infinity norm. The
// dual ones are relative to the multipliers' mean size where that passes 100.
type Residuals struct{ Dual, Primal, Centrality float64 }

// Max returns the largest part.
func (r Residuals) Max() float64 { return max(r.Dual, r.Primal, r.Centrality) }

// Residuals returns the error of it as a solution of the barrier problem for mu.
func (s *Stepper) Residuals(it *Iterate, mu float64) Residuals {
	centrality := 0.0
	for k, gap := range it.gap {
		if off := math.Abs(gap*it.Z[k] - mu); off > centrality {
			centrality = off
		}
	}
	ys, zs := simd.Norm1(it.Y), simd.Norm1(it.Z)
	return Residuals{
		Dual:       simd.NormInf(s.dualResidual(it)) / max(1, (ys+zs)/(100*float64(max(1, len(it.Y)+len(it.Z))))),
		Primal:     simd.NormInf(it.R),
		Centrality: centrality / max(1, zs/(100*float64(max(1, len(it.Z))))),
	}
}

// dualResidual returns ∇w(f − yᵀr) − Σ ±zₖ, in the workspace.
func (s *Stepper) dualResidual(it *Iterate) []float64 {
	copy(s.workW, it.GradL)
	s.onInequalities(s.workW[s.env.N:], it.Y)
	for k, b := range s.bounds {
		s.workW[b.index] -= b.sign * it.Z[k]
	}
	return s.workW
}

// onInequalities copies v to dst, with zeros for the equalities.
func (s *Stepper) onInequalities(dst, v []float64) {
	for i := range dst {
		if dst[i] = v[i]; s.env.IsEquality(i) {
			dst[i] = 0
		}
	}
}
