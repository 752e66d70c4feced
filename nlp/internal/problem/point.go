package problem

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// NewPoint returns a point at the origin, not yet evaluated.
func (p *Program) NewPoint() *Point { return p.NewPointIn(make([]float64, p.N)) }

// NewPointIn returns a point whose X is x itself.
func (p *Program) NewPointIn(x []float64) *Point {
	pt := &Point{X: x, C: make([]float64, p.M), G: make([]float64, p.N)}
	if p.rows.kept != nil {
		pt.all = make([]float64, len(p.Source.ConstraintLower))
	}
	switch {
	case p.jacobian.pattern != nil:
		pt.J = must(sparse.NewCSR(p.jacobian.pattern, nil))
	case p.M == 0:
		pt.J = must(sparse.NewBuilder(0, p.N).CSR())
	default:
		pt.J = &jacobianOperator{program: p, x: pt.X}
	}
	return pt
}

// SourcePoint returns x in the user's units, with the fixed variables put back, valid until the next evaluation.
func (p *Program) SourcePoint(x []float64) []float64 { return p.variables.expand(p.variables.point, x) }

// Evaluate sets pt.F and pt.C from pt.X, and reports whether all are finite.
func (p *Program) Evaluate(pt *Point) bool {
	if !vector.Finite(pt.X) {
		pt.F = math.NaN()
		return false
	}
	c := pt.C
	if pt.all != nil {
		c = pt.all
	}
	pt.F = p.ObjectiveScale * p.Source.Values(c, p.SourcePoint(pt.X))
	p.rows.gather(pt.C, c)
	simd.Axpy(pt.C, -1, p.RowShift)
	simd.MulTo(pt.C, pt.C, p.RowScale)
	return pt.F-pt.F == 0 && vector.Finite(pt.C)
}

// Differentiate sets pt.G and pt.J from pt.X, and reports whether their entries are finite.
func (p *Program) Differentiate(pt *Point) bool {
	x := p.SourcePoint(pt.X)
	pt.Rough = p.Source.Estimated() && p.Source.memory.grade != difference.Accurate
	p.Source.Gradient(p.variables.target(pt.G), x)
	p.variables.collect(pt.G)
	simd.Scale(pt.G, p.ObjectiveScale)
	if j, ok := pt.J.(*sparse.CSR); ok && p.M > 0 {
		p.Source.Jacobian(p.jacobian.entries.target(j.Values()), x)
		p.jacobian.entries.collect(j.Values())
		if !vector.Finite(j.Values()) {
			return false
		}
	}
	return vector.Finite(pt.G)
}

// DifferentiateProbe is Differentiate for a point that only tells of the problem's units, at the least cost.
func (p *Program) DifferentiateProbe(pt *Point) bool {
	m := p.Source.memory
	grade := m.grade
	m.grade = difference.Passing
	defined := p.Differentiate(pt)
	m.grade = grade
	return defined
}

// Sharpen gives a rough point accurate derivatives, and reports whether there are any.
func (p *Program) Sharpen(pt *Point) bool {
	p.Source.SetAccurate(true)
	p.nearby.CopyFrom(pt)
	if !p.Differentiate(p.nearby) {
		return false
	}
	pt.CopyFrom(p.nearby)
	return true
}

// jacobianOperator is J at one point, through the source's products.
type jacobianOperator struct {
	program *Program
	x       []float64
}

func (j *jacobianOperator) Dims() (r, c int) { return j.program.M, j.program.N }

func (j *jacobianOperator) MulVecTo(dst, v []float64) {
	p := j.program
	p.Source.JacobianProduct(p.rows.target(dst), p.SourcePoint(j.x), p.variables.expand(p.variables.direction, v))
	p.rows.collect(dst)
}

func (j *jacobianOperator) MulTransVecTo(dst, w []float64) {
	p := j.program
	p.Source.JacobianTransProduct(p.variables.target(dst), p.SourcePoint(j.x), p.rows.expand(p.rows.direction, w))
	p.variables.collect(dst)
}
