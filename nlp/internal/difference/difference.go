// Package difference estimates first derivatives, and their errors, from function values.
//
// An estimate takes five equally spaced values: centred on x where the bounds leave room, and
// running away from a bound elsewhere. They give a derivative of fourth order, whose error is
// about Δ⁵/h from truncation and ε|f|/h from rounding. The fourth difference Δ⁴ stands in for Δ⁵:
// it is larger wherever the step resolves the function, and it shows any noise in the values too.
// If the error is not small, the step moves by a factor of 16 in the direction that helps, for as
// long as that does help. Each variable starts from the step that served it last.
package difference

import (
	"math"
	"slices"
)

const (
	baseStep = 0x1p-13 // near ε^¼, where the two parts of the estimated error balance
	goal     = 1e-9    // an error, relative to max(1, |derivative|), that needs no second try
	epsilon  = 0x1p-52

	// From roundStep on, a power of two may be a multiple of a function's period, and so takes an odd factor.
	roundStep, oddFactor = 0x1p-8, 29.0 / 32

	// The step is baseStep·max(1, |x|)·16^level.
	minLevel, maxLevel = -7, 2
)

// Function is a vector function that is evaluated only within its bounds, but for a variable
// that they fix: that one has no derivative without leaving its value.
type Function struct {
	eval         func(dst, x []float64)
	lower, upper []float64

	// Evaluations counts the calls of the function.
	Evaluations int

	level   []int8 // for each variable
	point   []float64
	centre  []float64
	samples [4][]float64
	trials  []trial
}

// New returns the function that eval computes, with m values. The bounds may be infinite.
func New(eval func(dst, x []float64), m int, lower, upper []float64) *Function {
	n := len(lower)
	f := &Function{
		eval: eval, lower: lower, upper: upper,
		level: make([]int8, n), point: make([]float64, n), centre: make([]float64, m), trials: make([]trial, 0, n),
	}
	for k := range f.samples {
		f.samples[k] = make([]float64, m)
	}
	return f
}

// A column is the derivative in one variable. That of value rows[k] is stored at slots[k].
type column struct {
	variable    int
	rows, slots []int32
}

// A trial is the search for one column's step.
type trial struct {
	*column
	level, direction int8
	side             float64 // 0 while both sides may be used, and else the sign of the only one to try
	step             float64
	centred, turned  bool
	least            float64 // error so far
}

// moveTo makes x the point of the next estimates.
func (f *Function) moveTo(x []float64) {
	copy(f.point, x)
	f.eval(f.centre, f.point)
	f.Evaluations++
}

// estimate differentiates in columns that have no row in common, so that they can share evaluations.
func (f *Function) estimate(values, errors, x []float64, columns []column) {
	trials := f.trials[:0]
	for k := range columns {
		c := &columns[k]
		trials = append(trials, trial{column: c, level: f.level[c.variable], least: math.Inf(1)})
		for _, slot := range c.slots {
			values[slot], errors[slot] = math.NaN(), math.Inf(1)
		}
	}
	for len(trials) > 0 {
		f.sample(x, trials, 1)
		open := trials[:0]
		for _, t := range trials {
			if !f.judge(&t, values, errors) {
				open = append(open, t)
			}
		}
		trials = open
	}
}

// sample evaluates the function at the four outer points of each trial's stencil.
func (f *Function) sample(x []float64, trials []trial, stretch float64) {
	for k := range trials {
		f.chooseStep(&trials[k], x[trials[k].variable], stretch)
	}
	for s, dst := range f.samples {
		for _, t := range trials {
			multiple := float64(s + 1)
			if t.centred {
				multiple = [...]float64{-2, -1, 1, 2}[s]
			}
			f.point[t.variable] = x[t.variable] + multiple*t.step
		}
		f.eval(dst, f.point)
		f.Evaluations++
	}
	for _, t := range trials {
		f.point[t.variable] = x[t.variable]
	}
}

func (f *Function) chooseStep(t *trial, x, stretch float64) {
	below, above := x-f.lower[t.variable], f.upper[t.variable]-x
	if f.lower[t.variable] == f.upper[t.variable] {
		below, above = math.Inf(1), math.Inf(1)
	}
	// A step with few digits is added to x without rounding, but for a change of exponent.
	h := stretch * math.Ldexp(powerBelow(max(1, math.Abs(x)))*baseStep, 4*int(t.level))
	if h >= roundStep {
		h *= oddFactor
	}
	t.centred = t.side == 0 && 2*h < min(below, above)
	if t.centred {
		t.step = h
		return
	}
	upwards := above >= below
	if t.side < 0 && below > 0 {
		upwards = false
	}
	if upwards {
		t.step = min(h, powerBelow(above/4.5))
	} else {
		t.step = -min(h, powerBelow(below/4.5))
	}
}

// powerBelow returns the greatest power of two that is at most v.
func powerBelow(v float64) float64 {
	const exponent = 0x7ff << 52
	return math.Float64frombits(math.Float64bits(v) & exponent)
}

// judge keeps a trial's estimates if they are the best so far. It reports whether the search is over,
// and otherwise sets the trial's next step.
func (f *Function) judge(t *trial, values, errors []float64) (settled bool) {
	worst, direction, undefined := 0.0, int8(0), math.IsInf(t.least, 1)
	for k, i := range t.rows {
		d, truncation, rounding := f.derivative(t, i)
		if d == 0 && truncation == 0 && t.direction < 0 && errors[t.slots[k]] > unresolved && !undefined {
			return true // the step has fallen below the precision of the values
		}
		e := (truncation + rounding) / max(1, math.Abs(d))
		if e != e {
			worst, direction = math.Inf(1), -1
			break
		}
		if e > worst {
			worst, direction = e, -1
			if truncation <= 4*rounding {
				direction = 1
			}
		}
	}
	switch {
	case worst < t.least:
		for k, i := range t.rows {
			d, truncation, rounding := f.derivative(t, i)
			values[t.slots[k]], errors[t.slots[k]] = d, truncation+rounding
		}
		t.least, f.level[t.variable] = worst, t.level
		if worst <= goal || direction == -t.direction {
			return true
		}
	case undefined && t.level == minLevel && t.side >= 0:
		// x is on the edge of a domain that the bounds do not describe.
		t.level, t.side = 0, 1-2*t.side
		return false
	case undefined, t.least >= unresolved && t.direction < 0 && direction < 0:
	case t.direction < 0 && !t.turned:
		// What looked like truncation was noise, from cancellation inside the function.
		t.level, t.turned, direction = f.level[t.variable], true, 1
	default:
		return true
	}
	t.level, t.direction = t.level+direction, direction
	return t.level < minLevel || t.level > maxLevel
}

// unresolved is an error so large that the step has not reached the function's own scale,
// and may have to fall through larger errors to get there.
const unresolved = 1e-4

// derivative returns that of value i, with the two parts of its error.
func (f *Function) derivative(t *trial, i int32) (d, truncation, rounding float64) {
	s, centre := &f.samples, f.centre[i]
	v := [5]float64{centre, s[0][i], s[1][i], s[2][i], s[3][i]}
	if t.centred {
		v[0], v[1], v[2] = v[1], v[2], centre
	}
	size := max(slices.Max(v[:]), -slices.Min(v[:]))
	for order := 1; order < len(v); order++ { // v[k] ← Δᵏ at the first point
		for k := len(v) - 1; k >= order; k-- {
			v[k] -= v[k-1]
		}
	}
	// Δ⁴ vanishes for an odd function, so Δ⁵ is also extrapolated from the fall to Δ³.
	third := math.Abs(v[3] + v[4]/2)
	fifth := math.Abs(v[4]) + third*third/max(math.Abs(v[1]), math.Abs(v[2]), third, math.SmallestNonzeroFloat64)
	h := math.Abs(t.step)
	if t.centred {
		return (v[1] + 1.5*v[2] + v[3]/3 - v[4]/12) / t.step, fifth / (4 * h), epsilon * size / h
	}
	return (v[1] - v[2]/2 + v[3]/3 - v[4]/4) / t.step, fifth / h, 5 * epsilon * size / h
}
