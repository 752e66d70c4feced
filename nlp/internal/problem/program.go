package problem

import (
	"math"
	"slices"

	"github.com/saddle/saddle/nlp/internal/recycle"
)

// Program is a source in standard form. Drivers read its fields, and do not change them.
type Program struct {
	Form
	// Linear marks the constraints that are known to be linear.
	Linear []bool
	// Source is the problem in the user's terms.
	Source *Source
	// Bin has the memory for what is made once for a leg. It may be nil.
	Bin *recycle.Bin

	variables, rows selection
	jacobian        *submatrix
	hessian         *submatrix
	lifted          *lifted   // nil unless the source has that form
	units           []float64 // the reciprocals of VariableScale
	exact           *Hessian  // nil until it is asked for
	latest          Stiffness // the last to be evaluated with the present scales, or nil
	lastJacobianAt  []float64 // with fixed variables, the source's x of the whole Jacobian that jacobian has last selected from
	nearby          *Point    // for probes
	curvature       *Curvature
	origin, span    []float64 // the start and the spans of origin.go, in the user's units, or nil
}

// NewProgram returns the standard form of s, with the user's scales. No bounds of s may cross.
func NewProgram(s *Source) *Program { return NewProgramIn(nil, s) }

// NewProgramIn is NewProgram in recycled memory.
func NewProgramIn(bin *recycle.Bin, s *Source) *Program {
	p := recycle.New(bin, Program{
		Source: s, Bin: bin,
		variables: selectWhere(bin, len(s.Lower), func(j int) bool { return s.Lower[j] < s.Upper[j] }),
		rows: selectWhere(bin, len(s.ConstraintLower), func(i int) bool {
			return !math.IsInf(s.ConstraintLower[i], -1) || !math.IsInf(s.ConstraintUpper[i], 1)
		}),
	})
	p.N, p.M = p.variables.count, p.rows.count
	copy(p.variables.point, s.Lower)
	for _, v := range [...]*[]float64{&p.Lower, &p.Upper, &p.VariableScale, &p.units} {
		*v = p.Vector(p.N)
	}
	for _, v := range [...]*[]float64{&p.RowLower, &p.RowUpper, &p.RowScale, &p.RowShift} {
		*v = p.Vector(p.M)
	}
	p.Linear = recycle.Make[bool](bin, p.M)
	for i := range p.M {
		at := p.rows.original(i)
		if s.ConstraintLower[at] == s.ConstraintUpper[at] {
			p.RowShift[i] = s.ConstraintLower[at]
		}
		p.Linear[i] = len(s.Linear) > 0 && s.Linear[at]
	}
	p.jacobian = recycledSubmatrix(bin, s.JacobianPattern, &p.rows, &p.variables)
	p.hessian = recycledSubmatrix(bin, s.HessianPattern, &p.variables, &p.variables)
	p.lifted = newLifted(s.Lifted, &p.variables)
	p.nearby = p.NewPointIn(p.Vector(p.N))
	p.Apply(p.GivenScales())
	return p
}

// Vector returns n zeros from the program's bin.
func (p *Program) Vector(n int) []float64 { return recycle.Make[float64](p.Bin, n) }

// FirstBoundedVariable returns the source's index of a variable that has a bound, or −1.
func (p *Program) FirstBoundedVariable() int {
	for j := range p.N {
		if !math.IsInf(p.Lower[j], -1) || !math.IsInf(p.Upper[j], 1) {
			return p.variables.original(j)
		}
	}
	return -1
}

// FirstInequality returns the source's index of a constraint that is not an equality, or −1.
func (p *Program) FirstInequality() int {
	for i := range p.M {
		if !p.IsEquality(i) {
			return p.rows.original(i)
		}
	}
	return -1
}

// AllLinear reports whether every constraint is known to be linear.
func (p *Program) AllLinear() bool { return !slices.Contains(p.Linear, false) }
