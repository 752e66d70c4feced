package program

import (
	"math"

	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// A Solution is a point and its multipliers in the source's units, lengths and sense.
type Solution struct {
	X, C, Y, Z []float64
	F          float64
}

// NewSolution returns a zero solution of the source's dimensions.
func (p *Program) NewSolution() *Solution {
	n, m := len(p.source.Lower), len(p.source.ConstraintLower)
	return &Solution{X: make([]float64, n), Z: make([]float64, n), C: make([]float64, m), Y: make([]float64, m)}
}

// Export sets s from pt, its multipliers y and z = g − Jᵀy. It leaves to
// [Program.Complete] what the standard form dropped.
func (p *Program) Export(s *Solution, pt *Point, y, z []float64) {
	copy(s.X, p.SourcePoint(pt.X))
	unscale := 1 / p.ObjectiveScale
	s.F = pt.F * unscale
	for i, scale := range p.RowScale {
		at := p.rows.original(i)
		s.C[at], s.Y[at] = pt.C[i]/scale+p.RowShift[i], y[i]*scale*unscale
	}
	p.variables.scatter(s.Z, z)
	simd.Scale(s.Z, unscale)
}

// Complete finishes an exported solution: it finds the multipliers of fixed variables
// and the values of unbounded constraints, and clears each z that has no bound to belong to.
func (p *Program) Complete(s *Solution) {
	source := &p.source
	if p.rows.kept != nil {
		p.Counts.Functions++
		source.Constraints(s.C, s.X)
	}
	if p.variables.kept != nil {
		p.sourceLagrangianGradient(s.Z, s.X, s.Y)
		dropNonFinite(s.Z)
	}
	for j, z := range s.Z {
		bound := source.Upper[j]
		if (z > 0) != source.Maximize {
			bound = source.Lower[j]
		}
		if math.IsInf(bound, 0) || z == 0 {
			s.Z[j] = 0
		}
	}
}

// sourceLagrangianGradient sets dst ← ∇f − Jᵀy, all in the source's terms.
func (p *Program) sourceLagrangianGradient(dst, x, y []float64) {
	source := &p.source
	clear(dst)
	if source.Objective != nil {
		p.Counts.Gradients++
		source.Gradient(dst, x)
	}
	if p.M == 0 {
		return
	}
	product := make([]float64, len(dst))
	if source.Jacobian != nil {
		p.sourceJacobian(x).MulTransVecTo(product, y)
	} else {
		p.Counts.JacobianProducts++
		source.JacobianTransProduct(product, x, y)
	}
	simd.Axpy(dst, -1, product)
}

func (p *Program) sourceJacobian(x []float64) *sparse.CSR {
	p.Counts.Jacobians++
	j := must(sparse.NewCSR(p.source.JacobianPattern, nil))
	p.source.Jacobian(j.Values(), x)
	return j
}

// SourceProducts returns ∇²(f − yᵀc)·v and J·v, all in the source's terms.
func (p *Program) SourceProducts(x, y, v []float64) (hv, jv []float64) {
	source := &p.source
	hv, jv = make([]float64, len(x)), make([]float64, len(y))
	if source.Hessian != nil {
		h := must(sparse.NewSymmetric(source.HessianPattern, nil))
		source.Hessian(h.Values(), x, 1, y)
		h.MulVecTo(hv, v)
	} else {
		source.HessianProduct(hv, x, 1, y, v)
	}
	switch {
	case source.Jacobian != nil:
		p.sourceJacobian(x).MulVecTo(jv, v)
	case len(y) > 0:
		source.JacobianProduct(jv, x, v)
	}
	return hv, jv
}

// SourceVariable returns the source's index of variable j.
func (p *Program) SourceVariable(j int) int { return p.variables.original(j) }

// SourceRow returns the source's index of row i.
func (p *Program) SourceRow(i int) int { return p.rows.original(i) }

// ImportPoint returns a point, not yet evaluated, at the source's x.
func (p *Program) ImportPoint(x []float64) *Point {
	pt := p.NewPoint()
	p.variables.gather(pt.X, x)
	return pt
}

// ImportMultipliers returns the source's multipliers in standard form. Nil ones are zeros.
func (p *Program) ImportMultipliers(sourceY, sourceZ []float64) (y, z []float64) {
	y, z = make([]float64, p.M), make([]float64, p.N)
	if len(sourceY) > 0 {
		for i, scale := range p.RowScale {
			y[i] = sourceY[p.rows.original(i)] * p.ObjectiveScale / scale
		}
	}
	if len(sourceZ) > 0 {
		p.variables.gather(z, sourceZ)
		simd.Scale(z, p.ObjectiveScale)
	}
	return y, z
}
