package nlp_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// A planted problem is a convex program that was built round a known solution.
type planted struct {
	*nlp.Problem
	plain    []model.Expr // the variables, in the terms of the solution
	solution []float64
}

// plantedProblem returns one with every kind of bound and constraint, in plain units.
func plantedProblem(random *rand.Rand) (p *nlp.Problem, solution []float64) {
	plain := plant(random, guise{})
	return plain.Problem, plain.solution
}

func plant(random *rand.Rand, g guise) planted {
	n, p := 2+random.IntN(12), newPoser(random, g)
	kind := func(kinds, forEqualities int) int {
		k := random.IntN(kinds)
		if g.equalities {
			return forEqualities
		}
		return k
	}
	x, solution, gradient := make([]model.Expr, n), make([]float64, n), make([]float64, n)
	for j := range x {
		v, z := random.NormFloat64(), 0.1+random.Float64()
		lower, upper := -infinity, infinity
		solution[j] = v
		switch kind(6, 4) {
		case 0:
			lower, gradient[j] = v, z
		case 1:
			lower, upper, gradient[j] = v-2, v, -z
		case 2:
			lower, upper = v-1, v+1
		case 3:
			lower, upper = v, v
		}
		start := 0.0
		if g.variables > 0 {
			start = v + random.NormFloat64()
		}
		x[j] = p.variable(lower, upper, start)
	}
	for range random.IntN(n) {
		scale, a := math.Pow(10, 4*random.Float64()-1), normals(random, n)
		floats.Scale(scale, a)
		k, value := random.IntN(n), floats.Dot(a, solution)
		row, bowl := model.Dot(a, x), model.Square(x[k].Minus(solution[k])).Times(scale)
		y := (0.1 + random.Float64()) / scale
		switch kind(3, 0) {
		case 0:
			p.row(row, value, value)
		case 1:
			p.row(model.Sub(row, bowl), value, infinity)
		case 2:
			p.row(row, value-scale, value+scale)
			y = 0
		}
		floats.AddScaled(gradient, y, a)
	}
	if g.steep > 0 && !g.equalities {
		p.row(x[n-1].Times(g.steep), g.steep*(solution[n-1]-0.5), infinity)
	}

	terms := []model.Expr{model.Dot(gradient, x)}
	for j, v := range solution {
		terms = append(terms, model.Cosh(x[j].Minus(v)))
	}
	return planted{p.minimize(model.Sum(terms...)), x, solution}
}

// distance returns how far a result is from the solution, in the plain units.
func (p planted) distance(res *nlp.Result) (worst float64) {
	for j, v := range p.solution {
		worst = max(worst, math.Abs(p.plain[j].Value(res)-v))
	}
	return worst
}

func TestPlantedSolutionsAreFound(t *testing.T) {
	for name, settings := range map[string]nlp.Settings{
		"adaptive": {Method: nlp.Barrier},
		"monotone": {Method: nlp.Barrier, Barrier: nlp.BarrierSettings{Monotone: true}},
		"unscaled": {Method: nlp.Barrier, NoScaling: true},
		"lbfgs":    {Hessian: nlp.LBFGS},
		"lsr1":     {Hessian: nlp.LSR1},
		"bfgs":     {Hessian: nlp.BFGS},
		"minres":   {KKT: kkt.NewMINRES(nil)},
		"lsmr":     {KKT: kkt.NewLSMR(nil), Hessian: nlp.LBFGS},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(60) {
				p, solution := plantedProblem(rand.New(rand.NewPCG(seed, 1)))
				res := solveTo(t, nlp.Optimal, p, &settings)
				for j, v := range solution {
					wantNear(t, "x", res.X[j], v, 1e-5)
				}
			}
		})
	}
}

// Where rounding keeps an error in the user's units above 1e-6, the honest status is Acceptable.
// Either way, the point must be the solution.
func TestNoGuiseChangesTheSolution(t *testing.T) {
	for name, g := range map[string]guise{
		"variables": {variables: 4},
		"rows":      {rows: 6},
		"objective": {objective: 8},
		"constant":  {constant: 1e9},
		"cost":      {cost: 1e9},
		"steep":     {steep: 1e8},
		"origin":    {origin: 1e5},
		"all":       {variables: 3, rows: 4, objective: 6, constant: 1e3, cost: 1e7, steep: 1e7},
	} {
		for _, method := range slices.Concat(generalMethods, equalityMethods) {
			g.equalities = slices.Contains(equalityMethods, method)
			t.Run(fmt.Sprint(name, "/", method), func(t *testing.T) {
				for seed := range uint64(25) {
					p := plant(rand.New(rand.NewPCG(seed, 2)), g)
					res, err := nlp.Solve(context.Background(), p.Problem, &nlp.Settings{Method: method})
					if err != nil {
						t.Fatal(err)
					}
					if res.Status != nlp.Optimal && res.Status != nlp.Acceptable || !(p.distance(res) <= 1e-5) {
						t.Errorf("seed %d: %v (%v) at a distance of %.1e", seed, res.Status, res.Reason, p.distance(res))
					}
				}
			})
		}
	}
}

// A solve that is cut short anywhere may say that it is optimal only at the solution.
func TestNoIterateIsOptimalTooEarly(t *testing.T) {
	for _, method := range generalMethods {
		for seed := range uint64(20) {
			p := plant(rand.New(rand.NewPCG(seed, 3)), guise{variables: 3, rows: 4, objective: 8, cost: 1e9, steep: 1e8})
			for _, limit := range []int{-1, 1, 2, 4, 8} {
				res, err := nlp.Solve(context.Background(), p.Problem, &nlp.Settings{Method: method, MaxIterations: limit, NoScaling: seed%2 == 0})
				if err != nil {
					t.Fatal(err)
				}
				if res.Status == nlp.Optimal && !(p.distance(res) <= 1e-5) {
					t.Errorf("%v, seed %d: optimal at a distance of %.1e", method, seed, p.distance(res))
				}
			}
		}
	}
}

// contradiction returns a problem whose last row asks for less than the sum of the others allows, by the
// given share of that sum, and its variables in plain terms.
func contradiction(random *rand.Rand, g guise, margin float64) (*nlp.Problem, []model.Expr) {
	n, p := 5+random.IntN(25), newPoser(random, g)
	x, costs, sum, total := make([]model.Expr, n), make([]float64, n), make([]float64, n), 0.0
	lower := 0.0
	if g.equalities {
		lower = -infinity
	}
	for j := range x {
		costs[j], x[j] = 0.1+random.Float64(), p.variable(lower, infinity, 0)
	}
	atLeast := func(row model.Expr, b float64) {
		if g.equalities {
			p.row(row, b, b)
		} else {
			p.row(row, b, infinity)
		}
	}
	for range n / 2 {
		a := normals(random, n)
		b := floats.Dot(a, costs)
		floats.Add(sum, a)
		total += b
		atLeast(model.Dot(a, x), b)
	}
	atLeast(model.Neg(model.Dot(sum, x)), margin*(1+math.Abs(total))-total)
	f := model.Dot(costs, x)
	if g.equalities { // there are no bounds to hold it
		f = model.Sum(f, squaredNorm(x...))
	}
	return p.minimize(f), x
}

// ray returns a problem whose objective falls without limit inside a parabola.
func ray(random *rand.Rand, g guise) *nlp.Problem {
	p := newPoser(random, g)
	along, across, other := p.variable(0, infinity, 1), p.variable(-infinity, infinity, 0), p.variable(-1, 1, 0)
	p.row(model.Sub(along, model.Square(across.Minus(random.NormFloat64()))), random.NormFloat64(), infinity)
	p.row(model.Sum(across, other), -infinity, 2)
	return p.minimize(model.Sub(model.Cosh(model.Sub(across, other)), along.Times(0.1+random.Float64())))
}

// No verdict may be wrong, and hardly any may be missing.
func TestStacksOfGuisesChangeNoVerdict(t *testing.T) {
	const stacks = 150
	var undecided []string
	for seed := range uint64(stacks) {
		random := rand.New(rand.NewPCG(seed, 8))
		g := randomStack(random)
		solve := func(p *nlp.Problem, want ...nlp.Status) *nlp.Result {
			res, err := nlp.Solve(t.Context(), p, nil)
			switch {
			case err != nil:
				t.Fatal(err)
			case res.Status == nlp.Failed:
				undecided = append(undecided, fmt.Sprintf("seed %d, %v", seed, want))
			case !slices.Contains(want, res.Status):
				t.Errorf("seed %d, %+v: %v (%v), want %v", seed, g, res.Status, res.Reason, want)
			}
			return res
		}
		p := plant(random, g)
		if res := solve(p.Problem, nlp.Optimal, nlp.Acceptable); res.Status != nlp.Failed && !(p.distance(res) <= 1e-5) {
			t.Errorf("seed %d, %+v: %v at a distance of %.1e", seed, g, res.Status, p.distance(res))
		}
		infeasible, _ := contradiction(random, g, 1e-3)
		solve(infeasible, nlp.Infeasible)
		solve(ray(random, g), nlp.Unbounded)
	}
	if len(undecided) > 3*stacks/100 {
		t.Errorf("more than one solve in a hundred failed: %q", undecided)
	}
}

func TestPlantedContradictionsAreInfeasible(t *testing.T) {
	for _, g := range []guise{{rows: 1}, {rows: 6, variables: 3, objective: 6}, {rows: 6, variables: 3, objective: 6, equalities: true}} {
		seeds := uint64(30)
		if g.equalities {
			seeds = 300 // the weights of one in seventy need refining
		}
		for seed := range seeds {
			p, plain := contradiction(rand.New(rand.NewPCG(seed, 6)), g, 1e-3)
			res := solveTo(t, nlp.Infeasible, p, nil)
			for _, x := range plain {
				if g.variables == 0 && math.Abs(x.Value(res)) > 1e3 {
					t.Errorf("seed %d: the evidence lies far out, at %g", seed, x.Value(res))
				}
			}
		}
	}
}

// Without the margin the rows leave no interior, and are as near to a contradiction as feasible ones can be.
func TestNearContradictionsAreNotInfeasible(t *testing.T) {
	for _, equalities := range []bool{false, true} {
		for seed := range uint64(30) {
			p, _ := contradiction(rand.New(rand.NewPCG(seed, 7)), guise{rows: 6, variables: 3, objective: 6, equalities: equalities}, 0)
			if res, err := nlp.Solve(t.Context(), p, nil); err != nil || res.Status != nlp.Optimal && res.Status != nlp.Acceptable {
				t.Errorf("seed %d: %v, %v", seed, res.Status, err)
			}
		}
	}
}

// x − y ≥ 1 and x ≤ (1 + ε)y meet only from y = 1/ε on. Near the start they look like a contradiction.
func TestADistantFeasibleSetIsNoContradiction(t *testing.T) {
	for _, epsilon := range []float64{1e-4, 1e-6, 1e-8, 1e-10} {
		m := model.New()
		x := m.Vars(2, 0, infinity)
		m.AtLeast(model.Sub(x[0], x[1]), 1)
		m.AtMost(model.Sub(x[0], x[1].Times(1+epsilon)), 0)
		m.Minimize(x[1])
		wantNear(t, "εy", epsilon*solveTo(t, nlp.Optimal, m.Problem(), nil).Objective, 1, 1e-4)
	}
}

func TestDifferencesStillShowAContradiction(t *testing.T) {
	for seed := range uint64(6) {
		p, _ := contradiction(rand.New(rand.NewPCG(seed, 6)), guise{rows: 1, equalities: seed%2 == 0}, 1e-2)
		solveTo(t, nlp.Infeasible, &nlp.Problem{
			Start: p.Start, Lower: p.Lower, Upper: p.Upper, Objective: p.Objective,
			Constraints: p.Constraints, ConstraintLower: p.ConstraintLower, ConstraintUpper: p.ConstraintUpper, Linear: p.Linear,
		}, nil)
	}
}
