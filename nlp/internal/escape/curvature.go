// Package escape looks for a way down from a stationary point: of the objective, before it is
// called a solution, and of the violation, before the problem is called infeasible.
//
// The active set enters as in a barrier method, through Σ = |multiplier|/distance. That is huge for
// a constraint that holds the point, and nothing for one that does not. So the point is a minimizer
// if A = H + Σx + JᵀΣy⁻¹J has no negative eigenvalue, which the inertia of the KKT system shows.
//
// If it has one, some M = A + ρI has none, and conjugate gradients on A, preconditioned with M,
// meet a direction of negative curvature. Without H, a diagonal stands for it in M, and products with
// it come from differences of gradients. A few of those verify nothing, but find the plain cases.
package escape

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/optimality"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/nlp/internal/standard"
	"github.com/saddle/saddle/simd"
)

const (
	// flat is the negative curvature, relative to a variable's own, that the errors in x and y can explain.
	flat = 1e-6
	// rigid is the Σ that stands for infinity, and 1/rigid the one that stands for zero.
	rigid = 1e14
	// The most steps of conjugate gradients: with factors of the true H, and with differences.
	exactSteps, probeSteps = 60, 10
)

// A site is a stationary point with its KKT system.
type site struct {
	driver.Env // a copy, whose back end the site may replace
	pt         *program.Point
	y, z       []float64
	sizes      []float64
	system     kkt.System
	trial      *program.Point
}

// newSite sets up the system but for H. The curvature of a typical variable is energy/size².
func newSite(env *driver.Env, pt *program.Point, y []float64, energy float64) *site {
	s := &site{Env: *env, pt: pt, y: append([]float64(nil), y...), z: make([]float64, env.N)}
	env.Monitor.Test().AssumeUnit()
	s.sizes = append(s.sizes, env.Monitor.Test().Sizes(pt.X)...)
	pt.LagrangianGradient(s.z, y)
	s.system = kkt.System{J: pt.J, SigmaX: make([]float64, env.N), SigmaY: make([]float64, env.M), Delta: 1 / rigid}
	// A distance within the tolerance is no smaller than that, or noise in a multiplier would hold the point.
	tolerance := env.Monitor.Tolerance
	for j, size := range s.sizes {
		distance := max(optimality.Distance(s.z[j], pt.X[j], env.Lower[j], env.Upper[j]), tolerance*size)
		s.system.SigmaX[j] = math.Abs(s.z[j])/distance + flat*energy/(size*size)
	}
	pt.Terms(s.system.SigmaY, s.sizes)
	for i, terms := range s.system.SigmaY {
		distance := max(optimality.Distance(y[i], pt.C[i], env.RowLower[i], env.RowUpper[i]), tolerance*terms, 1/rigid)
		if s.system.SigmaY[i] = min(distance/math.Abs(y[i]), rigid*max(1, terms*terms/energy)); env.IsEquality(i) {
			s.system.SigmaY[i] = 0
		}
	}
	return s
}

// direction returns one of negative curvature with that curvature, or nil. It also reports whether it verified that there is none.
func (s *site) direction(ctx context.Context, energy float64) (d []float64, curvature float64, convex bool, err error) {
	_, inertia := s.Backend.(kkt.InertiaReporter)
	switch {
	case inertia && s.HasHessianEntries():
		d, curvature, convex, err = s.factorizedDirection(ctx)
	case inertia || s.M == 0:
		d, curvature, err = s.probedDirection(ctx, energy)
	}
	if err != nil && ctx.Err() == nil {
		return nil, 0, false, nil // a system that cannot be solved shows nothing
	}
	return d, curvature, convex, err
}

func (s *site) factorizedDirection(ctx context.Context) (d []float64, curvature float64, convex bool, err error) {
	const narrowing, most = 16, 8
	sys, own := &s.system, make([]float64, s.N)
	h := s.NewHessian()
	sys.H = h.At(s.pt, s.y)
	h.Terms(own, s.sizes)
	for j, size := range s.sizes {
		sys.SigmaX[j] += flat * own[j] / size
	}
	var corrector kkt.Corrector
	u, v := make([]float64, s.N), make([]float64, s.M)
	if _, err := corrector.Solve(ctx, s.Backend, sys, u, v, make([]float64, s.N), make([]float64, s.M), kkt.Accuracy{}); err != nil || sys.Rho == 0 {
		return nil, 0, err == nil, err
	}
	// The nearer ρ is to the negative eigenvalue, the sooner that is found.
	for range most {
		sys.Rho /= narrowing
		if err := s.Backend.Prepare(ctx, sys); err != nil || s.Backend.(kkt.InertiaReporter).Inertia().Positive != s.N {
			sys.Rho *= narrowing
			break
		}
	}
	if err := s.Backend.Prepare(ctx, sys); err != nil {
		return nil, 0, false, err
	}
	d, curvature, err = s.conjugateGradients(ctx, exactSteps, func(dst, p []float64) bool {
		simd.ScaleTo(dst, -sys.Rho, p)
		return true
	})
	return d, curvature, false, err
}

func (s *site) probedDirection(ctx context.Context, energy float64) (d []float64, curvature float64, err error) {
	const distance = 1e-4
	sys, diagonal := &s.system, make([]float64, s.N)
	for j, size := range s.sizes {
		diagonal[j] = energy / (size * size)
	}
	simd.Axpy(sys.SigmaX, 1, diagonal)
	sys.H, sys.Delta = s.Hessian.Zero(), 1e-10
	if s.M == 0 {
		s.Backend = diagonalSolver(sys.SigmaX)
	}
	if err := s.Backend.Prepare(ctx, sys); err != nil {
		return nil, 0, err
	}
	return s.conjugateGradients(ctx, min(s.N, probeSteps), func(dst, p []float64) bool {
		h := distance / s.relative(p)
		if s.move(h, p); !s.Differentiate(s.trial) || !s.trial.LagrangianGradient(dst, s.y) {
			return false
		}
		for j := range dst {
			dst[j] = (dst[j]-s.z[j])/h - diagonal[j]*p[j]
		}
		return true
	})
}

// conjugateGradients solves Ax = b for a seeded b, with the prepared system as M, and returns the first
// direction p with pᵀAp < 0. The function excess sets dst ← (A − M)p, and Mp follows by recurrence.
func (s *site) conjugateGradients(ctx context.Context, steps int, excess func(dst, p []float64) bool) (d []float64, curvature float64, err error) {
	const solved = 1e-12 // of the first rᵀM⁻¹r
	columns := func() []float64 { return make([]float64, s.N) }
	r, z, p, mp, ap := columns(), columns(), columns(), columns(), columns()
	v, zeros := make([]float64, s.M), make([]float64, s.M)
	standard.Scatter(r, 0)
	for j, size := range s.sizes {
		r[j] /= size
	}
	first, last := 0.0, math.Inf(1)
	for range steps {
		if _, err := s.Backend.Solve(ctx, z, v, r, zeros, kkt.Accuracy{}); err != nil && !errors.Is(err, kkt.ErrInaccurate) {
			return nil, 0, err
		}
		rz := simd.Dot(r, z)
		if first = max(first, rz); !(rz > solved*first) {
			break
		}
		simd.Axpby(p, 1, z, rz/last, p)
		simd.Axpby(mp, 1, r, rz/last, mp)
		if !excess(ap, p) {
			break
		}
		simd.Axpy(ap, 1, mp)
		if curvature = simd.Dot(p, ap); curvature <= 0 {
			return p, curvature, nil
		}
		simd.Axpy(r, -rz/curvature, ap)
		last = rz
	}
	return nil, 0, nil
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
