// Package difference estimates first derivatives, and their errors, from function values.
//
// An accurate estimate takes five equally spaced values: centred on x where the bounds leave room, and
// running away from a bound elsewhere. They give a derivative of fourth order, whose error is
// about Δ⁵/h from truncation and σ/h from the noise σ in the values. The fourth difference Δ⁴ stands
// in for Δ⁵: it is larger wherever the step resolves the function.
// If the error is not small beside the differences themselves, the step moves by factors of 16 for as
// long as that helps. So the function's own scale sets the step, in any units and from any origin.
// Each variable starts from the step that served it last.
//
// A forward difference takes one value, and cannot tell its own error. That comes from the curvature
// which the last five values showed, and from the noise, which [Noise] measures. The two also set its step.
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

	// Stopped reports that the function will give no more values. It may be nil.
	Stopped func() bool

	level []int // for each variable, that of its last step
	// For each value: what it is at the point of the estimates, its noise, and the reciprocal of its unit.
	centre, noise, weight []float64
}

// New returns the function that eval computes, with m values. The bounds may be infinite.
func New(eval func(dst, x []float64), m int, lower, upper []float64) *Function {
	return &Function{
		eval: eval, lower: lower, upper: upper, level: make([]int, len(lower)),
		centre: make([]float64, m), noise: make([]float64, m), weight: slices.Repeat([]float64{1}, m),
	}
}

func (f *Function) stopped() bool { return f.Stopped != nil && f.Stopped() }

// room returns how far a variable at x may move down and up.
func (f *Function) room(variable int, x float64) (below, above float64) {
	if f.lower[variable] == f.upper[variable] {
		return math.Inf(1), math.Inf(1)
	}
	return x - f.lower[variable], f.upper[variable] - x
}

// A stencil is one goroutine's workspace for sampling a function. Between samples, its point is x.
type stencil struct {
	*Function
	point   []float64
	samples [4][]float64
	trials  []trial
}

func (f *Function) newStencil() *stencil {
	s := &stencil{Function: f, point: make([]float64, len(f.lower))}
	for k := range s.samples {
		s.samples[k] = make([]float64, len(f.centre))
	}
	return s
}

// A column is the derivative in one variable. That of value rows[k] is stored at slots[k].
type column struct {
	variable    int
	rows, slots []int32
}

// Entries hold estimates, in the order of a pattern.
type Entries struct {
	Values, Errors []float64
	curvatures     []float64 // |∂²f/∂x²| in the entry's variable, or nil if they are not wanted
}

// NewEntries returns room for so many.
func NewEntries(count int) Entries {
	return Entries{Values: make([]float64, count), Errors: make([]float64, count)}
}

// search finds the steps of the stencil's trials, and their estimates. The columns
// have no row in common, so that they can share evaluations. It reorders the trials.
func (s *stencil) search(dst Entries, x []float64) {
	for _, t := range s.trials {
		for _, slot := range t.slots {
			dst.Values[slot], dst.Errors[slot] = math.NaN(), math.Inf(1)
		}
	}
	for open := s.trials; len(open) > 0 && !s.stopped(); {
		s.sample(x, open, 1)
		unsettled := 0
		for k := range open {
			if !s.judge(&open[k], dst) {
				open[unsettled], open[k] = open[k], open[unsettled]
				unsettled++
			}
		}
		open = open[:unsettled]
	}
}

// sample evaluates the function at the four outer points of each trial's stencil.
func (s *stencil) sample(x []float64, trials []trial, stretch float64) {
	for k := range trials {
		s.chooseStep(&trials[k], x[trials[k].variable], stretch)
	}
	for k, dst := range s.samples {
		for _, t := range trials {
			multiple := float64(k + 1)
			if t.centred {
				multiple = [...]float64{-2, -1, 1, 2}[k]
			}
			s.point[t.variable] = x[t.variable] + multiple*t.step
		}
		s.eval(dst, s.point)
	}
	for _, t := range trials {
		s.point[t.variable] = x[t.variable]
	}
}

func (f *Function) chooseStep(t *trial, x, stretch float64) {
	below, above := f.room(t.variable, x)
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
func (s *stencil) derivative(t *trial, i int32) estimate {
	centre := s.centre[i]
	v := [5]float64{centre, s.samples[0][i], s.samples[1][i], s.samples[2][i], s.samples[3][i]}
	if t.centred {
		v[0], v[1], v[2] = v[1], v[2], centre
	}
	noise := max(s.noise[i], epsilon*max(slices.Max(v[:]), -slices.Min(v[:])))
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
		return estimate{(v[1] + 1.5*v[2] + v[3]/3 - v[4]/12) / t.step, fifth / (4 * h), noise / h, math.Abs(v[2]) / h}
	}
	return estimate{(v[1] - v[2]/2 + v[3]/3 - v[4]/4) / t.step, fifth / h, 5 * noise / h, math.Abs(v[2]) / h}
}
