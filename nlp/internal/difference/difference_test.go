package difference_test

import (
	"math"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/sparse"
)

func TestScalarFunctions(t *testing.T) {
	inf := math.Inf(1)
	for name, c := range map[string]struct {
		f                         func(float64) float64
		x, lower, upper, want, to float64
	}{
		"smooth":              {math.Sin, 1, -inf, inf, math.Cos(1), 1e-11},
		"stationary":          {math.Cos, 0, -inf, inf, 0, 1e-11},
		"at a lower bound":    {math.Exp, 0, 0, inf, 1, 1e-10},
		"at an upper bound":   {math.Exp, 0, -inf, 0, 1, 1e-10},
		"narrow bounds":       {math.Exp, 0, -1e-5, 2e-5, 1, 1e-8},
		"fixed":               {math.Exp, 0, 0, 0, 1, 1e-11},
		"near a pole":         {math.Log, 1e-5, 0, inf, 1e5, 1e-8},
		"unstated domain":     {math.Log, 1e-5, -inf, inf, 1e5, 1e-8},
		"domain to the right": {func(x float64) float64 { return x + 0*math.Sqrt(x) }, 0, -inf, inf, 1, 1e-11},
		"domain to the left":  {func(x float64) float64 { return x + 0*math.Sqrt(-x) }, 0, -inf, inf, 1, 1e-11},
		"steep and odd":       {func(x float64) float64 { return math.Tanh(1e6 * x) }, 0, -inf, inf, 1e6, 1e-8},
		"large variable":      {math.Sqrt, 1e12, 0, inf, 0.5e-6, 1e-12},
		"large offset":        {func(x float64) float64 { return 1e6 + math.Sin(x) }, 1, -inf, inf, math.Cos(1), 1e-6},
		"inner cancellation":  {func(x float64) float64 { return (1e6 + math.Sin(x)) - 1e6 }, 1, -inf, inf, math.Cos(1), 1e-6},
		"single precision":    {func(x float64) float64 { return float64(float32(math.Exp(x))) }, 1, -inf, inf, math.E, 1e-3},
	} {
		f := difference.New(func(dst, x []float64) {
			if c.lower < c.upper && (x[0] < c.lower || x[0] > c.upper) {
				t.Errorf("%s: evaluated at %v", name, x[0])
			}
			dst[0] = c.f(x[0])
		}, 1, []float64{c.lower}, []float64{c.upper})
		pattern, _ := sparse.NewPattern(1, 1, []int{0, 1}, []int{0})
		j, got := f.Jacobian(pattern), []float64{0}
		j.Audit(got, []float64{c.x})
		if miss := math.Abs(got[0] - c.want); !(miss <= c.to*max(1, math.Abs(c.want))) || miss > 3*j.Errors[0] {
			t.Errorf("%s: got %v ± %.1e, want %v", name, got[0], j.Errors[0], c.want)
		}
	}
}

func TestUndefinedIsNaN(t *testing.T) {
	f := difference.New(func(dst, x []float64) { dst[0] = math.Sqrt(-x[0] * x[0]) }, 1, []float64{-1}, []float64{1})
	if got, _ := f.Columns([]float64{0}).Estimate(0); !math.IsNaN(got[0]) {
		t.Errorf("a function of one point has the derivative %v", got[0])
	}
}

func TestTridiagonalTakesThreeColours(t *testing.T) {
	const n = 500
	b := sparse.NewBuilder(n, n)
	x := make([]float64, n)
	for i := range x {
		x[i] = math.Sin(float64(i))
	}
	for i := 1; i < n-1; i++ {
		b.Add(i, i-1, x[i+1])
		b.Add(i, i, math.Exp(x[i]))
		b.Add(i, i+1, x[i-1])
	}
	want, _ := b.CSR()
	f := difference.New(func(dst, x []float64) {
		for i := 1; i < n-1; i++ {
			dst[i] = x[i-1]*x[i+1] + math.Exp(x[i])
		}
	}, n, slices.Repeat([]float64{-2}, n), slices.Repeat([]float64{2}, n))
	j, got := f.Jacobian(want.Pattern()), make([]float64, want.NNZ())
	j.Estimate(got, x)
	for k, v := range want.Values() {
		if !(math.Abs(got[k]-v) <= 1e-10) {
			t.Fatalf("entry %d is %v, want %v", k, got[k], v)
		}
	}
	if f.Evaluations != 1+3*4 {
		t.Errorf("%d evaluations", f.Evaluations)
	}
	if allocs := testing.AllocsPerRun(2, func() { j.Estimate(got, x) }); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

// The same shapes are posed in many units and from many origins, and first met at points all over them.
func TestUnitsAndOriginsDoNotMatter(t *testing.T) {
	shapes := map[string]func(u float64) (v, slope float64){
		"peak":     func(u float64) (v, slope float64) { return 2 + math.Exp(-u*u), -2 * u * math.Exp(-u*u) },
		"decay":    func(u float64) (v, slope float64) { return math.Exp(-u), -math.Exp(-u) },
		"parabola": func(u float64) (v, slope float64) { return 1 + (u-1)*(u-1), 2 * (u - 1) },
		"switch":   func(u float64) (v, slope float64) { return math.Atan(u), 1 / (1 + u*u) },
	}
	pattern, _ := sparse.NewPattern(1, 1, []int{0, 1}, []int{0})
	for name, shape := range shapes {
		for _, axis := range []struct{ origin, unit float64 }{{0, 1}, {1.7e9, 60}, {1.7e12, 6e4}, {1e6, 0.1}, {0, 1e-9}, {0, 4e-16}, {0, 1e9}} {
			for _, height := range []float64{1, 1e-12, 1e12} {
				for _, u := range []float64{0, 0.3, 1, -2} {
					f := difference.New(func(dst, x []float64) {
						v, _ := shape((x[0] - axis.origin) / axis.unit)
						dst[0] = height * v
					}, 1, []float64{math.Inf(-1)}, []float64{math.Inf(1)})
					j, got, x := f.Jacobian(pattern), []float64{0}, []float64{axis.origin + u*axis.unit}
					j.Estimate(got, x)
					_, want := shape((x[0] - axis.origin) / axis.unit)
					first := f.Evaluations
					j.Estimate([]float64{0}, x)
					if slope := got[0] * axis.unit / height; !(math.Abs(slope-want) <= 1e-8) || f.Evaluations-first > 1+3*4 {
						t.Errorf("%s of height %v on %v at %v: %v, want %v; %d evaluations the second time", name, height, axis, u, slope, want, f.Evaluations-first)
					}
				}
			}
		}
	}
}
