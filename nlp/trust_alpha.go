package nlp

// trustAlpha is the α of [Trust]. The paper adds constants to it, which suits one scale of
// problem only. Here it changes by factors, and these grow while the changes go one way.
type trustAlpha struct {
	value  float64
	needed float64 // the last positive value that gave a step
	rise   float64 // the factor of the last null step, or 0 after any other
	relief float64 // the divisor of the last unit step, or 0 after any other
	norm   float64 // the length of that unit step
}

func (a *trustAlpha) bounded() bool         { return a.value <= 1e20 }
func (a *trustAlpha) atLeast(value float64) { a.value = max(a.value, value) }

// afterNullStep raises α. Under the value natural, a step along the gradient is as long as x.
func (a *trustAlpha) afterNullStep(natural float64) {
	switch a.relief = 0; {
	case a.value < a.needed/4:
		a.value = a.needed / 4
	case a.value == 0:
		a.value = max(1e-4, natural/10)
	default:
		a.rise = max(4, 2*a.rise)
		a.value *= a.rise
	}
	a.atLeast(1e-12)
}

// afterUnitStep lowers α, and more so if the model predicted the step's gain. It sets α to
// zero once the steps shrink fast, so that they become Newton's.
func (a *trustAlpha) afterUnitStep(norm float64, predicted bool) {
	a.remember()
	shrinking := a.relief > 0 && norm <= a.norm/10
	if a.norm, a.relief = norm, max(4, 2*a.relief); !predicted {
		a.relief = 2
	}
	if a.value /= a.relief; a.relief > 1e3 || shrinking && predicted {
		a.value = 0
	}
}

// afterShortStep raises α if ρ is below the paper's ε₃. For a model with the given curvature
// along d, it goes half the way to the α that would have made the step ρd.
func (a *trustAlpha) afterShortStep(rho, curvature float64) {
	const epsilon3 = 0.3
	a.remember()
	if a.relief = 0; rho <= epsilon3 {
		a.value += max(a.value, curvature*min(1/rho-1, 1e3)/2)
	}
}

func (a *trustAlpha) remember() {
	if a.rise = 0; a.value > 0 {
		a.needed = a.value
	}
}
