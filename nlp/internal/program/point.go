package program

import (
	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A Point is an x with the values there. A driver keeps an iterate and a trial
// point, and swaps them on acceptance, so that nothing is evaluated twice.
type Point struct {
	X []float64
	// F and C are set by [Program.Evaluate].
	F float64
	C []float64
	// G and J are set by [Program.Differentiate]. J is a *sparse.CSR if the source gives entries.
	G []float64
	J krylov.Transposable
}

// NewPoint returns a point at the origin, not yet evaluated.
func (p *Program) NewPoint() *Point { return p.NewPointIn(make([]float64, p.N)) }

// NewPointIn returns a point whose X is x itself.
func (p *Program) NewPointIn(x []float64) *Point {
	pt := &Point{X: x, C: make([]float64, p.M), G: make([]float64, p.N)}
	switch {
	case p.jacobian.pattern != nil:
		pt.J = must(sparse.NewCSR(p.jacobian.pattern, nil))
	case p.M == 0:
		pt.J = must(sparse.NewBuilder(0, p.N).CSR())
	default:
		pt.J = &jacobianOperator{program: p, x: pt.X, scaled: make([]float64, p.M)}
	}
	return pt
}

// CopyFrom makes pt equal to src, derivatives included.
func (pt *Point) CopyFrom(src *Point) {
	pt.F = src.F
	copy(pt.X, src.X)
	copy(pt.C, src.C)
	copy(pt.G, src.G)
	if j, ok := pt.J.(*sparse.CSR); ok {
		copy(j.Values(), src.J.(*sparse.CSR).Values())
	}
}

// SourcePoint returns x with the fixed variables put back, valid until the next evaluation.
func (p *Program) SourcePoint(x []float64) []float64 { return p.variables.expand(p.variables.point, x) }

// Evaluate sets pt.F and pt.C from pt.X, and reports whether all are finite.
func (p *Program) Evaluate(pt *Point) bool {
	if !vector.Finite(pt.X) {
		return false
	}
	p.Counts.Functions++
	x := p.SourcePoint(pt.X)
	pt.F = 0
	if p.source.Objective != nil {
		pt.F = p.ObjectiveScale * p.source.Objective(x)
	}
	if p.M > 0 {
		p.source.Constraints(p.rows.target(pt.C), x)
		p.rows.collect(pt.C)
		simd.Axpy(pt.C, -1, p.RowShift)
		simd.MulTo(pt.C, pt.C, p.RowScale)
	}
	return pt.F-pt.F == 0 && vector.Finite(pt.C)
}

// Differentiate sets pt.G and pt.J from pt.X, and reports whether their entries are finite.
func (p *Program) Differentiate(pt *Point) bool {
	x := p.SourcePoint(pt.X)
	if p.source.Objective != nil {
		p.Counts.Gradients++
		p.source.Gradient(p.variables.target(pt.G), x)
		p.variables.collect(pt.G)
		simd.Scale(pt.G, p.ObjectiveScale)
	}
	if j, ok := pt.J.(*sparse.CSR); ok && p.M > 0 {
		p.Counts.Jacobians++
		p.source.Jacobian(p.jacobian.entries.target(j.Values()), x)
		p.jacobian.entries.collect(j.Values())
		scaleRows(j, p.RowScale)
		if !vector.Finite(j.Values()) {
			return false
		}
	}
	return vector.Finite(pt.G)
}

// LagrangianGradient sets dst ← g − Jᵀy, and reports whether it is finite.
func (pt *Point) LagrangianGradient(dst, y []float64) bool {
	pt.J.MulTransVecTo(dst, y)
	simd.Axpby(dst, 1, pt.G, -1, dst)
	return vector.Finite(dst)
}

// jacobianOperator is J at one point, through the source's products.
type jacobianOperator struct {
	program   *Program
	x, scaled []float64
}

func (j *jacobianOperator) Dims() (r, c int) { return j.program.M, j.program.N }

func (j *jacobianOperator) MulVecTo(dst, v []float64) {
	p := j.program
	p.Counts.JacobianProducts++
	p.source.JacobianProduct(p.rows.target(dst), p.SourcePoint(j.x), p.variables.expand(p.variables.direction, v))
	p.rows.collect(dst)
	simd.MulTo(dst, dst, p.RowScale)
}

func (j *jacobianOperator) MulTransVecTo(dst, w []float64) {
	p := j.program
	p.Counts.JacobianProducts++
	simd.MulTo(j.scaled, w, p.RowScale)
	p.source.JacobianTransProduct(p.variables.target(dst), p.SourcePoint(j.x), p.rows.expand(p.rows.direction, j.scaled))
	p.variables.collect(dst)
}
