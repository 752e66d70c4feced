package sqp

import "math"

// A Sample is a merit function's value and slope at a step.
type Sample struct{ Step, Value, Slope float64 }

// Undefined returns the sample at a step where the problem is undefined.
func Undefined(step float64) Sample { return Sample{step, math.NaN(), math.NaN()} }

// Defined reports whether the sample has a value.
func (s Sample) Defined() bool { return !math.IsNaN(s.Value) }

// A Search finds a step that meets the strong Wolfe conditions, by safeguarded cubic
// interpolation. It takes its first trial if the function still falls steeply there.
type Search struct {
	// Start is the sample at 0.
	Start Sample
	// Decrease and Curvature are σ and η in φ(α) − φ(0) ≤ σαφ′(0) and |φ′(α)| ≤ η|φ′(0)|.
	Decrease, Curvature float64
	// Noise is the error in a value. Differences below it are judged by the slopes.
	Noise float64
	// SlopeNoise is the error in a slope, for which the conditions are eased.
	SlopeNoise float64
}

const (
	maxSamples            = 30        // enough to shorten a step a billionfold, even by halving
	nearMargin, farMargin = 0.01, 0.1 // of the interval, by which a sample keeps off its ends
	maxDecreases          = 3         // after so many lower values, the last will do whatever its slope
)

// Run samples φ between the start and first, and returns the last sample, which is the
// one to take if found is set. It finds nothing along a direction that leads uphill.
func (s *Search) Run(first Sample, phi func(step float64) Sample) (last Sample, found bool) {
	if !(s.Start.Slope <= s.Noise+s.SlopeNoise) {
		return s.Start, false
	}
	if s.Start.Slope >= 0 { // by rounding alone
		s.Start.Slope = -s.Noise
	}
	limit := -s.Curvature*s.Start.Slope + s.SlopeNoise
	best, far := s.Start, first // a minimizer lies between these
	last, decreases := first, 0
	for count := range maxSamples {
		if !s.decreased(last) || last.Value > best.Value+s.Noise {
			far = last
		} else {
			steep := last.Slope < -limit && count > 0 && far.Defined()
			decreases++
			if last.Slope <= limit && !steep || decreases == maxDecreases {
				return last, true
			}
			if last.Slope*(last.Step-best.Step) > 0 {
				far = best
			}
			best = last
		}
		last = phi(interpolate(best, far))
	}
	if best.Step == 0 {
		return last, false
	}
	return phi(best.Step), true
}

func (s *Search) decreased(at Sample) bool {
	change := at.Value - s.Start.Value
	if math.Abs(change) <= s.Noise {
		change = at.Step * ((s.Start.Slope+at.Slope)/2 - s.SlopeNoise)
	}
	return change <= s.Decrease*at.Step*s.Start.Slope
}

// interpolate returns the minimizer of the cubic through a and b, kept off both ends.
func interpolate(a, b Sample) float64 {
	width := b.Step - a.Step
	// On [0, 1] the cubic is a.Value + p·t + q·t² + r·t³.
	p, rise := a.Slope*width, b.Value-a.Value
	r := p + b.Slope*width - 2*rise
	q := rise - p - r
	t := -p / (q + math.Sqrt(q*q-3*p*r))
	// Before a steep wall the cubic's minimizer is too far out, and the parabola's too near.
	if parabola := -p / (2 * (rise - p)); rise > 0 && parabola < t {
		t = (t + parabola) / 2
	} else if math.IsNaN(b.Slope) {
		t = parabola
	}
	if !(t > 0 && t < 1) {
		t = 0.5
	}
	return a.Step + width*min(max(t, nearMargin), 1-farMargin)
}
