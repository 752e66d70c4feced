package verdict

import (
	"cmp"
	"math"

	"github.com/saddle/saddle/internal/vector"
	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/simd"
)

const (
	// leastUnit is the length of variables that have shown none: so small that a start at zero is judged strictly.
	leastUnit = 1e-30
	// faintCost is the ratio to the energy below which a variable's own cost may be taken for noise.
	faintCost = 1e-6
	// costAllowance is how far the unit of a variable's gain may exceed its own cost. At the default
	// tolerance, that places it within a ten-thousandth of its length, however heavy its neighbours are.
	costAllowance = 1e4
	// carrying is the share of the objective's steepest slope from which a row's multiplier counts as a part of the costs.
	carrying = 0.1
)

// A Test holds the units in which the points of one problem are judged. [Test.Reset] prepares it, and reuses its memory.
type Test struct {
	form   *problem.Form
	start  []float64 // x at the start of the solve
	firstF float64   // f at the first point observed
	seen   bool      // there has been one
	unit   float64   // of the variables

	// These come from the last fit.
	fitted      []float64 // its x
	telling     []float64 // the magnitudes of its multipliers, where their work was a fair part of the energy, and else 0
	unprobed    bool      // it had no evidence of the rows away from its x
	energy      float64   // 0 before a fit
	costs       []float64 // what f changes by when each variable moves by its length, or 0 if it has no part in f
	leastCost   float64
	response    []float64 // what a move by the lengths changes in each zⱼ
	probedMoves []float64 // |J|ℓ at the probe
	noise       []float64 // the error of zⱼ that no x can avoid

	// These belong to the last point measured.
	lengths, forces, forceUnits []float64
	moves, terms                []float64 // |J|ℓ and |J||x|
}

// Reset starts afresh on a problem, or on one whose scales have changed. It keeps start, which is the x at which the solve began.
func (t *Test) Reset(f *problem.Form, start []float64) {
	t.form, t.start, t.energy, t.unit, t.seen, t.unprobed = f, start, 0, leastUnit, false, false
	for _, side := range [...][]float64{f.Lower, f.Upper} {
		for _, bound := range side {
			if size := math.Abs(bound); size > t.unit && size <= math.MaxFloat64 {
				t.unit = min(1, size)
			}
		}
	}
	t.eachVector(f, func(v *[]float64, n int) {
		*v = vector.Resize(*v, n)
		clear(*v)
	})
}

// eachVector visits the test's vectors, with the lengths that they need on a problem.
func (t *Test) eachVector(f *problem.Form, visit func(v *[]float64, n int)) {
	for _, v := range [...]*[]float64{&t.fitted, &t.costs, &t.response, &t.noise, &t.lengths, &t.forces, &t.forceUnits} {
		visit(v, f.N)
	}
	for _, v := range [...]*[]float64{&t.telling, &t.probedMoves, &t.moves, &t.terms} {
		visit(v, f.M)
	}
}

// Observe notes an iterate. The unit of the scaled variables is 1, unless no variable and no bound is as large.
func (t *Test) Observe(pt *problem.Point) {
	if !t.seen {
		t.firstF, t.seen = pt.F, true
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

// Lengths returns the length of each variable at x. They are valid until the next call of any method.
// A scale that came from a large start is not trusted, since that may only be a distant origin.
func (t *Test) Lengths(x []float64) []float64 {
	for j, v := range x {
		travelled := min(math.Abs(v-t.start[j]), math.Abs(v))
		t.lengths[j] = max(travelled, min(t.unit, t.form.VariableScale[j]))
	}
	return t.lengths
}

// Fits reports whether the last fit was made near x, and rests on no multiplier that has since faded, as a barrier's do.
func (t *Test) Fits(x, y []float64) bool {
	const faded = 0.1
	if t.energy == 0 {
		return false
	}
	for i, then := range t.telling {
		if math.Abs(y[i]) < faded*then {
			return false
		}
	}
	for j, length := range t.Lengths(x) {
		if math.Abs(x[j]-t.fitted[j]) > problem.ProbeDistance*length {
			return false
		}
	}
	return true
}

// Evidence is what a fit learns from, besides the point itself.
type Evidence struct {
	// Stiffness is about |H|ℓ, for the Hessian H of the Lagrangian. It may be nil.
	Stiffness []float64
	// Probe has its derivatives set, and lies about [problem.ProbeDistance] lengths from the point. It may be nil.
	Probe *problem.Point
	// GradientOnly says that the probe has the point's own Jacobian, and so shows nothing of the rows.
	GradientOnly bool
}

// Fit finds the units at the differentiated point pt, with the multipliers y and z = g − Jᵀy.
func (t *Test) Fit(pt *problem.Point, y, z []float64, e Evidence) {
	probe := cmp.Or(e.Probe, pt)
	copy(t.fitted, pt.X)
	t.measureRows(pt)
	probe.Terms(t.probedMoves, t.lengths)
	t.unprobed = e.GradientOnly
	if t.unprobed {
		copy(t.response, z)
	} else {
		probe.LagrangianGradient(t.response, y)
	}
	for j := range t.response {
		t.response[j] = math.Abs(t.response[j]-z[j]) / problem.ProbeDistance
		if e.Stiffness != nil {
			t.response[j] = max(t.response[j], e.Stiffness[j])
		}
	}
	t.fitCosts(pt, probe, y, z)
	for i, multiplier := range y {
		t.telling[i] = 0
		if math.Abs(multiplier)*t.moves[i] >= carrying*t.energy {
			t.telling[i] = math.Abs(multiplier)
		}
	}

	// The forces on a variable without a cost may all be the leftovers of a barrier. They are judged beside the typical ones.
	for j, length := range t.lengths {
		typical := t.energy / length
		if t.costs[j] > 0 {
			typical *= faintCost
		}
		t.response[j] = max(t.response[j], typical)
	}
}

// fitCosts sets each variable's cost, and the energy, which is their median.
func (t *Test) fitCosts(pt, probe *problem.Point, y, z []float64) {
	steepest := 0.0
	for j, length := range t.lengths {
		// The slope at the point counts only as far as it can act, since it may be that of a pole on a bound.
		g, x := pt.G[j], pt.X[j]
		room := min(length, problem.Distance(g, x, t.form.Lower[j], t.form.Upper[j]))
		free := min(room, math.Abs(x))
		t.costs[j] = max(math.Abs(g)*free, math.Abs(probe.G[j])*length)
		if z[j] == g && g != 0 { // no multiplier has a part in its response
			t.costs[j] = max(t.costs[j], t.response[j]*(room/length)*free)
		}
		steepest = max(steepest, math.Abs(g)*length, t.costs[j]) // g itself may vanish at the solution
	}
	t.energy = cmp.Or(problem.LowerMedian(t.costs), math.Abs(t.form.ObjectiveScale))

	// A row may define the objective, or a part of it. Its terms are then costs like any other.
	carried, forces := t.terms, t.forces
	for i, multiplier := range y {
		carried[i] = 0
		if steepest > 0 && math.Abs(multiplier)*t.moves[i] >= carrying*steepest {
			carried[i] = multiplier
		}
	}
	for _, at := range [...]*problem.Point{pt, probe} {
		at.TransposeTerms(forces, carried)
		for j, length := range t.lengths {
			t.costs[j] = max(t.costs[j], forces[j]*length)
		}
	}
	t.energy = min(t.energy, cmp.Or(problem.LowerMedian(t.costs), t.energy))

	t.leastCost = t.energy
	for _, cost := range t.costs {
		if cost > 0 {
			t.leastCost = min(t.leastCost, cost)
		}
	}
}

// Excuse sets the error of each zⱼ that is put down to the rounding of x, from |H||x| at the
// point to be measured, and to inexact derivatives, from their doubt or nil.
func (t *Test) Excuse(stiffness, doubt []float64) {
	simd.ScaleTo(t.noise, rounding, stiffness)
	if doubt != nil {
		simd.Axpy(t.noise, 1, doubt)
	}
}

// GainUnits returns the gain in f that counts as an error of 1: at any one bound, and at all together.
// Both come from derivatives, so that a constant in f does not loosen them.
func (t *Test) GainUnits(pt *problem.Point) (one, all float64) {
	users := max(math.Abs(t.form.ObjectiveScale), math.Abs(pt.F))
	if t.energy == 0 {
		return users, users
	}
	for j, length := range t.Lengths(pt.X) {
		all += math.Abs(pt.G[j]) * min(length, math.Abs(pt.X[j]))
	}
	all = max(all, t.energy*float64(max(1, len(pt.X))))
	return min(t.energy, users), min(all, users)
}

// gainUnit returns the unit of gain of variable j, given the typical one.
func (t *Test) gainUnit(j int, one float64) float64 {
	if t.costs[j] == 0 {
		return one
	}
	return t.heldTo(t.costs[j], one)
}

// heldTo returns the unit of gain of a variable with such a cost.
func (t *Test) heldTo(cost, one float64) float64 {
	return min(one, max(costAllowance*cost, faintCost*t.energy))
}

// LeastGap returns a product of multiplier and distance that is an error of at most 1, if all of so many bounds have it.
func (t *Test) LeastGap(pt *problem.Point, bounds int) float64 {
	one, all := t.GainUnits(pt)
	if t.energy > 0 {
		one = t.heldTo(t.leastCost, one)
	}
	return min(one, sumAllowance*all/float64(max(1, bounds)), PlainDualUnit(t.form, pt))
}
