package nlp_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/krylov"
	"github.com/saddle/saddle/nlp"
)

// steering returns the problem of minimizing h·Σ(xᵢ² + uᵢ²)/2 subject to (xᵢ − xᵢ₋₁)/h = uᵢ and x₋₁ = 1, for h = 1/m,
// from products alone. Its minimum tends to tanh(1)/2, and its rows are so steep that they get scales.
func steering(m int) *nlp.Problem {
	h, values := 1/float64(m), make([]float64, m)
	values[0] = 1 / h
	rows := func(dst, v []float64) {
		for i := range dst {
			dst[i] = v[i]/h - v[m+i]
			if i > 0 {
				dst[i] -= v[i-1] / h
			}
		}
	}
	return &nlp.Problem{
		Lower: slices.Repeat([]float64{math.Inf(-1)}, 2*m), Upper: slices.Repeat([]float64{math.Inf(1)}, 2*m),
		Start: make([]float64, 2*m), ConstraintLower: values, ConstraintUpper: values, Constraints: rows,
		Objective: func(x []float64) (f float64) {
			for _, v := range x {
				f += h * v * v / 2
			}
			return f
		},
		Gradient: func(g, x []float64) {
			for j, v := range x {
				g[j] = h * v
			}
		},
		JacobianProduct: func(dst, _, v []float64) { rows(dst, v) },
		JacobianTransProduct: func(dst, _, w []float64) {
			for i := range w {
				dst[i], dst[m+i] = w[i]/h, -w[i]
				if i > 0 {
					dst[i-1] -= w[i] / h
				}
			}
		},
	}
}

// One solve with a diagonal alone takes 2m products.
func TestAChainTakesTheProductsOfAFewSolves(t *testing.T) {
	const m = 1000
	res := solveTo(t, nlp.Optimal, steering(m), &nlp.Settings{Tolerance: 1e-6})
	wantNear(t, "the objective", res.Objective, math.Tanh(1)/2, 1e-3)
	if res.Counts.JacobianProducts > 10*m {
		t.Errorf("%d iterations take %d products", res.Iterations, res.Counts.JacobianProducts)
	}
}

func TestTheUsersPreconditionerWorksInTheUsersUnits(t *testing.T) {
	const m = 400
	// Two running sums invert the difference and its transpose, which is all of JJᵀ that matters.
	sums := krylov.Func(m, func(dst, x []float64) {
		copy(dst, x)
		for i := 1; i < m; i++ {
			dst[i] += dst[i-1]
		}
		for i := m - 2; i >= 0; i-- {
			dst[i] += dst[i+1]
		}
	})
	for _, method := range []nlp.Method{nlp.RegSQP, nlp.Barrier} {
		p := steering(m)
		ones, got, want := slices.Repeat([]float64{1}, 2*m), make([]float64, m), make([]float64, m)
		p.JacobianProduct(want, nil, ones)
		dual := func(sys *kkt.System) (krylov.Operator, error) {
			sys.J.MulVecTo(got, ones)
			if !slices.Equal(got, want) {
				t.Fatalf("%v: J·1 begins with %v, want %v", method, got[:2], want[:2])
			}
			return sums, nil
		}
		res := solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: method, KKT: kkt.NewLSMR(&kkt.IterativeSettings{Dual: dual})})
		if c := res.Counts; c.LinearIterations > 10*c.Solves {
			t.Errorf("%v: %+v", method, c)
		}
	}
}

// f carries as much noise as the rounding of a plain sum of n terms can have, and the gradient is exact.
func TestRegSQPSearchesBeyondTheRoundingOfASum(t *testing.T) {
	const n = 2000
	weight := func(j int) float64 { return 1 + float64(j%17) }
	p := &nlp.Problem{
		Lower: slices.Repeat([]float64{math.Inf(-1)}, n), Upper: slices.Repeat([]float64{math.Inf(1)}, n),
		Start: make([]float64, n), ConstraintLower: []float64{1}, ConstraintUpper: []float64{1},
		Objective: func(x []float64) (f float64) {
			for j, v := range x {
				step := v - x[(j+1)%n] - math.Sin(float64(j))
				f += 1 + weight(j)*step*step/2 + v*v/2
			}
			return f * (1 + n*0x1p-52*math.Sin(1e15*x[1]))
		},
		Gradient: func(g, x []float64) {
			for j, v := range x {
				pull := weight(j) * (v - x[(j+1)%n] - math.Sin(float64(j)))
				g[j] += pull + v
				g[(j+1)%n] -= pull
			}
		},
		Constraints:          func(c, x []float64) { c[0] = x[0] },
		JacobianProduct:      func(dst, _, v []float64) { dst[0] = v[0] },
		JacobianTransProduct: func(dst, _, w []float64) { dst[0] = w[0] },
	}
	largest := 0.0
	res := solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: nlp.RegSQP, Tolerance: 1e-10, Progress: func(it nlp.Iteration) bool {
		largest = max(largest, it.Rho)
		return true
	}})
	if largest > 1e3 || res.Counts.Functions > 2*res.Iterations {
		t.Errorf("ρ reaches %g, and %d iterations take %d evaluations", largest, res.Iterations, res.Counts.Functions)
	}
}

// A preconditioner keeps the problem from being scaled.
func TestRegSQPFromProductsTakesAnyUnits(t *testing.T) {
	const m = 100
	identity := func(*kkt.System) (krylov.Operator, error) {
		return krylov.Diagonal(slices.Repeat([]float64{1}, m)), nil
	}
	want := solveTo(t, nlp.Optimal, productsOnly(m), nil)
	for _, units := range [][2]float64{{1, 1e6}, {1, 1e-7}, {1e6, 1}, {1e-6, 1}} {
		own, p := productsOnly(m), productsOnly(m)
		p.Objective = func(x []float64) float64 { return units[0] * own.Objective(x) }
		p.Gradient = func(g, x []float64) { own.Gradient(g, x); floats.Scale(units[0], g) }
		p.Constraints = func(c, x []float64) { own.Constraints(c, x); floats.Scale(units[1], c) }
		p.JacobianProduct = func(dst, x, v []float64) { own.JacobianProduct(dst, x, v); floats.Scale(units[1], dst) }
		p.JacobianTransProduct = func(dst, x, w []float64) { own.JacobianTransProduct(dst, x, w); floats.Scale(units[1], dst) }
		s := &nlp.Settings{Method: nlp.RegSQP, KKT: kkt.NewLSMR(&kkt.IterativeSettings{Dual: identity}), MaxIterations: 60}
		wantNear(t, "the objective", solveTo(t, nlp.Optimal, p, s).Objective/units[0], want.Objective, 1e-6)
	}
}

// The start minimizes f, and so shows nothing of its unit.
func TestRegSQPLowersDeltaAsFarAsASteepObjectiveNeeds(t *testing.T) {
	const m, factor = 50, 1e15
	own, p := steering(m), steering(m)
	p.Objective = func(x []float64) float64 { return factor * own.Objective(x) }
	p.Gradient = func(g, x []float64) { own.Gradient(g, x); floats.Scale(factor, g) }
	want := solveTo(t, nlp.Optimal, own, nil)
	res := solveTo(t, nlp.Optimal, p, &nlp.Settings{MaxIterations: 40})
	wantNear(t, "the objective", res.Objective/factor, want.Objective, 1e-6)
}

func TestAutoTakesBoundsAndInequalitiesWithProductsAlone(t *testing.T) {
	const m = 200
	p := productsOnly(m)
	for i := range m {
		p.Lower[m+i], p.Upper[m+i] = -0.7, 0.7
		if i%2 == 0 {
			p.ConstraintUpper[i] = 0.1
		}
	}
	res := solveTo(t, nlp.Optimal, p, nil)
	if primal, dual := firstOrderErrors(p, res); max(primal, dual) > 1e-6 || len(res.Attempts) > 1 || res.Iterations > 25 {
		t.Errorf("the errors are %g and %g, after %+v", primal, dual, res.Attempts)
	}
}

// A summand is a function of one positive variable, with its first two derivatives.
type summand func(j int, x float64) (value, slope, curvature float64)

// table returns the problem of minimizing a sum of terms over a square table, whose rows and columns have uneven sums.
func table(side int, unevenness float64, f summand) *nlp.Problem {
	sums := make([]float64, 2*side)
	for i := range side {
		angle := 2 * math.Pi * float64(i) / float64(side)
		sums[i], sums[side+i] = float64(side)*(1+unevenness*math.Cos(angle)), float64(side)*(1+unevenness*math.Sin(3*angle))
	}
	rows := func(dst, v []float64) {
		for j, entry := range v {
			dst[j/side] += entry
			dst[side+j%side] += entry
		}
	}
	n := side * side
	return &nlp.Problem{
		Lower: slices.Repeat([]float64{math.Inf(-1)}, n), Upper: slices.Repeat([]float64{math.Inf(1)}, n),
		Start: slices.Repeat([]float64{1}, n), ConstraintLower: sums, ConstraintUpper: sums, Constraints: rows,
		Objective: func(x []float64) (sum float64) {
			for j, v := range x {
				value, _, _ := f(j, v)
				sum += value
			}
			return sum
		},
		Gradient: func(g, x []float64) {
			for j, v := range x {
				_, g[j], _ = f(j, v)
			}
		},
		HessianProduct: func(dst, x []float64, weight float64, _, v []float64) {
			for j := range x {
				_, _, curvature := f(j, x[j])
				dst[j] = weight * curvature * v[j]
			}
		},
		JacobianProduct: func(dst, _, v []float64) { rows(dst, v) },
		JacobianTransProduct: func(dst, _, w []float64) {
			for j := range dst {
				dst[j] = w[j/side] + w[side+j%side]
			}
		},
	}
}

// No bound says where these functions end, and the first steps go far beyond.
func TestRegSQPTakesNoEdgeOfADomainForCurvature(t *testing.T) {
	const side = 20
	cost := func(j int) float64 { return 10 * math.Pow(float64(j/side-j%side)/side, 2) }
	for name, f := range map[string]summand{
		"entropy": func(j int, x float64) (_, _, _ float64) {
			return x * (cost(j) + math.Log(x) - 1), cost(j) + math.Log(x), 1 / x
		},
		"likelihood": func(j int, x float64) (_, _, _ float64) {
			return 3*cost(j)*x - math.Log(x), 3*cost(j) - 1/x, 1 / (x * x)
		},
		"utility": func(j int, x float64) (_, _, _ float64) {
			return cost(j)*x - 2*math.Sqrt(x), cost(j) - 1/math.Sqrt(x), 1 / (2 * x * math.Sqrt(x))
		},
	} {
		for _, hessian := range []nlp.Hessian{nlp.Exact, nlp.LBFGS} {
			t.Run(name+"/"+hessian.String(), func(t *testing.T) {
				p := table(side, 0.6, f)
				res := solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: nlp.RegSQP, Hessian: hessian, Tolerance: 1e-7, MaxIterations: 300})
				if primal, dual := firstOrderErrors(p, res); max(primal, dual) > 1e-6 {
					t.Errorf("the errors are %g and %g", primal, dual)
				}
			})
		}
	}
}
