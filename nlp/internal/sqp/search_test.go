package sqp

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSearchMeetsWolfeConditions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		// φ(α) = exp(bα)/b − aα has its minimizer at log(a)/b.
		a, b := 1+5*random.Float64(), math.Pow(10, 2*random.Float64()-1)
		phi := func(step float64) Sample { return Sample{step, math.Exp(b*step)/b - a*step, math.Exp(b*step) - a} }
		s := Search{Start: phi(0), Decrease: 1e-4, Curvature: 0.49}
		at, found := s.Run(phi(1), phi)
		limit := -s.Curvature * s.Start.Slope
		if !found || at.Value > s.Start.Value+s.Decrease*at.Step*s.Start.Slope || at.Slope > limit || at.Step < 1 && at.Slope < -limit {
			t.Errorf("a = %v, b = %v: %+v, %v", a, b, at, found)
		}
	}
}

func TestInterpolationIsExactForACubic(t *testing.T) {
	phi := func(x float64) Sample { return Sample{x, x*x*x - 3*x, 3*x*x - 3} }
	for _, ends := range [][2]float64{{0, 1.5}, {1.5, 0}} {
		if got := interpolate(phi(ends[0]), phi(ends[1])); ends[0] == 0 && math.Abs(got-1) > 1e-14 || !(0 < got && got < 1.5) {
			t.Errorf("from %v, the step is %v", ends, got)
		}
	}
}

func TestSearchBacksOffAndGivesUp(t *testing.T) {
	s := Search{Start: Sample{0, 0, -1}, Decrease: 1e-4, Curvature: 0.49}
	edge := func(step float64) Sample {
		if step > 0.2 {
			return Undefined(step)
		}
		return Sample{step, -step, -1}
	}
	if at, found := s.Run(edge(1), edge); !found || at.Step != 0.125 {
		t.Errorf("at the edge of the domain: %+v, %v", at, found)
	}
	rising := func(step float64) Sample { return Sample{step, step, 1} }
	if at, found := s.Run(rising(1), rising); found {
		t.Errorf("a rising function gives %+v", at)
	}
}

// Along this direction the function first rises, and only then falls.
func TestSearchRefusesAnAscent(t *testing.T) {
	phi := func(step float64) Sample { return Sample{step, math.Sin(4.7 * step), 4.7 * math.Cos(4.7*step)} }
	s := Search{Start: phi(0), Decrease: 1e-4, Curvature: 0.49, Noise: 1e-15}
	if at, found := s.Run(phi(1), phi); found {
		t.Errorf("it takes %+v", at)
	}
}

// The unit step ends on a plateau, too little below the start for (3.1a).
func TestSearchNeedsASufficientDecrease(t *testing.T) {
	phi := func(step float64) Sample { return Sample{step, math.Expm1(-1e5*step) / 1e5, -math.Exp(-1e5 * step)} }
	s := Search{Start: phi(0), Decrease: 1e-4, Curvature: 0.49}
	if at, found := s.Run(phi(1), phi); !found || at.Value > -1e-4*at.Step {
		t.Errorf("it takes %+v, %v", at, found)
	}
}
