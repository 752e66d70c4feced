// Package difference estimates first derivatives, and their errors, from function values.
//
// An estimate takes five equally spaced values: centred on x where the bounds leave room, and
// running away from a bound elsewhere. They give a derivative of fourth order, whose error is
// about Δ⁵/h from truncation and ε|f|/h from rounding. The fourth difference Δ⁴ stands in for Δ⁵:
// it is larger wherever the step resolves the function, and it shows any noise in the values too.
// If the error is not small beside the differences themselves, the step moves by factors of 16 for as
// long as that helps. So the function's own scale sets the step, in any units and from any origin.
// Each variable starts from the step that served it last.
package difference

import (
	"math"
	"slices"
)

const (
	baseStep = 0x1p-13 // the first try: near ε^¼, where the two parts of the error balance for a scale of 1
	epsilon  = 0x1p-52

	// From roundStep on, a power of two may be a multiple of a function's period, and so takes an odd factor.
	roundStep, oddFactor = 0x1p-8, 29.0 / 32
)

// Function is a vector function that is evaluated only within its bounds, but for a variable
// that they fix: that one has no derivative without leaving its value.
type Function struct {
	eval         func(dst, x []float64)
	lower, upper []float64

	// Evaluations counts the calls of the function.
	Evaluations int
	// Stopped reports that the function will give no more values. It may be nil.
	Stopped func() bool

	level   []int // for each variable, that of its last step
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
		level: make([]int, n), point: make([]float64, n), centre: make([]float64, m), trials: make([]trial, 0, n),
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
		trials = append(trials, newTrial(c, x[c.variable], f.level[c.variable]))
		for _, slot := range c.slots {
			values[slot], errors[slot] = math.NaN(), math.Inf(1)
		}
	}
	for len(trials) > 0 && (f.Stopped == nil || !f.Stopped()) {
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
	h := stretch * math.Ldexp(baseStep, 4*t.level)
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

// An estimate is a derivative, with the two parts of its error.
type estimate struct {
	slope, truncation, rounding float64
	bend                        float64 // |Δ²|/h, by which the slope changes over a step
}

// derivative returns that of value i.
func (f *Function) derivative(t *trial, i int32) estimate {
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
		return estimate{(v[1] + 1.5*v[2] + v[3]/3 - v[4]/12) / t.step, fifth / (4 * h), epsilon * size / h, math.Abs(v[2]) / h}
	}
	return estimate{(v[1] - v[2]/2 + v[3]/3 - v[4]/4) / t.step, fifth / h, 5 * epsilon * size / h, math.Abs(v[2]) / h}
}
