package run

import "math"

// Roundoff is the relative error that a computed merit function may carry.
const Roundoff = 10 * 0x1p-52

// Armijo reports whether a merit function that went from before to after fell by
// at least the (negative) amount required, up to its rounding.
func Armijo(before, after, required float64) bool {
	return after-before <= required+Roundoff*math.Abs(before)
}

// Backtrack returns the step to try after α failed: the minimizer of the parabola that has
// the given slope at 0 and has risen by rise at α, kept within [α/10, α/2]. A NaN gives α/2.
func Backtrack(alpha, slope, rise float64) float64 {
	next := -slope * alpha * alpha / (2 * (rise - slope*alpha))
	if math.IsNaN(next) {
		return alpha / 2
	}
	return min(max(next, alpha/10), alpha/2)
}

// Negligible reports whether the step α·d is lost in the rounding of x.
func Negligible(alpha float64, d, x []float64) bool {
	for j, v := range d {
		if math.Abs(alpha*v) > Roundoff*math.Abs(x[j])+1e-30 {
			return false
		}
	}
	return true
}
