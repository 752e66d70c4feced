package krylov

// From v₁ = r/β, the Arnoldi process makes orthonormal vₖ with
//
//	zₖ = Pvₖ,    AZₖ = Vₖ₊₁Hₖ,
//
// where Hₖ is upper Hessenberg. So x + Zₖy has the residual ‖βe₁ − Hₖy‖. Plane rotations take Hₖ to a
// triangular R and βe₁ to g; the least residual is then |gₖ₊₁|, at y = R⁻¹g. Since the zₖ are kept,
// nothing rests on P being the same at each step, or even linear.

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/simd"
)

// defaultRestart is the customary length of a cycle, at which orthogonalizing costs about as much as a sparse preconditioner.
const defaultRestart = 30

// GMRES sets x to the solution of Ax = b, for any square A, by the flexible generalized minimal residual
// method. It restarts after Settings.Restart steps. The preconditioner acts on the right, so the
// residual is the plain ‖b − Ax‖. It need not be symmetric or definite, and may change
// from one product to the next, as an inner iteration does. If restarts gain nothing, GMRES ends with [Stalled].
//
// Y. Saad, A flexible inner-outer preconditioned GMRES algorithm, SIAM J. Sci. Comput. 14(2), 461–469, 1993.
func GMRES(ctx context.Context, x []float64, a Operator, b []float64, s *Settings) (Result, error) {
	return new(Workspace).GMRES(ctx, x, a, b, s)
}

// GMRES is the function [GMRES], with w's memory.
func (w *Workspace) GMRES(ctx context.Context, x []float64, a Operator, b []float64, s *Settings) (Result, error) {
	w.open(ctx, x, b, s)
	if err := cmp.Or(w.settings.refuseRadius(), w.settings.checkSquare(x, a, b)); err != nil {
		return Result{}, err
	}
	return w.run(func() Status { return w.gmres(a) })
}

// gmres runs one cycle. It returns running if another should follow.
func (w *Workspace) gmres(a Operator) Status {
	n := len(w.x)
	r := w.dual(nil, n)
	beta, status := w.beginSquare(&r, a)
	if status != running {
		return status
	}
	origin := w.vector(n)
	copy(origin, w.x)
	steps := min(cmp.Or(w.settings.Restart, defaultRestart), n)
	basis := &w.arnoldi
	basis.begin(r.value, beta, steps, w.settings.Preconditioner != nil)

	for status == running && len(basis.rotations) < steps {
		column := w.extendBasis(a)
		if !vector.Finite(column) {
			status = NotFinite
			break
		}
		gained := basis.triangularize(column)
		if w.settings.Stop != nil {
			w.formIterate(origin)
		}
		status = w.step(basis.residual(), 0)
		if !gained {
			break
		}
	}
	w.formIterate(origin)
	return status
}

// arnoldi holds a cycle of GMRES. Matrices are stored by columns.
type arnoldi struct {
	v, z      []float64 // z is empty without a preconditioner
	r         []float64 // the upper triangle alone
	g, y      []float64
	rotations []givens // one for each column of R
	column    []float64

	bound float64 // the least so far of the residual plus its rounding error
	slack float64 // by how much a step may exceed that
}

type givens struct{ c, s float64 }

// begin starts from a residual of norm beta. A long cycle gets its memory only as it goes, since it may end early.
func (p *arnoldi) begin(residual []float64, beta float64, steps int, preconditioned bool) {
	n, k := len(residual), min(steps, defaultRestart)
	p.v = slices.Grow(p.v[:0], (k+1)*n)[:n]
	simd.ScaleTo(p.v, 1/beta, residual)
	p.bound, p.slack = beta, math.Sqrt(epsilon)*beta
	p.z = p.z[:0]
	if preconditioned {
		p.z = slices.Grow(p.z, k*n)
	}
	p.r = slices.Grow(p.r[:0], k*(k+1)/2)
	p.g = append(slices.Grow(p.g[:0], k+1), beta)
	p.y = vector.Resize(p.y, k+1)
	p.column = vector.Resize(p.column, k+1)
	p.rotations = slices.Grow(p.rotations[:0], k)
}

// residual returns the least norm of a residual in the present space.
func (p *arnoldi) residual() float64 { return math.Abs(p.g[len(p.g)-1]) }

// extendBasis appends zₖ and vₖ₊₁, and returns column k of H.
func (w *Workspace) extendBasis(a Operator) []float64 {
	p, n := &w.arnoldi, len(w.x)
	k := len(p.v) / n
	p.v = slices.Grow(p.v, n)[:(k+1)*n]
	z, next := p.v[(k-1)*n:k*n], p.v[k*n:]
	if w.settings.Preconditioner != nil {
		p.z = slices.Grow(p.z, n)[:k*n]
		w.settings.Preconditioner.MulVecTo(p.z[(k-1)*n:], z)
		z = p.z[(k-1)*n:]
	}
	a.MulVecTo(next, z)

	// Classical Gram–Schmidt reads the basis in blocks, and done twice it is orthogonal to rounding.
	p.column, p.y = vector.Resize(p.column, k+1), vector.Resize(p.y, k)
	clear(p.column)
	for range 2 {
		w.vectors.Project(p.y, p.v, n, next)
		simd.Axpy(p.column[:k], 1, p.y)
		simd.Scale(p.y, -1)
		w.vectors.Combine(next, p.v, n, p.y, 1, next)
	}
	p.column[k] = simd.Norm2(next)
	if finite(1 / p.column[k]) {
		simd.Scale(next, 1/p.column[k])
	}
	return p.column
}

// triangularize rotates a column of H into R. It leaves out, and reports false for, one that would add more
// rounding error to the residual than it removes from it: A is singular, or the preconditioner gave nothing new.
func (p *arnoldi) triangularize(column []float64) (gained bool) {
	k, norm := len(p.rotations), simd.Norm2(column)
	for i, q := range p.rotations {
		column[i], column[i+1] = q.c*column[i]+q.s*column[i+1], q.c*column[i+1]-q.s*column[i]
	}
	c, s, diagonal := rotation(column[k], column[k+1])
	if diagonal <= rounding*norm {
		return false
	}
	column[k] = diagonal
	last := p.g[k]
	p.r = append(p.r, column[:k+1]...)
	p.rotations = append(p.rotations, givens{c, s})
	p.g = append(p.g[:k], c*last, -s*last)

	bound := p.residual() + epsilon*p.solve()
	if !(bound <= p.bound+p.slack) {
		p.rotations, p.g = p.rotations[:k], append(p.g[:k], last)
		return false
	}
	p.bound = min(p.bound, bound)
	return true
}

// solve sets y ← R⁻¹g, and returns the size of the terms that cancel in Ry.
func (p *arnoldi) solve() (terms float64) {
	k := len(p.rotations)
	p.y = append(p.y[:0], p.g[:k]...)
	for j := k - 1; j >= 0; j-- {
		column := p.r[j*(j+1)/2:][:j+1]
		p.y[j] /= column[j]
		simd.Axpy(p.y[:j], -p.y[j], column[:j])
		terms += math.Abs(p.y[j]) * simd.NormInf(column)
	}
	return terms
}

// formIterate sets x ← origin + ZR⁻¹g.
func (w *Workspace) formIterate(origin []float64) {
	p := &w.arnoldi
	p.solve()
	simd.Scale(p.y, w.scale)
	z := p.z
	if w.settings.Preconditioner == nil {
		z = p.v
	}
	w.vectors.Combine(w.x, z, len(w.x), p.y, 1, origin)
}
