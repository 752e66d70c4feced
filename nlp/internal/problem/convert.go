package problem

import (
	"math"
	"slices"

	"github.com/saddle/saddle/internal/vector"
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
	n, m := len(p.Source.Lower), len(p.Source.ConstraintLower)
	all := make([]float64, 2*(n+m))
	return &Solution{X: cut(&all, n), Z: cut(&all, n), C: cut(&all, m), Y: cut(&all, m)}
}

// cut takes the first n elements off a vector, so that several share one allocation.
func cut(all *[]float64, n int) (first []float64) {
	first, *all = (*all)[:n:n], (*all)[n:]
	return first
}

// Export sets s from pt, its multipliers y and z = g − Jᵀy. It leaves the
// multipliers of fixed variables to [Program.Complete].
func (p *Program) Export(s *Solution, pt *Point, y, z []float64) {
	copy(s.X, p.SourcePoint(pt.X))
	unscale := 1 / p.ObjectiveScale
	s.F = pt.F * unscale
	copy(s.C, pt.all)
	for i, scale := range p.RowScale {
		at := p.rows.original(i)
		s.C[at], s.Y[at] = pt.C[i]/scale+p.RowShift[i], y[i]*scale*unscale
	}
	for j, scale := range p.VariableScale {
		s.Z[p.variables.original(j)] = z[j] * scale * unscale
	}
}

// Complete finishes an exported solution of the problem with weight·f for its objective: it finds
// the multipliers of fixed variables, and clears each z that has no bound to belong to.
func (p *Program) Complete(s *Solution, weight float64) {
	source := p.Source
	if p.variables.kept != nil {
		p.findFixedMultipliers(s, weight)
	}
	sense := math.Copysign(1, weight*p.ObjectiveScale)
	if weight == 0 {
		sense = 1
	}
	for j, z := range s.Z {
		wrong := WrongSign(sense*z, s.X[j], source.Lower[j], source.Upper[j])
		if weight == 0 { // a proof of infeasibility may rest on a bound that x is far from
			wrong = math.IsInf(Distance(z, s.X[j], source.Lower[j], source.Upper[j]), 1)
		}
		if z == 0 || wrong {
			s.Z[j] = 0
		}
	}
}

// noteJacobian notes that the source has just given its Jacobian at x, if fixed variables may need that again.
func (p *Program) noteJacobian(x []float64) {
	if p.variables.kept == nil || p.Source.Estimated() {
		return
	}
	if p.lastJacobianAt == nil {
		p.lastJacobianAt = p.Vector(len(x))
	}
	copy(p.lastJacobianAt, x)
}

// findFixedMultipliers is [Source.FindBoundMultipliers], with the last Jacobian if that is the solution's.
func (p *Program) findFixedMultipliers(s *Solution, weight float64) {
	source := p.Source
	if !slices.Equal(p.lastJacobianAt, s.X) {
		source.FindBoundMultipliers(s, weight)
		return
	}
	z, product := p.Vector(len(s.Z)), p.Vector(len(s.Z))
	if weight != 0 {
		source.Gradient(z, s.X)
	}
	whole := zeroMatrix(p.Bin, source.JacobianPattern, sparse.NewCSR)
	copy(whole.Values(), p.jacobian.entries.result)
	whole.MulTransVecTo(product, s.Y)
	if !source.Refused() {
		simd.Axpby(s.Z, weight, z, -1, product)
		vector.DropNonFinite(s.Z)
	}
}

// FindBoundMultipliers sets a solution's Z to weight·∇f − JᵀY, unless the calls for that are refused.
func (s *Source) FindBoundMultipliers(solution *Solution, weight float64) {
	z := make([]float64, len(solution.Z))
	s.LagrangianGradient(z, solution.X, weight, solution.Y)
	vector.DropNonFinite(z)
	if !s.Refused() {
		solution.Z = z
	}
}

// SourceVariable returns the source's index of variable j.
func (p *Program) SourceVariable(j int) int { return p.variables.original(j) }

// SourceRow returns the source's index of row i.
func (p *Program) SourceRow(i int) int { return p.rows.original(i) }

// ImportPoint returns a point, not yet evaluated, at the source's x.
func (p *Program) ImportPoint(x []float64) *Point {
	pt := p.NewPoint()
	p.ImportVariables(pt.X, x)
	return pt
}

// ImportVariables sets dst to the source's x in standard form.
func (p *Program) ImportVariables(dst, x []float64) {
	p.variables.gather(dst, x)
	simd.MulTo(dst, dst, p.VariableScale)
}

// ImportMultipliers returns the source's multipliers in standard form. Nil ones are zeros.
func (p *Program) ImportMultipliers(sourceY, sourceZ []float64) (y, z []float64) {
	y, z = p.Vector(p.M), p.Vector(p.N)
	if len(sourceY) > 0 {
		for i, scale := range p.RowScale {
			y[i] = sourceY[p.rows.original(i)] * p.ObjectiveScale / scale
		}
	}
	if len(sourceZ) > 0 {
		p.variables.gather(z, sourceZ)
		simd.MulTo(z, z, p.units)
		simd.Scale(z, p.ObjectiveScale)
	}
	return y, z
}

// Clone returns a copy of s that shares no memory with it.
func (s *Solution) Clone() *Solution {
	return &Solution{X: slices.Clone(s.X), C: slices.Clone(s.C), Y: slices.Clone(s.Y), Z: slices.Clone(s.Z), F: s.F}
}
