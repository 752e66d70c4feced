package verdict

// A stationary point may have a way down: of the objective, before it is called a solution, and
// of the violation, before the problem is called infeasible.
//
// The active set enters as in a barrier method, through Σ = |multiplier|/distance. That is huge for
// a constraint that holds the point, and nothing for one that does not. So the point is a minimizer
// if H + Σx + JᵀΣy⁻¹J has no negative eigenvalue, which the inertia of the KKT system shows.

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/simd"
)

const (
	// flat is the negative curvature, relative to a variable's own, that the errors in x and y can explain.
	flat = 1e-8
	// rigid is the Σ that stands for infinity, and 1/rigid the one that stands for zero.
	rigid = 1e14
)

// An Examiner looks for a way down from the stationary points of a program.
type Examiner struct {
	*Gauge
	Backend kkt.Solver
	// Zero returns a zero H, perhaps nil, with which the back end keeps its analysis.
	Zero func() krylov.Operator
}

// A site is a stationary point with its KKT system.
type site struct {
	Examiner
	*problem.Program
	pt     *problem.Point
	y, z   []float64
	sizes  []float64
	system kkt.System
	trial  *problem.Point
}

// newSite sets up the system but for H. The curvature of a typical variable is energy/size².
func (e Examiner) newSite(pt *problem.Point, y []float64, energy float64) *site {
	p := e.program
	s := recycle.New(p.Bin, site{Examiner: e, Program: p, pt: pt, y: p.Vector(p.M), z: p.Vector(p.N), sizes: p.Vector(p.N)})
	copy(s.y, y)
	e.test.AssumeUnit()
	copy(s.sizes, e.test.Lengths(pt.X))
	pt.LagrangianGradient(s.z, y)
	s.system = kkt.System{J: pt.J, SigmaX: p.Vector(p.N), SigmaY: p.Vector(p.M), Delta: 1 / rigid}
	// A distance within the tolerance is no smaller than that, or noise in a multiplier would hold the point.
	tolerance := e.tolerance
	for j, size := range s.sizes {
		distance := max(problem.Distance(s.z[j], pt.X[j], p.Lower[j], p.Upper[j]), tolerance*size)
		s.system.SigmaX[j] = math.Abs(s.z[j])/distance + flat*energy/(size*size)
	}
	pt.Terms(s.system.SigmaY, s.sizes)
	for i, terms := range s.system.SigmaY {
		distance := max(problem.Distance(y[i], pt.C[i], p.RowLower[i], p.RowUpper[i]), tolerance*terms, 1/rigid)
		s.system.SigmaY[i] = min(distance/math.Abs(y[i]), rigid*max(1, terms*terms/energy))
		if p.IsEquality(i) {
			s.system.SigmaY[i] = 0
		}
	}
	return s
}

// direction returns one of negative curvature with that curvature. Otherwise it returns nil, and what it has found of the site's convexity.
func (s *site) direction(ctx context.Context, energy float64) (d []float64, curvature float64, convex Finding) {
	var products krylov.Operator
	switch inertia := kkt.AbilitiesOf(s.Backend).InertiaReporter != nil; {
	case inertia && s.HasHessianEntries() && s.poseHessian():
	case inertia || s.M == 0:
		products = s.poseDifferences(energy)
	default:
		return nil, 0, Unknown
	}
	d = s.Vector(s.N)
	vector.Scatter(d, 0)
	floats.Div(d, s.sizes)
	switch curvature, verified, err := kkt.NegativeCurvature(ctx, s.Backend, &s.system, d, products); {
	case err == nil && verified:
		return nil, 0, Confirmed
	case err == nil && curvature < 0:
		return d, curvature, Unknown
	}
	return nil, 0, Unknown
}

// poseHessian puts the exact Hessian in the system, and reports whether it is defined.
func (s *site) poseHessian() (defined bool) {
	h, own := s.Hessian(), s.Vector(s.N)
	entries := h.At(s.pt, s.y)
	if !h.Defined() {
		return false
	}
	s.system.H = entries
	h.Terms(own, s.sizes)
	for j, size := range s.sizes {
		s.system.SigmaX[j] += flat * own[j] / size
	}
	return true
}

// poseDifferences puts a diagonal in the place of the Hessian. It returns the rest of that, whose products are differences of gradients.
func (s *site) poseDifferences(energy float64) krylov.Operator {
	const (
		distance = 1e-4  // over the sizes: clear of the noise in an estimated gradient
		delta    = 1e-10 // for dependent rows, since no inertia correction follows
	)
	diagonal := make([]float64, s.N)
	for j, size := range s.sizes {
		diagonal[j] = energy / (size * size)
	}
	simd.Axpy(s.system.SigmaX, 1, diagonal)
	if s.M > 0 {
		s.system.H, s.system.Delta = s.Zero(), delta
	}
	return krylov.Func(s.N, func(dst, p []float64) {
		h := distance / s.relative(p)
		s.move(h, p)
		if !s.DifferentiateProbe(s.trial) || !s.trial.LagrangianGradient(dst, s.y) {
			dst[0] = math.NaN() // which ends the search
			return
		}
		for j := range dst {
			dst[j] = (dst[j]-s.z[j])/h - diagonal[j]*p[j]
		}
	})
}

// relative returns the largest move of a variable along d, over its size.
func (s *site) relative(d []float64) (largest float64) {
	for j, size := range s.sizes {
		largest = max(largest, math.Abs(d[j])/size)
	}
	return largest
}

// move puts the trial point at x + t·d, or as near to that as the bounds allow.
func (s *site) move(t float64, d []float64) {
	if s.trial == nil {
		s.trial = s.NewPoint()
	}
	simd.Axpby(s.trial.X, 1, s.pt.X, t, d)
	s.clip()
}

func (s *site) clip() {
	for j, x := range s.trial.X {
		s.trial.X[j] = min(max(x, s.Lower[j]), s.Upper[j])
	}
}
