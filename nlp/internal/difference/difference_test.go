package difference_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp/internal/difference"
	"github.com/saddle/saddle/sparse"
)

// A subject is a function whose calls are counted, with its estimator.
type subject struct {
	*difference.Jacobian
	difference.Entries
	eval   func(dst, x []float64)
	centre []float64
	calls  int
}

func newSubject(eval func(dst, x []float64), pattern *sparse.Pattern, lower, upper []float64) *subject {
	m, _ := pattern.Dims()
	s := &subject{Entries: difference.NewEntries(pattern.NNZ()), eval: eval, centre: make([]float64, m)}
	s.Jacobian = difference.New(func(dst, x []float64) { s.calls++; eval(dst, x) }, m, lower, upper).Jacobian(pattern)
	return s
}

func scalar(f func(float64) float64, lower, upper float64) *subject {
	pattern, _ := sparse.NewPattern(1, 1, []int{0, 1}, []int{0})
	return newSubject(func(dst, x []float64) { dst[0] = f(x[0]) }, pattern, []float64{lower}, []float64{upper})
}

// at estimates the entries, and returns the number of calls that it took.
func (s *subject) at(grade difference.Grade, x ...float64) int {
	s.calls = 0
	s.eval(s.centre, x)
	s.Estimate(s.Entries, x, s.centre, grade)
	return s.calls
}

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
		j := scalar(func(x float64) float64 {
			if c.lower < c.upper && (x < c.lower || x > c.upper) {
				t.Errorf("%s: evaluated at %v", name, x)
			}
			return c.f(x)
		}, c.lower, c.upper)
		got := j.Values
		j.at(difference.Accurate, c.x)
		j.Audit(j.Entries, []float64{c.x}, j.centre)
		if miss := math.Abs(got[0] - c.want); !(miss <= c.to*max(1, math.Abs(c.want))) || miss > 3*j.Errors[0] {
			t.Errorf("%s: got %v ± %.1e, want %v", name, got[0], j.Errors[0], c.want)
		}
		j.at(difference.Forward, c.x)
		if miss := math.Abs(got[0] - c.want); !(miss <= 3*j.Errors[0]) {
			t.Errorf("%s: forward, got %v ± %.1e, want %v", name, got[0], j.Errors[0], c.want)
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
	j := newSubject(func(dst, x []float64) {
		for i := 1; i < n-1; i++ {
			dst[i] = x[i-1]*x[i+1] + math.Exp(x[i])
		}
	}, want.Pattern(), slices.Repeat([]float64{-2}, n), slices.Repeat([]float64{2}, n))
	j.at(difference.Forward, x...)
	for _, c := range []struct {
		grade difference.Grade
		calls int
		to    float64
	}{{difference.Forward, 3, 1e-6}, {difference.Accurate, 3 * 4, 1e-10}} {
		if calls := j.at(c.grade, x...); calls != c.calls {
			t.Errorf("%d evaluations, want %d", calls, c.calls)
		}
		for k, v := range want.Values() {
			if !(math.Abs(j.Values[k]-v) <= c.to) {
				t.Fatalf("entry %d is %v, want %v", k, j.Values[k], v)
			}
		}
		if allocs := testing.AllocsPerRun(2, func() { j.at(c.grade, x...) }); allocs != 0 {
			t.Errorf("%v allocations", allocs)
		}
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
	for name, shape := range shapes {
		for _, axis := range []struct{ origin, unit float64 }{{0, 1}, {1.7e9, 60}, {1.7e12, 6e4}, {1e6, 0.1}, {0, 1e-9}, {0, 4e-16}, {0, 1e9}} {
			for _, height := range []float64{1, 1e-12, 1e12} {
				for _, u := range []float64{0, 0.3, 1, -2} {
					j := scalar(func(x float64) float64 {
						v, _ := shape((x - axis.origin) / axis.unit)
						return height * v
					}, math.Inf(-1), math.Inf(1))
					x := axis.origin + u*axis.unit
					_, want := shape((x - axis.origin) / axis.unit)
					j.at(difference.Forward, x)
					for _, c := range []struct {
						grade difference.Grade
						calls int
						to    float64
					}{{difference.Forward, 1, 1e-6}, {difference.Accurate, 3 * 4, 1e-8}} {
						j.at(c.grade, x)
						calls := j.at(c.grade, x)
						if slope := j.Values[0] * axis.unit / height; !(math.Abs(slope-want) <= c.to*max(1, math.Abs(want))) || calls > c.calls && want != 0 {
							t.Errorf("%s of height %v on %v at %v: %v, want %v, from %d evaluations", name, height, axis, u, slope, want, calls)
						}
					}
				}
			}
		}
	}
}

func TestNoiseIsFoundWithinAFactorOfFive(t *testing.T) {
	var source rand.PCG
	random := rand.New(&source)
	for _, level := range []float64{1e-12, 1e-9, 1e-6, 1e-4} {
		for name, blur := range map[string]func(float64) float64{
			"random":  func(v float64) float64 { return v + level*random.NormFloat64() },
			"rounded": func(v float64) float64 { quantum := level * math.Sqrt(12); return quantum * math.Round(v/quantum) },
		} {
			const points = 500
			source.Seed(1, 1)
			found := 0
			for range points {
				x := 2 * random.Float64()
				j := scalar(func(x float64) float64 { return blur(math.Exp(x)) }, math.Inf(-1), math.Inf(1))
				j.at(difference.Forward, x)
				j.at(difference.Forward, x)
				if ratio := j.Noise()[0] / level; 0.2 < ratio && ratio < 5 && math.Abs(j.Values[0]-math.Exp(x)) < 30*math.Sqrt(level) {
					found++
				}
			}
			if found < points*9/10 {
				t.Errorf("%s noise of %v is found at %d of %d points", name, level, found, points)
			}
		}
	}
}
