// Package tangent differentiates a solution with respect to a parameter.
//
// While the active set stays the same, the optimality conditions give, with v = −dy,
//
//	(H dx + Jᵀv)ⱼ = −dgⱼ  for a free variable,    dxⱼ = dbⱼ  for one at a bound,
//	      (J dx)ᵢ = dbᵢ   for an active row,       vᵢ = 0    for an inactive one.
//
// This is the limit of a KKT system whose Σx and Σy grow without bound on the second kind
// of each pair, so the last system of a solve is near it. Its factors serve as an approximate
// inverse, and refinement on the exact equations removes what they miss.
package tangent

import (
	"context"
	"errors"
	"math"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp/internal/driver"
	"github.com/saddle/saddle/nlp/internal/program"
	"github.com/saddle/saddle/simd"
)

// ErrSingular means that the equations have no solution.
var ErrSingular = errors.New("the active constraints are dependent, or the Hessian is singular on them")

// Side is the bound that holds a variable or a row.
type Side int8

// An equality is at its lower bound.
const (
	Free Side = iota
	Lower
	Upper
)

const (
	accuracy       = 1e-9
	maxRefinements = 25
	rigid          = 1e14 // the Σ that stands for infinity
)

// Equations are those of one solution.
type Equations struct {
	// Variables and Rows give the active set.
	Variables, Rows []Side

	h       krylov.Operator
	j       krylov.Transposable
	backend *driver.Counter
}

// New returns the equations at the differentiated solution pt with the multipliers y. A
// bound is active where its multiplier is larger than its distance, in the user's units.
func New(p *program.Program, pt *program.Point, y []float64, backend *driver.Counter) *Equations {
	e := &Equations{
		Variables: make([]Side, p.N), Rows: make([]Side, p.M),
		h: p.NewHessian().At(pt, y), j: pt.J, backend: backend,
	}
	z, unit := make([]float64, p.N), math.Abs(p.ObjectiveScale)
	pt.LagrangianGradient(z, y)
	for j, x := range pt.X {
		e.Variables[j] = side(z[j]/unit, x, p.Lower[j], p.Upper[j])
	}
	for i, c := range pt.C {
		e.Rows[i] = side(y[i]*p.RowScale[i]*p.RowScale[i]/unit, c, p.RowLower[i], p.RowUpper[i])
	}
	return e
}

func side(multiplier, v, lower, upper float64) Side {
	switch {
	case lower == upper || multiplier > 0 && multiplier > v-lower:
		return Lower
	case multiplier < 0 && -multiplier > upper-v:
		return Upper
	}
	return Free
}

// Solve returns dx and dy. Each element of a is the right-hand side of its variable's
// equation, and each of b that of its row's. It factorizes only if the last factors do not serve.
func (e *Equations) Solve(ctx context.Context, a, b []float64) (dx, dy []float64, err error) {
	dx, dy = make([]float64, len(a)), make([]float64, len(b))
	if e.backend.Last == nil || e.refine(ctx, dx, dy, a, b) != nil {
		if err := e.backend.Prepare(ctx, e.limit()); err != nil {
			return nil, nil, err
		}
		if err := e.refine(ctx, dx, dy, a, b); err != nil {
			return nil, nil, err
		}
	}
	simd.Scale(dy, -1)
	return dx, dy, nil
}

// limit returns a system as near to the equations as a back end can take.
func (e *Equations) limit() *kkt.System {
	sys := &kkt.System{
		H: e.h, J: e.j, Rho: 1 / rigid, Delta: 1 / rigid,
		SigmaX: make([]float64, len(e.Variables)), SigmaY: make([]float64, len(e.Rows)),
	}
	for j, s := range e.Variables {
		if s != Free {
			sys.SigmaX[j] = rigid
		}
	}
	for i, s := range e.Rows {
		if s == Free {
			sys.SigmaY[i] = rigid
		}
	}
	return sys
}

// refine solves for (u, v) from zero, with the prepared system as the approximate inverse.
func (e *Equations) refine(ctx context.Context, u, v, a, b []float64) error {
	n, m := len(u), len(v)
	exact, near := kkt.System{H: e.h, J: e.j}, e.backend.Last
	du, dv, ra, rb := make([]float64, n), make([]float64, m), make([]float64, n), make([]float64, m)
	clear(u)
	clear(v)
	size, last := max(simd.NormInf(a), simd.NormInf(b)), math.Inf(1)
	for step := range maxRefinements {
		exact.MulTo(ra, rb, u, v, du)
		miss := 0.0
		for j, s := range e.Variables {
			weight := 1.0
			if ra[j] = a[j] - ra[j]; s != Free {
				ra[j], weight = a[j]-u[j], entry(near.SigmaX, j)
			}
			miss, ra[j] = max(miss, math.Abs(ra[j])), weight*ra[j]
		}
		for i, s := range e.Rows {
			weight := 1.0
			if rb[i] = b[i] - rb[i]; s == Free {
				rb[i], weight = v[i], entry(near.SigmaY, i)
			}
			miss, rb[i] = max(miss, math.Abs(rb[i])), weight*rb[i]
		}
		if miss <= accuracy*size {
			return nil
		}
		if step > 2 && !(miss < last/2) {
			break
		}
		last = miss
		if _, err := e.backend.Solve(ctx, du, dv, ra, rb, kkt.Accuracy{Unrefined: true}); err != nil && !errors.Is(err, kkt.ErrInaccurate) {
			return err
		}
		simd.Axpy(u, 1, du)
		simd.Axpy(v, 1, dv)
	}
	return ErrSingular
}

func entry(diagonal []float64, i int) float64 {
	if diagonal == nil {
		return 0
	}
	return diagonal[i]
}
