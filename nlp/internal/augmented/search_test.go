package augmented

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/saddle/saddle/nlp/internal/problem"
	"github.com/saddle/saddle/sparse"
)

// iterateAt evaluates the problem of minimizing x₀ sin x₁ subject to x₀x₁ = 1.
func iterateAt(x0, x1, y float64) *Iterate {
	jacobian := sparse.NewBuilder(1, 2)
	jacobian.Add(0, 0, x1)
	jacobian.Add(0, 1, x0)
	pt := &problem.Point{F: x0 * math.Sin(x1), C: []float64{x0*x1 - 1}, G: []float64{math.Sin(x1), x0 * math.Cos(x1)}}
	pt.J, _ = jacobian.CSR()
	it := &Iterate{pt, []float64{y}, make([]float64, 2)}
	it.LagrangianGradient(it.GradL, it.Y)
	return it
}

func TestSlopeIsTheDerivativeOfTheMeritFunction(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	r := random.NormFloat64
	for k := range 100 {
		s := &Stepper{lambda: []float64{r()}, sigma: 0.1 + random.Float64(), dx: []float64{r(), r()}, dy: []float64{r()}, jdx: []float64{0}}
		s.system.Rho = random.Float64()
		m, x0, x1, y := Merit{Nu: random.Float64(), Proximal: k%2 == 0}, r(), r(), r()
		along := func(t float64) *Iterate { return iterateAt(x0+t*s.dx[0], x1+t*s.dx[1], y+t*s.dy[0]) }
		const h = 1e-6
		alpha := random.Float64()
		want := (s.merit(m, along(alpha+h), alpha+h) - s.merit(m, along(alpha-h), alpha-h)) / (2 * h)
		if got := s.slope(m, along(alpha), alpha); !(math.Abs(got-want) <= 1e-6*max(1, math.Abs(want))) {
			t.Fatalf("%+v: the slope is %v, want %v", m, got, want)
		}
	}
}

func TestShrunkenMultipliersFitTheGradientBest(t *testing.T) {
	for _, y := range []float64{100, -100} {
		it := iterateAt(1, 1, y)
		it.shrinkMultipliers()
		want := iterateAt(1, 1, max(0, math.Copysign((math.Sin(1)+math.Cos(1))/2, y)))
		if math.Abs(it.Y[0]-want.Y[0])+math.Abs(it.GradL[0]-want.GradL[0]) > 1e-12 {
			t.Errorf("y = %v shrinks to %+v, want %+v", y, it, want)
		}
	}
}
