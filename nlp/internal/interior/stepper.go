package interior

import (
	"context"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// A Stepper moves an iterate by Newton steps on the barrier problem.
type Stepper struct {
	env        *run.Env
	fit        hessian.Damped // the environment's Hessian, if it is one
	now, trial *iterate       // the iterate, and the last point tried from it
	mu         float64
	penalty    float64 // the δ of the feasibility phase, and 0 outside it
	length     float64 // how far along the direction trial lies, or 0 before the first search
	backtracks int     // the number of longer steps rejected
	roundedMu  float64 // the μ for which the iterate is central, but for a gradient that the rounding of x leaves; or 0

	bounds      []bound
	relaxations []relaxation // of the last bounds, which are the slacks'
	system      kkt.System
	corrector   kkt.Corrector
	convex      convexSteps
	edge        edge
	weights     []float64 // of the shift
	weighted    bool      // the last system had them
	shifts      int       // steps that have needed one
	inertia     bool      // the back end knows it
	uniform     bool      // the shift stays uniform
	guessed     bool      // μ and z began at values that know nothing of the problem
	inflated    int       // iterations in a row with large multipliers and a shift

	sigma, sigmaY      []float64 // Σ for all of w, and Σs⁻¹
	a, b               []float64 // the right-hand side, with a for all of w
	target             []float64 // what each gₖzₖ is aimed at
	dw, dy, dz         []float64
	dgap, correctedGap []float64 // what dw and corrected add to the gaps
	dr                 []float64 // JΔx − Δs
	corrected          []float64 // a step with its second-order corrections
	workW, workY       []float64
}

func newStepper(env *run.Env) *Stepper {
	bounds, ofSlacks := listBounds(env)
	size, m := env.N+env.M, env.M
	inertia := kkt.AbilitiesOf(env.Backend).InertiaReporter != nil
	fit, _ := env.Hessian.(hessian.Damped)
	return recycle.New(env.Bin, Stepper{
		fit: fit,
		env: env, inertia: inertia, bounds: bounds, relaxations: recycle.Make[relaxation](env.Bin, ofSlacks),
		weights: env.Vector(env.N),
		now:     newIterate(env.Program, len(bounds)), trial: newIterate(env.Program, len(bounds)),
		sigma: env.Vector(size), a: env.Vector(size), dw: env.Vector(size),
		corrected: env.Vector(size), workW: env.Vector(size),
		sigmaY: env.Vector(m), b: env.Vector(m), dy: env.Vector(m),
		dr: env.Vector(m), workY: env.Vector(m),
		target: env.Vector(len(bounds)), dz: env.Vector(len(bounds)),
		dgap: env.Vector(len(bounds)), correctedGap: env.Vector(len(bounds)),
	})
}

func (s *Stepper) hasBounds() bool { return len(s.bounds) > 0 }

// leastMu returns a μ at which complementarity is well within the tolerance, even if its barrier problem is only roughly solved.
func (s *Stepper) leastMu() float64 {
	return s.env.Monitor.LeastGap(s.now.Point, len(s.bounds)) / (solvedBelow + 1)
}

func (s *Stepper) muIsLeast() bool {
	const drift = 1.01 // the least μ moves a little with the iterate
	return !(s.mu > drift*s.leastMu())
}

// Accept moves to the point that the last search found, and returns the monitor's verdict on it.
func (s *Stepper) Accept(ctx context.Context) error {
	const local = 1e-3 // the system of so short a direction stands for that of the point that it leads to
	step := run.Step{Norm: simd.NormInf(s.dw), Length: s.length, Rho: s.system.Rho, Delta: s.system.Delta, Inner: s.penalty > 0, Approximate: s.approximate()}
	if s.hasBounds() {
		step.Mu = s.mu
	}
	s.reviewStep()
	if s.system.Rho > 0 {
		s.shifts++
	}
	newtonStep := s.inertia && hessian.Verifies(s.env.Hessian) && !s.modified() && s.penalty == 0
	step.Convex = newtonStep && s.movesLessThan(local) && s.barrierIsFaint()
	if s.fit != nil {
		s.fit.Searched(s.straightStep(s.length), s.backtracks)
	}
	s.env.Hessian.Observe(s.now.Point, s.trial.Point, s.trial.y, s.trial.gradL)
	settled := newtonStep && s.gainsNothing()
	s.now, s.trial = s.trial, s.now
	s.roundedMu = 0
	if settled && s.residuals(s.now).dual > solvedBelow*s.mu {
		s.roundedMu = s.mu
		s.env.Monitor.Refit()
	}
	err := s.env.Monitor.Check(ctx, s.now.Point, s.now.y, s.now.gradL, step)
	if err == nil && s.env.Monitor.Errors.Near() {
		s.relaxBounds(false)
	}
	return err
}

// gainsNothing reports whether the direction starts at the centre of its barrier problem. The slope along
// a Newton step, over μ, is the squared distance from there in the barrier's own metric, whatever the units.
func (s *Stepper) gainsNothing() bool {
	const distance = 1e-3
	return s.hasBounds() && math.Abs(s.slope()) <= distance*distance*s.mu
}

// barrierIsFaint reports whether the barrier's own curvature at the iterate is too slight to hide a saddle.
func (s *Stepper) barrierIsFaint() bool {
	const faint = 1e-5 // of the energy
	energy, _ := s.env.Monitor.Test().GainUnits(s.now.Point)
	return s.now.complementarity() <= faint*energy
}

// Feasible reports whether there is no violation for the feasibility phase to reduce.
func (s *Stepper) Feasible() bool {
	const loosest, share = 1e-8, 0.01
	return simd.NormInf(s.now.r) <= share*min(s.env.Monitor.Tolerance, loosest)
}

// shortStep is the length up to which a step makes too little of its direction.
const shortStep = 0.1

func (s *Stepper) cutShort() bool { return 0 < s.length && s.length <= shortStep }

// blocked reports whether it was the bounds, and not the search, that cut the last step short.
func (s *Stepper) blocked() bool { return s.cutShort() && s.backtracks == 0 }

// TinyStep reports whether the last step was cut to almost nothing, far from feasibility.
func (s *Stepper) TinyStep() bool {
	const tiny, far = 1e-3, 1e-4
	return s.length <= tiny && s.env.Monitor.Errors.Primal >= far
}

// movesLessThan reports whether the direction moves no variable by more than that share of its size.
func (s *Stepper) movesLessThan(share float64) bool {
	for j, size := range s.env.Monitor.Test().Lengths(s.now.X) {
		if math.Abs(s.dw[j]) > share*size {
			return false
		}
	}
	return true
}

// residuals are the three parts of the barrier problem's error, in the infinity norm. The
// dual ones are relative to the multipliers' mean size where that is large.
type residuals struct{ dual, primal, centrality float64 }

func (r residuals) max() float64 { return max(r.dual, r.primal, r.centrality) }

// residuals returns the error of it as a solution of the barrier problem.
func (s *Stepper) residuals(it *iterate) residuals {
	centrality := 0.0
	for k, gap := range it.gap {
		if off := math.Abs(gap*it.z[k] - s.mu); off > centrality {
			centrality = off
		}
	}
	sumY, sumZ := simd.Norm1(it.y), simd.Norm1(it.z)
	return residuals{
		dual:       simd.NormInf(s.dualResidual(it)) / multiplierScale(sumY+sumZ, len(it.y)+len(it.z)),
		primal:     simd.NormInf(it.r),
		centrality: centrality / multiplierScale(sumZ, len(it.z)),
	}
}

// multiplierScale is Wächter and Biegler's s_d or s_c, for so many multipliers with this sum of magnitudes.
func multiplierScale(sum float64, count int) float64 {
	return max(1, sum/(largeMultiplier*float64(max(1, count))))
}

// dualResidual returns ∇w(f − yᵀr) − Σ ±zₖ, in the workspace.
func (s *Stepper) dualResidual(it *iterate) []float64 {
	copy(s.workW, it.gradL)
	s.onInequalities(s.workW[s.env.N:], it.y)
	for k, b := range s.bounds {
		s.workW[b.index] -= b.sign * it.z[k]
	}
	return s.workW
}

// onInequalities copies v to dst, with zeros for the equalities.
func (s *Stepper) onInequalities(dst, v []float64) {
	for i := range dst {
		dst[i] = v[i]
		if s.env.IsEquality(i) {
			dst[i] = 0
		}
	}
}
