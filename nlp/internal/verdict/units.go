package verdict

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

// Floors say how small the forces on a variable may be taken to be, where they all vanish.
type Floors int

const (
	// Coarse floors are what a move of x by its size would change in them. At an ill-conditioned
	// solution that is lenient, and it is Newton's further steps that make up for it.
	Coarse Floors = iota
	// Strict floors also leave f little to gain by such a move, beside its own size. They are at least those of a move by strictReach.
	Strict
	// Fine floors are those of a move by fineReach, and leave little but rounding.
	Fine
)

const (
	// Without a Hessian the size of rounding is only estimated, so strict floors keep further from it than fine ones.
	fineReach, strictReach = 1e-6, 1e-5
	// strictGain times the tolerance is the share of f that strict floors leave to gain.
	strictGain = 1e3
	// rowReach is the move of x, relative to its size, whose effect is the floor of a row's unit.
	rowReach = 0.01
)

// negligible is the ratio to a typical force below which a variable's own cost may be taken for noise.
const negligible = 1e-6

// Observe notes an iterate. The unit of the variables is 1, unless no variable and no bound is as large.
func (t *Test) Observe(pt *problem.Point) {
	if math.IsNaN(t.start) {
		t.start = pt.F
	}
	if t.unit < 1 {
		t.unit = min(1, max(t.unit, simd.NormInf(pt.X)))
	}
}

// AssumeUnit takes the unit of the variables to be 1, if nothing has shown it.
func (t *Test) AssumeUnit() {
	if t.unit == leastUnit {
		t.unit = 1
	}
}

// Sizes returns the size of each variable at x: its magnitude, or the unit if that is larger.
// They are valid until the next call of any method.
func (t *Test) Sizes(x []float64) []float64 {
	for j, v := range x {
		t.size[j] = math.Abs(v)
		if t.size[j] < t.unit {
			t.size[j] = t.unit
		}
	}
	return t.size
}

// Fits reports whether the last fit was made near x.
func (t *Test) Fits(x []float64) bool {
	if t.energy == 0 {
		return false
	}
	for j, size := range t.Sizes(x) {
		if math.Abs(x[j]-t.fitted[j]) > problem.ProbeDistance*size {
			return false
		}
	}
	return true
}

// Fitted returns the x of the last fit.
func (t *Test) Fitted() []float64 { return t.fitted }

// Evidence is what a fit learns from, besides the point itself.
type Evidence struct {
	// Stiffness is about |H||x|, for the Hessian H of the Lagrangian.
	Stiffness []float64
	// Probe has its derivatives set, and lies about [problem.ProbeDistance] from the point. It may be nil.
	Probe *problem.Point
}

// Fit finds the floors at the differentiated point pt, with the multipliers y and z = g − Jᵀy.
func (t *Test) Fit(pt *problem.Point, y, z []float64, e Evidence) {
	f, size, probe := t.form, t.Sizes(pt.X), e.Probe
	if probe == nil {
		probe = pt
	}
	copy(t.fitted, pt.X)
	probe.Terms(t.row, size)
	for i := range t.row {
		t.row[i] *= rowReach
	}

	// Only a variable in f has a say in its size: the forces on any other may all be noise.
	energies := t.force
	for j, x := range pt.X {
		energies[j] = max(math.Abs(x*pt.G[j]), size[j]*math.Abs(probe.G[j]))
		if z[j] == pt.G[j] && pt.G[j] != 0 { // no multiplier has a part in its stiffness
			energies[j] = max(energies[j], math.Abs(x)*e.Stiffness[j])
		}
	}
	t.energy = problem.LowerMedian(energies)
	if t.energy == 0 {
		t.energy = math.Abs(f.ObjectiveScale)
	}

	probe.LagrangianGradient(t.floor, y)
	for j := range t.floor {
		own := max(e.Stiffness[j], math.Abs(t.floor[j]-z[j])/problem.ProbeDistance)
		typical := t.energy / size[j]
		if energies[j] > 0 {
			typical *= negligible // a small cost is still a cost
		}
		t.floor[j] = max(own, typical)
	}
}

// Excuse sets the error of each zⱼ that is put down to the rounding of x, from the stiffness
// |H||x| at the point to be measured, and to inexact derivatives, from their doubt or nil.
func (t *Test) Excuse(stiffness, doubt []float64) {
	for j, s := range stiffness {
		t.noise[j] = rounding * s
		if doubt != nil {
			t.noise[j] += doubt[j]
		}
	}
}

// Energy returns what f changes by when a typical variable moves by its size, as of the last fit.
func (t *Test) Energy() float64 { return t.energy }
