package bench

// The check of an answer. It shares no code with the solvers' own test, so that a mistake there cannot hide.
//
// With z = g − Jᵀy, a norm of z over a norm of g lets one large cost hide every other variable, and a floor
// of 1 passes whatever is written in small units. So each condition is judged alone, in its own dimension:
//
//	a violation          over  its bound, or what a move of x by its size changes in that row;
//	an imbalance zⱼ      over  the forces on xⱼ, which are |gⱼ| + Σᵢ|Jᵢⱼyᵢ|;
//	a slack row's yᵢ     by its largest share |Jᵢⱼyᵢ| of those forces.
//
// The last two may instead be judged by what f would gain at the bound that their sign points at.
// At a solution the forces may all vanish, so each denominator has a floor, taken from the derivatives
// at a second point nearby. No floor exceeds the 1 of the units in which the problem was written.

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/saddle/saddle/nlp"
)

const (
	// nearby is the distance to the second point, relative to each variable's size.
	nearby = 0.1
	// roundingMove is the relative move of x whose effect on zⱼ counts among the forces. An error of 1e-6
	// in those is then what some dozens of roundings in x explain.
	roundingMove = 1e-8
	// moves is how many random directions are tried, since the terms of any one may cancel.
	moves = 4
)

// A candidate is a point of a problem with its multipliers, and what the problem's functions give there.
type candidate struct {
	*nlp.Problem
	x, y     []float64
	f        float64
	g, z, c  []float64
	jacobian []float64 // evaluated when it is first used
}

// evaluate takes a problem from [Problem.read], which has every bound.
func evaluate(p *nlp.Problem, x, y []float64) *candidate {
	a := &candidate{Problem: p, x: x, y: y, g: make([]float64, len(x)), z: make([]float64, len(x)), c: make([]float64, len(y))}
	if p.Objective != nil {
		a.f = p.Objective(x)
		p.Gradient(a.g, x)
	}
	if len(y) > 0 {
		p.Constraints(a.c, x)
		p.JacobianTransProduct(a.z, x, y)
	}
	for j, g := range a.g {
		a.z[j] = g - a.z[j]
	}
	return a
}

func (a *candidate) hasEntries() bool { return a.Jacobian != nil && a.JacobianPattern != nil }

// eachEntry visits the entries of J, if the problem has them.
func (a *candidate) eachEntry(visit func(i, j int, entry float64)) {
	if !a.hasEntries() {
		return
	}
	if a.jacobian == nil {
		a.jacobian = make([]float64, a.JacobianPattern.NNZ())
		a.Jacobian(a.jacobian, a.x)
	}
	k := 0
	for i := range a.c {
		for _, j := range a.JacobianPattern.Row(i) {
			visit(i, int(j), a.jacobian[k])
			k++
		}
	}
}

// A condition is what must hold of one variable or one row.
type condition struct {
	violation, bound float64 // the distance to the nearest feasible value, and that value's magnitude
	pull, slack      float64 // the multiplier's magnitude, and the distance to the bound that its sign points at
}

func (a *candidate) variable(j int) condition {
	return a.condition(a.x[j], a.z[j], a.Lower[j], a.Upper[j])
}

func (a *candidate) row(i int) condition {
	return a.condition(a.c[i], a.y[i], a.ConstraintLower[i], a.ConstraintUpper[i])
}

func (a *candidate) condition(value, multiplier, lower, upper float64) condition {
	nearest := min(max(value, lower), upper)
	c := condition{violation: math.Abs(value - nearest), bound: math.Abs(nearest), pull: math.Abs(multiplier)}
	switch {
	case lower == upper || multiplier == 0:
	case multiplier > 0 != a.Maximize:
		c.slack = max(0, value-lower)
	default:
		c.slack = max(0, upper-value)
	}
	return c
}

// norms returns the two errors that [nlp.Result] defines. A NaN passes through.
func (a *candidate) norms() (primal, dual float64) {
	add := func(c condition) {
		primal, dual = max(primal, c.violation/max(1, c.bound)), max(dual, c.pull*min(1, c.slack))
	}
	steepest := 1.0
	for j, g := range a.g {
		add(a.variable(j))
		steepest = max(steepest, math.Abs(g))
	}
	for i := range a.c {
		add(a.row(i))
	}
	if math.IsNaN(a.f) {
		primal = a.f
	}
	return primal, dual / steepest
}

// worstComponent returns the largest error of any one variable or row. A NaN passes through.
func (a *candidate) worstComponent() (worst float64) {
	u := a.ownUnits()
	add := func(c condition, reach, leverage float64) {
		if c.violation != 0 {
			worst = max(worst, c.violation/min(max(1, c.bound), max(reach, c.bound)))
		}
		if c.pull != 0 {
			worst = max(worst, c.pull*min(leverage, c.slack/u.gain))
		}
	}
	for j := range a.x {
		add(a.variable(j), u.size[j], 1/u.force[j])
	}
	leverage := make([]float64, len(a.c))
	a.eachEntry(func(i, j int, entry float64) { leverage[i] = max(leverage[i], math.Abs(entry)/u.force[j]) })
	for i := range a.c {
		if !a.hasEntries() {
			leverage[i] = math.Inf(1) // so only the gain can excuse a multiplier
		}
		add(a.row(i), cmp.Or(u.reach[i], 1), leverage[i])
	}
	return worst
}

// units holds the denominators of the errors.
type units struct {
	size, force []float64 // of each variable
	reach       []float64 // what a move of x by its size changes in each row
	gain        float64   // the change in f that is an error of 1
}

func (a *candidate) ownUnits() units {
	n, random := len(a.x), rand.New(rand.NewPCG(1, 1))
	u := units{size: a.sizes(), force: make([]float64, n), reach: make([]float64, len(a.c))}
	slope, stiffness, noise := make([]float64, n), make([]float64, n), make([]float64, n)
	for range moves {
		near, next := a.moved(random, nearby, u.size), a.moved(random, roundingMove, a.x)
		for j, z := range a.z {
			raise(&slope[j], near.g[j])
			raise(&stiffness[j], (near.z[j]-z)/nearby)
			raise(&noise[j], next.z[j]-z)
		}
		for i, c := range a.c {
			raise(&u.reach[i], (near.c[i]-c)/nearby)
		}
	}

	// The energy is what f changes by when a typical variable moves by its size. A median heeds no few large costs.
	var energies []float64
	var terms float64
	for j, g := range a.g {
		raise(&slope[j], g)
		if slope[j] > 0 {
			energies = append(energies, slope[j]*u.size[j])
		}
		u.force[j], terms = math.Abs(g), terms+math.Abs(g*a.x[j])
	}
	energy := 1.0
	slices.Sort(energies)
	if len(energies) > 0 {
		energy = energies[(len(energies)-1)/2]
	}
	u.gain = min(max(1, math.Abs(a.f)), max(energy, terms))

	a.eachEntry(func(i, j int, entry float64) {
		u.force[j] += math.Abs(entry * a.y[i])
		raise(&u.reach[i], entry*u.size[j])
	})
	for j, size := range u.size {
		u.force[j] = max(u.force[j], noise[j], min(1, max(stiffness[j], energy/size)))
	}
	return u
}

// raise lifts a magnitude to that of v, unless v comes from where a function is undefined.
func raise(magnitude *float64, v float64) {
	v = math.Abs(v)
	if v > *magnitude && v <= math.MaxFloat64 {
		*magnitude = v
	}
}

// sizes returns each variable's magnitude, or a unit if that is larger. The unit is 1, unless
// the problem states a start or bounds, and those and x are all smaller.
func (a *candidate) sizes() []float64 {
	unit := 0.0
	for _, v := range slices.Concat(a.Start, a.Lower, a.Upper) {
		raise(&unit, v)
	}
	if unit == 0 {
		unit = 1
	}
	for _, x := range a.x {
		raise(&unit, x)
	}
	sizes := make([]float64, len(a.x))
	for j, x := range a.x {
		sizes[j] = max(math.Abs(x), min(1, unit))
	}
	return sizes
}

// moved evaluates the problem, within its bounds, where each variable is up to a share of its scale away.
func (a *candidate) moved(random *rand.Rand, share float64, scale []float64) *candidate {
	x := make([]float64, len(a.x))
	for j := range x {
		step := share * scale[j] * (2*random.Float64() - 1)
		if to := a.x[j] + step; to < a.Lower[j] || to > a.Upper[j] {
			step = -step
		}
		x[j] = min(max(a.x[j]+step, a.Lower[j]), a.Upper[j])
	}
	return evaluate(a.Problem, x, a.y)
}
