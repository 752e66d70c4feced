package sqp

// Alpha is the shift that stands for a trust region's radius in the method of Bonnans and Launay.
// Their step 6 adds constants to it, which suits one scale of problem only. Here it changes by
// factors, and these grow while the changes go one way. The zero value is α = 0.
type Alpha struct {
	value  float64
	needed float64 // the last positive value that gave a step
	rise   float64 // the factor of the last null step, or 0 after any other
	relief float64 // the divisor of the last unit step, or 0 after any other
	norm   float64 // the length of that unit step
}

const (
	alphaFactor  = 4     // the first of a run of changes, each twice the one before
	firstAlpha   = 1e-4  // the least after a first null step: Wächter and Biegler's first shift
	naturalShare = 0.1   // of the natural α, which a first null step tries: too little costs only another
	leastAlpha   = 1e-12 // after any null step, so that the factors have something to work on
	mostRelief   = 1e3   // nine unit steps in a row reach this, and then α is dropped
	fastShrink   = 10    // steps that shrink by this factor are converging
	epsilon3     = 0.3   // ε₃: a step this short raises α
)

// Value returns α.
func (a *Alpha) Value() float64 { return a.value }

// AtLeast raises α to the given value.
func (a *Alpha) AtLeast(value float64) { a.value = max(a.value, value) }

// BeforeNullStep makes the null step that follows raise α to at least the given value.
func (a *Alpha) BeforeNullStep(value float64) { a.AtLeast(value / alphaFactor) }

// AfterNullStep raises α. Under the value natural, a step along the gradient is as long as x.
func (a *Alpha) AfterNullStep(natural float64) {
	a.relief = 0
	switch {
	case a.value < a.needed/alphaFactor:
		a.value = a.needed / alphaFactor
	case a.value == 0:
		a.value = max(firstAlpha, naturalShare*natural)
	default:
		a.rise = max(alphaFactor, 2*a.rise)
		a.value *= a.rise
	}
	a.AtLeast(leastAlpha)
}

// AfterUnitStep at least halves α, and lowers it more if the model predicted the step's gain. It
// sets α to zero once the steps shrink fast, so that they become Newton's.
func (a *Alpha) AfterUnitStep(norm float64, predicted bool) {
	a.remember()
	shrinking := a.relief > 0 && norm <= a.norm/fastShrink
	a.norm, a.relief = norm, max(alphaFactor, 2*a.relief)
	if !predicted {
		a.relief = 2
	}
	a.value /= a.relief
	if a.relief > mostRelief || shrinking && predicted {
		a.value = 0
	}
}

// AfterShortStep raises α if ρ ≤ ε₃. For a model with the given curvature along d, it goes
// half the way to the α that would have made the step ρd.
func (a *Alpha) AfterShortStep(rho, curvature float64) {
	a.remember()
	a.relief = 0
	if rho <= epsilon3 {
		a.value += max(a.value, curvature*(1/rho-1)/2)
	}
}

func (a *Alpha) remember() {
	a.rise = 0
	if a.value > 0 {
		a.needed = a.value
	}
}
