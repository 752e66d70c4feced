package nlp_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
)

// A plantedBox is a strictly convex problem with bounds alone and no Hessian, built round its solution.
type plantedBox struct {
	*nlp.Problem
	x, z, unit []float64
	weight     float64 // the unit of f
}

// newPlantedBox draws the variables' units from so many decades either side of 1, and that of f from twice as many.
func newPlantedBox(random *rand.Rand, decades float64) plantedBox {
	n, inf := 1+random.IntN(40), math.Inf(1)
	draw := func() float64 { return math.Pow(10, decades*(2*random.Float64()-1)) }
	vector := func() []float64 { return make([]float64, n) }
	b := plantedBox{
		Problem: &nlp.Problem{Start: vector(), Lower: vector(), Upper: vector(), Maximize: random.IntN(4) == 0},
		x:       vector(), z: vector(), unit: vector(), weight: draw() * draw(),
	}
	if b.Maximize {
		b.weight = -b.weight
	}
	for j := range n {
		v, lower, upper, cost := 1+random.Float64(), -inf, inf, 0.0
		switch random.IntN(7) {
		case 0:
			lower, cost = v, 0.1+random.Float64()
		case 1:
			lower, upper, cost = v-2, v, -0.1-random.Float64()
		case 2:
			lower, upper = v-1, v+1
		case 3:
			lower, upper = v, v
		}
		u := draw()
		b.unit[j], b.x[j], b.z[j] = u, u*v, b.weight*cost/u
		b.Lower[j], b.Upper[j], b.Start[j] = u*lower, u*upper, u*(0.5+3*random.Float64())
	}
	p := together(func(g, x []float64) (f float64) {
		for j := range x {
			k := (j + 1) % n
			e := (x[j] - b.x[j]) / b.unit[j]
			gap := e - (x[k]-b.x[k])/b.unit[k]
			f += b.z[j]*x[j] + b.weight*(math.Cosh(e)+5*gap*gap)
			if g != nil {
				g[j] += b.z[j] + b.weight*(math.Sinh(e)+10*gap)/b.unit[j]
				g[k] -= b.weight * 10 * gap / b.unit[k]
			}
		}
		return f
	})
	b.Objective, b.Gradient = p.Func, p.Grad
	return b
}

func TestProjectedLBFGSFindsPlantedSolutionsInAnyUnits(t *testing.T) {
	unverified := 0 // where rounding is all that is left, the optimality test may underrate it
	for seed := range uint64(300) {
		b := newPlantedBox(rand.New(rand.NewPCG(seed, 1)), float64(seed%3*2))
		objective := b.Objective
		b.Objective = func(x []float64) float64 {
			for j, v := range x {
				if v < b.Lower[j] || v > b.Upper[j] {
					t.Fatalf("seed %d: x[%d] = %v is outside its bounds", seed, j, v)
				}
			}
			return objective(x)
		}
		res, err := nlp.Solve(t.Context(), b.Problem, &nlp.Settings{Method: nlp.ProjectedLBFGS})
		if err != nil {
			t.Fatal(err)
		}
		if res.Status != nlp.Optimal {
			unverified++
			if unverified > 2 || res.DualError > 1e-12 {
				t.Fatalf("seed %d: got %+v", seed, res)
			}
		}
		for j, u := range b.unit {
			wantNear(t, "x", res.X[j]/u, b.x[j]/u, 1e-6)
			wantNear(t, "z", res.Z[j]*u/b.weight, b.z[j]*u/b.weight, 1e-5)
		}
	}
}

// obstacle is a membrane under a ceiling, with a cost on one more variable that dwarfs all else.
func obstacle(n int, ceiling float64) *nlp.Problem {
	m, start := membrane(n)
	return &nlp.Problem{
		Start: append(start, 1), Lower: append(repeated(n, math.Inf(-1)), 0), Upper: append(repeated(n, ceiling), math.Inf(1)),
		Objective: func(x []float64) float64 { return m.Func(x[:n]) + 1e9*x[n] },
		Gradient:  func(g, x []float64) { m.Grad(g[:n], x[:n]); g[n] = 1e9 },
	}
}

func TestBoundsCostNoMoreStepsThanTheFreeProblem(t *testing.T) {
	const n = 900
	free := solveTo(t, nlp.Optimal, obstacle(n, math.Inf(1)), nil)
	p := obstacle(n, 0.4)
	res := solveTo(t, nlp.Optimal, p, nil)
	g, touching := make([]float64, n+1), 0
	p.Gradient(g, res.X)
	for j, x := range res.X[:n] {
		if x == 0.4 && g[j] < 0 {
			touching++
		} else if math.Abs(g[j]) > 1e-8 {
			t.Errorf("x[%d] = %v has the derivative %g", j, x, g[j])
		}
	}
	if touching < n/20 || res.Counts.Functions > free.Counts.Functions {
		t.Errorf("%d variables touch after %d evaluations, and the free problem takes %d", touching, res.Counts.Functions, free.Counts.Functions)
	}
}

func TestAutoTakesProjectedLBFGSWhereNothingElseIsAskedFor(t *testing.T) {
	p := nlp.FromGonum(chainedRosenbrock(10))
	for _, test := range []struct {
		settings nlp.Settings
		want     bool
	}{
		{nlp.Settings{}, true}, {nlp.Settings{Hessian: nlp.LBFGS, Memory: 1}, true},
		{nlp.Settings{Hessian: nlp.BFGS}, false}, {nlp.Settings{KKT: kkt.NewLDL(nil)}, false},
	} {
		res, err := nlp.Solve(t.Context(), p, &test.settings)
		if err != nil || res.Status != nlp.Optimal || (res.Method == nlp.ProjectedLBFGS) != test.want || (res.Counts.Solves == 0) != test.want {
			t.Errorf("%+v: got %+v and %v", test.settings, res, err)
		}
	}
	s := &nlp.Settings{Method: nlp.ProjectedLBFGS}
	if _, err := nlp.Solve(t.Context(), hockSchittkowski71(), s); !errors.Is(err, nlp.ErrUnsupported) || !strings.Contains(err.Error(), "c[0]") {
		t.Errorf("with constraints, got %v", err)
	}
	s.Hessian = nlp.LSR1
	if _, err := nlp.Solve(t.Context(), p, s); !errors.Is(err, nlp.ErrUnsupported) {
		t.Errorf("with another Hessian, got %v", err)
	}
}

// The monitor tests only some of this method's iterates, which must not show.
func TestEveryProjectedIterateIsReportedAndCanBeTheLast(t *testing.T) {
	p := nlp.FromGonum(chainedRosenbrock(6))
	var seen []nlp.Iteration
	watched, _ := nlp.Solve(t.Context(), p, &nlp.Settings{Progress: func(it nlp.Iteration) bool {
		it.X = slices.Clone(it.X)
		seen = append(seen, it)
		return true
	}})
	if plain, _ := nlp.Solve(t.Context(), p, nil); !slices.Equal(plain.X, watched.X) || len(seen) != plain.Iterations+1 {
		t.Fatalf("%d reports led to %v, and %d iterations to %v", len(seen), watched.X, plain.Iterations, plain.X)
	}
	for k := 1; k < 30; k++ {
		for want, s := range map[nlp.Status]*nlp.Settings{
			nlp.IterationLimit: {MaxIterations: k},
			nlp.Interrupted:    {Progress: func(it nlp.Iteration) bool { return it.Number < k }},
		} {
			res, _ := nlp.Solve(t.Context(), p, s)
			if res.Status != want || res.Iterations != k || !slices.Equal(res.X, seen[k].X) || res.DualError != seen[k].DualError {
				t.Fatalf("got %+v, want %v at %+v", res, want, seen[k])
			}
		}
	}
}

func TestProjectedLBFGSOnAwkwardFunctions(t *testing.T) {
	for name, test := range map[string]struct {
		f           func(x, y float64) (f, dx, dy float64)
		start, want []float64
		status      nlp.Status
	}{
		"a start at a saddle": {func(x, y float64) (_, _, _ float64) {
			return x*x + (y*y-1)*(y*y-1), 2 * x, 4 * y * (y*y - 1)
		}, []float64{0, 0}, []float64{0, 1}, nlp.Optimal},
		"a domain": {func(x, y float64) (_, _, _ float64) {
			return 100*x - math.Log(x) + y*y, 100 - 1/x, 2 * y
		}, []float64{5, 5}, []float64{0.01, 0}, nlp.Optimal},
		"a constant that hides every change": {func(x, y float64) (_, _, _ float64) {
			return 1e20 + math.Cosh(x-1) + math.Cosh(x-y), math.Sinh(x-1) + math.Sinh(x-y), math.Sinh(y - x)
		}, []float64{3, -2}, []float64{1, 1}, nlp.Optimal},
		"a ray": {func(x, y float64) (_, _, _ float64) {
			return x + y*y, 1, 2 * y
		}, []float64{1, 1}, nil, nlp.Unbounded},
		"a wrong gradient": {func(x, y float64) (_, _, _ float64) {
			return x*x + y*y, -2 * x, -2 * y
		}, []float64{1, 1}, []float64{1, 1}, nlp.Failed},
	} {
		p := together(func(g, x []float64) float64 {
			f, dx, dy := test.f(x[0], x[1])
			copy(g, []float64{dx, dy})
			return f
		})
		res, err := nlp.Solve(t.Context(), nlp.FromGonum(p, test.start), &nlp.Settings{Method: nlp.ProjectedLBFGS})
		if err != nil || res.Status != test.status || res.Iterations > 200 {
			t.Errorf("%s: got %+v and %v", name, res, err)
			continue
		}
		for j, want := range test.want {
			wantNear(t, name, math.Abs(res.X[j]), want, 1e-6)
		}
	}
}

func TestAWarmStartKeepsTheProjectedCurvature(t *testing.T) {
	base, start := powellSingular(8)
	shift := 0.0
	p := nlp.FromGonum(together(func(g, x []float64) float64 {
		if g != nil {
			base.Grad(g, x)
			floats.AddConst(-shift, g)
			floats.AddScaled(g, 0.02, x)
		}
		return base.Func(x) - shift*floats.Sum(x) + floats.Dot(x, x)/100
	}), start)
	taught, untaught := 0, 0
	for range 10 {
		shift += 0.01
		res, _ := nlp.Solve(t.Context(), p, nil)
		plain, _ := nlp.Solve(t.Context(), &nlp.Problem{Start: p.Start, StartZ: p.StartZ, Objective: p.Objective, Gradient: p.Gradient}, nil)
		if res.Status != nlp.Optimal || !floats.EqualApprox(res.X, plain.X, 1e-5) {
			t.Fatalf("got %+v, want %v", res, plain.X)
		}
		taught, untaught = taught+res.Counts.Functions, untaught+plain.Counts.Functions
		p.WarmStart(res)
	}
	if taught >= untaught {
		t.Errorf("%d evaluations with the curvature, and %d without", taught, untaught)
	}
}
