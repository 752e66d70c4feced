package nlp_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/saddle/saddle/nlp"
)

// A smooth function comes with its gradient and a start, in n variables.
type smooth func(n int) (optimize.Problem, []float64)

func repeated(n int, pattern ...float64) []float64 { return slices.Repeat(pattern, n)[:n] }

func chainedRosenbrock(n int) (optimize.Problem, []float64) {
	f := functions.ExtendedRosenbrock{}
	return optimize.Problem{Func: f.Func, Grad: f.Grad}, repeated(n, -1.2, 1)
}

func powellSingular(n int) (optimize.Problem, []float64) {
	f := functions.ExtendedPowellSingular{}
	return optimize.Problem{Func: f.Func, Grad: f.Grad}, repeated(n, 3, -1, 0, 1)
}

// membrane is the energy of a loaded square membrane on a stiffening bed.
func membrane(n int) (optimize.Problem, []float64) {
	side := int(math.Sqrt(float64(n)))
	load := 10 / float64(n)
	energy := func(g, x []float64) (f float64) {
		for j, u := range x {
			pull := 4 * u
			if j%side > 0 {
				pull -= x[j-1]
			}
			if j%side < side-1 {
				pull -= x[j+1]
			}
			if j >= side {
				pull -= x[j-side]
			}
			if j+side < n {
				pull -= x[j+side]
			}
			f += u*pull/2 + load*(u*u*u*u/4-u)
			if g != nil {
				g[j] = pull + load*(u*u*u-1)
			}
		}
		return f
	}
	return together(energy), make([]float64, n)
}

// logistic is a ridge regression on 5n seeded cases, each with ten features whose sizes span two decades.
func logistic(n int) (optimize.Problem, []float64) {
	const features = 10
	random := rand.New(rand.NewPCG(1, 1))
	index, value := make([]int, 5*n*features), make([]float64, 5*n*features)
	for k := range index {
		index[k] = random.IntN(n)
		value[k] = (random.NormFloat64() + 0.3) * math.Pow(10, 2*float64(index[k])/float64(n)-1)
	}
	return together(func(g, x []float64) float64 {
		f := floats.Dot(x, x) / 2
		copy(g, x)
		for i := 0; i < len(index); i += features {
			margin := 0.0
			for k := i; k < i+features; k++ {
				margin += value[k] * x[index[k]]
			}
			if g == nil {
				f += max(0, -margin) + math.Log1p(math.Exp(-math.Abs(margin)))
				continue
			}
			for k, miss := i, 1/(1+math.Exp(margin)); k < i+features; k++ {
				g[index[k]] -= miss * value[k]
			}
		}
		return f
	}), make([]float64, n)
}

// together splits a function that sets its gradient g unless that is nil.
func together(f func(g, x []float64) float64) optimize.Problem {
	return optimize.Problem{Func: func(x []float64) float64 { return f(nil, x) }, Grad: func(g, x []float64) { f(g, x) }}
}

// BenchmarkGradientOnly runs the default method beside gonum's L-BFGS. That may stop as soon as its
// gradient is as small as saddle's last, or within 1e-8. Both report the gradient that they reached.
func BenchmarkGradientOnly(b *testing.B) {
	for _, family := range []struct {
		name  string
		f     smooth
		sizes []int
	}{
		{"rosenbrock", chainedRosenbrock, []int{2, 10, 100, 1000}},
		{"powell", powellSingular, []int{4, 100, 10_000}},
		{"membrane", membrane, []int{100, 10_000}},
		{"logistic", logistic, []int{10, 1000}},
	} {
		for _, n := range family.sizes {
			p, start := family.f(n)
			report := func(b *testing.B, x []float64, functions int) float64 {
				g := make([]float64, n)
				p.Grad(g, x)
				b.ReportMetric(float64(functions), "evaluations")
				b.ReportMetric(math.Log10(floats.Norm(g, math.Inf(1))), "log-gradient")
				return floats.Norm(g, math.Inf(1))
			}
			goal := 1e-8
			b.Run(fmt.Sprintf("%s/%d/saddle", family.name, n), func(b *testing.B) {
				var res *nlp.Result
				for b.Loop() {
					res, _ = nlp.Solve(b.Context(), nlp.FromGonum(p, start), nil)
					if res.Status != nlp.Optimal {
						b.Fatal(res.Status, res.Reason)
					}
				}
				goal = max(goal, report(b, res.X, res.Counts.Functions))
			})
			b.Run(fmt.Sprintf("%s/%d/gonum", family.name, n), func(b *testing.B) {
				var res *optimize.Result
				for b.Loop() {
					// Its line search may fail short of the goal, which shows in the gradient.
					res, _ = optimize.Minimize(p, start, &optimize.Settings{GradientThreshold: goal, Converger: optimize.NeverTerminate{}}, &optimize.LBFGS{})
				}
				report(b, res.X, res.FuncEvaluations)
			})
		}
	}
}
