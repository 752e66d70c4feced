// Package projection holds the steps of limited-memory BFGS within bounds.
//
// It is a two-metric projection method. A variable that the diagonal step −γDg would take to a
// bound is held: it heads for that bound, and the others take the quasi-Newton step of their own
// block. The search follows the projection of x + αd onto the bounds, so that one step may reach many.
package projection

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/hessian"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

// A Stepper holds the iterate of a program without rows.
type Stepper struct {
	*run.Env
	Now *problem.Point
	// Residual is the largest derivative of f in a variable that is not held.
	Residual float64

	inverse    *hessian.Inverse
	trial      *problem.Point
	bounded    bool
	d, work    []float64
	size       float64 // that |f| has had of late
	slopeSlack float64 // the error of a slope along d
}

// Start returns a stepper at the start. The environment's Hessian must be a [hessian.Inverse].
func Start(env *run.Env) *Stepper {
	s := &Stepper{
		Env: env, Now: env.Start, inverse: env.Hessian.(*hessian.Inverse), trial: env.NewPoint(),
		bounded: env.FirstBoundedVariable() >= 0, d: make([]float64, env.N), work: make([]float64, env.N),
	}
	s.inverse.Begin(s.Now)
	s.hold()
	return s
}

// Forget drops what was learnt of the curvature, and reports whether there was anything.
func (s *Stepper) Forget() bool {
	learnt := s.inverse.Forget()
	s.inverse.Begin(s.Now)
	s.hold()
	return learnt
}

// Direction sets d, and returns its infinity norm.
func (s *Stepper) Direction() (norm float64) {
	s.inverse.Direction(s.d, s.Now.G)
	if !s.bounded {
		return simd.NormInf(s.d)
	}
	free := s.inverse.Free()
	n := len(free)
	d, x, g, lower, upper := s.d[:n], s.Now.X[:n], s.Now.G[:n], s.Lower[:n], s.Upper[:n]
	for j := range free {
		switch {
		case free[j] == 0 && g[j] > 0:
			d[j] = lower[j] - x[j]
		case free[j] == 0:
			d[j] = upper[j] - x[j]
		case x[j] == lower[j] && d[j] < 0, x[j] == upper[j] && d[j] > 0:
			d[j] = 0 // it would lead uphill, or the variable would be held
		}
	}
	return simd.NormInf(d)
}

// Accept makes the point that [Stepper.Search] found the iterate.
func (s *Stepper) Accept() {
	s.inverse.Observe(s.Now, s.trial, nil, nil)
	s.Now, s.trial = s.trial, s.Now
	s.hold()
}

// hold chooses the variables that are held, and sets the residual.
func (s *Stepper) hold() {
	const fading = 0.9
	s.size = max(math.Abs(s.Now.F), fading*s.size)
	if !s.bounded {
		s.Residual = simd.NormInf(s.Now.G)
		return
	}
	gamma, diagonal := s.inverse.Diagonal()
	n := len(diagonal)
	free, x, g, lower, upper := s.inverse.Free()[:n], s.Now.X[:n], s.Now.G[:n], s.Lower[:n], s.Upper[:n]
	for j, d := range diagonal {
		to := x[j] - gamma*d*g[j]
		switch held := to <= lower[j] && g[j] > 0 || to >= upper[j] && g[j] < 0; {
		case held && free[j] != 0:
			s.inverse.Hold(j)
		case !held && free[j] == 0:
			s.inverse.Release(j)
		}
	}
	simd.MulTo(s.work, g, free)
	s.Residual = simd.NormInf(s.work)
}
