package problem

import (
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/nlp/internal/recycle"
	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// NewPoint returns a point at the origin, not yet evaluated.
func (p *Program) NewPoint() *Point { return p.newPoint(nil, make([]float64, p.N)) }

// NewPointIn returns a point whose X is x itself. The rest of it comes from the program's bin.
func (p *Program) NewPointIn(x []float64) *Point { return p.newPoint(p.Bin, x) }

func (p *Program) newPoint(bin *recycle.Bin, x []float64) *Point {
	pt := recycle.New(bin, Point{X: x, C: recycle.Make[float64](bin, p.M), G: recycle.Make[float64](bin, p.N)})
	if p.rows.kept != nil {
		pt.all = recycle.Make[float64](bin, len(p.Source.ConstraintLower))
	}
	switch {
	case p.jacobian.pattern != nil:
		pt.J = zeroMatrix(bin, p.jacobian.pattern, sparse.NewCSR)
	case p.M == 0:
		pt.J = must(sparse.NewBuilder(0, p.N).CSR())
	default:
		pt.J = &jacobianOperator{program: p, x: pt.X}
	}
	return pt
}

// A matrix is a *sparse.CSR or a *sparse.Symmetric.
type matrix interface {
	Pattern() *sparse.Pattern
	Values() []float64
}

// zeroMatrix returns one on the pattern, from the bin or else from its constructor.
func zeroMatrix[M matrix](bin *recycle.Bin, pattern *sparse.Pattern, construct func(*sparse.Pattern, []float64) (M, error)) M {
	m, used := recycle.Take(bin, func(m M) bool { return m.Pattern().Equal(pattern) }, func() M { return must(construct(pattern, nil)) })
	if used {
		clear(m.Values())
	}
	return m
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
	pt.Rough = p.Source.Estimated() && p.Source.memory.grade != difference.Accurate
	defined := p.findGradient(pt)
	if j, ok := pt.J.(*sparse.CSR); ok && p.M > 0 {
		x := p.SourcePoint(pt.X)
		p.Source.Jacobian(p.jacobian.entries.target(j.Values()), x)
		p.noteJacobian(x)
		p.jacobian.entries.collect(j.Values())
		defined = defined && vector.Finite(j.Values())
	}
	return defined
}

// findGradient is Differentiate for pt.G alone.
func (p *Program) findGradient(pt *Point) bool {
	p.Source.Gradient(p.variables.target(pt.G), p.SourcePoint(pt.X))
	p.variables.collect(pt.G)
	simd.Scale(pt.G, p.ObjectiveScale)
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
