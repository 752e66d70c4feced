package projection

import (
	"math"

	"github.com/saddle/saddle/nlp/internal/run"
	"github.com/saddle/saddle/simd"
)

const (
	decrease  = 1e-4 // σ in f(x⁺) − f(x) ≤ σ·gᵀ(x⁺ − x)
	curvature = 0.9  // η in φ′(α) ≥ η·φ′(0)
	// noise is the relative error allowed for in f, whose terms may cancel. Changes below it are
	// judged by the slopes, since a gradient goes on falling long after f has stopped.
	noise = 1e-10
	// growth is that of a step which is too short, up to the longest.
	growth, longest = 10, 1e20
	// maxTrials reach the longest step, and then narrow any bracket to nothing.
	maxTrials = 60
)

// A sample is φ(α) − φ(0) and φ′(α), for φ = f along the projected path. The slope is NaN unless f fell enough.
type sample struct{ step, rise, slope float64 }

// Search finds a step along d that meets the weak Wolfe conditions, which allow for the path's kinks,
// or else one that only lowers f. It returns 0 if there is none. Only a point that lowers f is differentiated.
func (s *Stepper) Search() (step float64) {
	slope := simd.Dot(s.Now.G, s.d)
	if !(slope < 0) {
		return 0
	}
	short, long := sample{slope: slope}, math.Inf(1) // a minimizer lies between them
	step, s.slopeSlack = 1, s.Monitor.SlopeSlack(nil, s.d)
	for range maxTrials {
		switch at := s.try(step, slope); {
		case math.IsNaN(at.slope):
			long, step = step, short.step+run.Backtrack(step-short.step, short.slope, at.rise-short.rise)
		case at.slope >= curvature*slope-s.slopeSlack:
			return step
		case long < 2*step, step >= longest:
			return s.ifLower(step)
		default:
			short, step = at, min(growth*step, (step+long)/2)
		}
		if long < math.Inf(1) && run.Negligible(step-short.step, s.d, s.Now.X) {
			break
		}
	}
	if short.step == 0 || math.IsNaN(s.try(short.step, slope).slope) {
		return 0
	}
	return s.ifLower(short.step)
}

// ifLower returns the trial point's step if f itself is lower there, and else 0. Slopes that
// have not flattened vouch for nothing: a wrong gradient would creep uphill within the noise.
func (s *Stepper) ifLower(step float64) float64 {
	if s.trial.F < s.Now.F {
		return step
	}
	return 0
}

// try puts the trial point at a step along the path, whose first slope is given.
func (s *Stepper) try(step, slope float64) sample {
	tangent, linear := s.move(step, slope)
	at, doubt := sample{step, math.NaN(), math.NaN()}, noise*s.size+s.Monitor.Slack()
	if !s.Evaluate(s.trial) {
		return at
	}
	required := min(0, decrease*linear)
	at.rise = s.trial.F - s.Now.F
	if at.rise > required+doubt || !s.Differentiate(s.trial) {
		return at
	}
	at.slope = simd.Dot(s.trial.G, tangent)
	if math.Abs(at.rise) <= doubt {
		// The trapezoidal rule on the chord.
		simd.Axpby(s.work, 1, s.trial.X, -1, s.Now.X)
		at.rise = (simd.Dot(s.Now.G, s.work)+simd.Dot(s.trial.G, s.work))/2 - step*s.slopeSlack
	}
	if at.rise > required {
		at.slope = math.NaN()
	}
	return at
}

// move sets the trial x⁺ to the projection of x + step·d. It returns the path's direction there, and gᵀ(x⁺ − x).
func (s *Stepper) move(step, slope float64) (tangent []float64, linear float64) {
	to := s.trial.X
	simd.Axpby(to, 1, s.Now.X, step, s.d)
	if !s.bounded {
		return s.d, step * slope
	}
	n := len(to)
	tangent, x, g, lower, upper := s.work[:n], s.Now.X[:n], s.Now.G[:n], s.Lower[:n], s.Upper[:n]
	for j, d := range s.d[:n] {
		// The distances are those that Direction took, so a unit step lands a held variable exactly.
		switch move := step * d; {
		case d < 0 && move <= lower[j]-x[j], to[j] < lower[j]:
			to[j], d = lower[j], 0
		case d > 0 && move >= upper[j]-x[j], to[j] > upper[j]:
			to[j], d = upper[j], 0
		}
		tangent[j] = d
		linear += g[j] * (to[j] - x[j])
	}
	return tangent, linear
}
