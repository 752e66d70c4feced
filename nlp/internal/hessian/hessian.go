// Package hessian gives the drivers one view of exact and quasi-Newton second derivatives.
package hessian

import (
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/qn"
	"github.com/saddle/saddle/simd"
)

// A Source stands for ∇²(f − yᵀc) along a sequence of iterates.
type Source interface {
	// At returns the Hessian at pt. It is valid until the next call of any method.
	At(pt *problem.Point, y []float64) krylov.Operator
	// Zero returns a zero H, perhaps nil, with which a back end can keep its analysis.
	Zero() krylov.Operator
	// Observe learns from a step between two differentiated points. y holds the new
	// multipliers, and z is g − Jᵀy at the new point, or nil to have it computed.
	Observe(from, to *problem.Point, y, z []float64)
	// Forget drops what was learnt, and reports whether there was anything.
	Forget() bool
}

// Exact returns the program's own Hessian.
func Exact(p *problem.Program) Source { return exact{p.Hessian()} }

// IsExact reports whether a source is the program's own Hessian.
func IsExact(s Source) bool {
	_, ok := s.(exact)
	return ok
}

// Verifies reports whether a source is the program's own Hessian, and was defined where it was last evaluated.
func Verifies(s Source) bool {
	own, ok := s.(exact)
	return ok && own.Defined()
}

// WithConvex returns the program's own Hessian, if that is the source and has a convex approximation.
func WithConvex(s Source) (*problem.Hessian, bool) {
	own, ok := s.(exact)
	return own.Hessian, ok && own.HasConvex()
}

type exact struct{ *problem.Hessian }

func (exact) Observe(_, _ *problem.Point, _, _ []float64) {}
func (exact) Forget() bool                                { return false }

// A Damped source is the Hessian of a fit. It holds its own steps back, and knows how far the
// residuals have strayed from their tangents. Its methods refer to the point of the last call of At.
type Damped interface {
	Source
	// Rounding returns the error to expect in f, in whose residuals large terms cancel.
	Rounding() float64
	// Correct sets a to the right-hand side of the move that would take the
	// residuals at the evaluated trial point back to their tangents along the step.
	Correct(a, step []float64, trial *problem.Point)
	// Searched says, before a step is observed, how often the line search halved it.
	// straight is that step without its corrections.
	Searched(straight []float64, backtracks int)
}

// QuasiNewton returns the source that b learns to be.
func QuasiNewton(b qn.Approximation) Source {
	n, _ := b.Dims()
	return &quasiNewton{b: b, secant: newSecant(n)}
}

type quasiNewton struct {
	b qn.Approximation
	secant
	learnt bool
}

func (q *quasiNewton) At(*problem.Point, []float64) krylov.Operator { return q.b }
func (q *quasiNewton) Zero() krylov.Operator                        { return nil }

func (q *quasiNewton) Observe(from, to *problem.Point, y, z []float64) {
	q.between(from, to, y, z)
	q.learnt = q.b.Update(q.s, q.t) || q.learnt
}

// A secant is a step s with the change t that it made in the Lagrangian's gradient.
type secant struct{ s, t []float64 }

func newSecant(n int) secant { return secant{make([]float64, n), make([]float64, n)} }

// between sets p from the arguments of [Source.Observe].
func (p secant) between(from, to *problem.Point, y, z []float64) {
	if z == nil {
		z = p.s
		to.LagrangianGradient(z, y)
	}
	from.LagrangianGradient(p.t, y)
	simd.Axpby(p.t, 1, z, -1, p.t)       // t ← ∇L(x⁺, y⁺) − ∇L(x, y⁺)
	simd.Axpby(p.s, 1, to.X, -1, from.X) // s ← x⁺ − x
}

func (q *quasiNewton) Forget() bool {
	learnt := q.learnt
	q.b.Reset()
	q.learnt = false
	return learnt
}
