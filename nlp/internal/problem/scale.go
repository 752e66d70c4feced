package problem

import (
	"math"
	"slices"

	"github.com/saddle/saddle/simd"
	"github.com/saddle/saddle/sparse"
)

// Scales are positive powers of two that multiply f, each variable and each row.
type Scales struct {
	Objective     float64
	Variable, Row []float64
}

// GivenScales returns the user's factors, with 1 for each that was left to the solver.
func (p *Program) GivenScales() Scales {
	s := Scales{Objective: 1, Variable: p.Vector(p.N), Row: p.Vector(p.M)}
	for j := range s.Variable {
		s.Variable[j] = orGiven(1, p.Source.VariableScale, p.variables.original(j))
	}
	for i := range s.Row {
		s.Row[i] = orGiven(1, p.Source.ConstraintScale, p.rows.original(i))
	}
	if given := p.Source.ObjectiveScale; given != 0 {
		s.Objective = powerOfTwo(given)
	}
	return s
}

// Scales returns the program's present scales.
func (p *Program) Scales() Scales {
	both := slices.Concat(p.VariableScale, p.RowScale)
	return Scales{math.Abs(p.ObjectiveScale), both[:p.N:p.N], both[p.N:]}
}

// orGiven returns the user's factor i if there is one, and else the chosen one.
func orGiven(chosen float64, given []float64, i int) float64 {
	if len(given) > 0 && given[i] != 0 {
		return powerOfTwo(given[i])
	}
	return chosen
}

// powerOfTwo returns the one that is nearest to v.
func powerOfTwo(v float64) float64 {
	_, exponent := math.Frexp(v * math.Sqrt2)
	return math.Ldexp(1, exponent-1)
}

// Apply makes s the program's scales. That leaves every point out of date.
func (p *Program) Apply(s Scales) {
	source := p.Source
	p.ObjectiveScale, p.latest = s.Objective, nil
	if source.Maximize {
		p.ObjectiveScale = -s.Objective
	}
	for j, scale := range s.Variable {
		at := p.variables.original(j)
		p.VariableScale[j], p.units[j] = scale, 1/scale
		p.Lower[j], p.Upper[j] = scale*source.Lower[at], scale*source.Upper[at]
	}
	for i, scale := range s.Row {
		at := p.rows.original(i)
		p.RowScale[i] = scale
		p.RowLower[i], p.RowUpper[i] = scale*(source.ConstraintLower[at]-p.RowShift[i]), scale*(source.ConstraintUpper[at]-p.RowShift[i])
	}
	p.variables.setFactors(p.Bin, p.units)
	p.rows.setFactors(p.Bin, p.RowScale)
	p.jacobian.setFactors(p.rows.factor, p.variables.factor)
	p.hessian.setFactors(p.variables.factor, p.variables.factor)
	p.lifted.setFactors(p.variables.factor)
}

// Convert is Apply that also brings the differentiated point pt up to date.
func (p *Program) Convert(pt *Point, s Scales) {
	columns := p.Vector(p.N)
	objective := s.Objective / math.Abs(p.ObjectiveScale)
	for j, scale := range s.Variable {
		columns[j] = p.VariableScale[j] / scale
		pt.X[j] /= columns[j]
	}
	pt.F *= objective
	simd.MulTo(pt.G, pt.G, columns)
	simd.Scale(pt.G, objective)
	jacobian, entries := pt.J.(*sparse.CSR)
	for i, scale := range s.Row {
		row := scale / p.RowScale[i]
		pt.C[i] *= row
		if entries {
			index, values := jacobian.Row(i)
			for k, j := range index {
				values[k] *= row * columns[j]
			}
		}
	}
	p.Apply(s)
}

// Misscaling returns the largest factor by which a present scale differs from the one that would suit pt, which a solver has reached.
func (p *Program) Misscaling(pt *Point) float64 {
	variables := p.ownVariableScales(pt, p.ordinarySizes(false), true, nil)
	for j, defined := range p.definedVariables(pt) {
		if defined {
			variables[j] = p.VariableScale[j]
		}
	}
	s := p.ownScales(pt, variables)
	worst := 1.0
	present := slices.Concat([]float64{math.Abs(p.ObjectiveScale)}, p.VariableScale, p.RowScale)
	for k, scale := range slices.Concat([]float64{s.Objective}, s.Variable, s.Row) {
		worst = max(worst, scale/present[k], present[k]/scale)
	}
	return worst
}
