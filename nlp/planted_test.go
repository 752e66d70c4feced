package nlp_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// A guise is a way to write a problem that leaves its solution as it is.
type guise struct {
	variables, rows, objective float64 // each has a random unit within so many decades of 1
	constant                   float64 // is added to f
	cost                       float64 // of a variable that nothing else uses
	steep                      float64 // the slope of a row that is slack at the solution
	equalities                 bool    // there are no bounds and no inequalities
}

// A planted problem is a convex program that was built round a known solution.
type planted struct {
	*nlp.Problem
	solution, units []float64 // xⱼ·units[j] is the variable of the solution
}

// plantedProblem returns one with every kind of bound and constraint, in plain units.
func plantedProblem(random *rand.Rand) (p *nlp.Problem, solution []float64) {
	plain := plant(random, guise{})
	return plain.Problem, plain.solution
}

// randomUnit returns one within so many decades of 1.
func randomUnit(random *rand.Rand, decades float64) float64 {
	if decades == 0 {
		return 1
	}
	return math.Pow(10, decades*(2*random.Float64()-1))
}

func plant(random *rand.Rand, g guise) planted {
	n, inf, m := 2+random.IntN(12), math.Inf(1), model.New()
	kind := func(kinds, forEqualities int) int {
		if k := random.IntN(kinds); !g.equalities {
			return k
		}
		return forEqualities
	}
	x, solution, gradient, units := m.Free(n), make([]float64, n), make([]float64, n), make([]float64, n)
	for j := range x {
		v, z, u := random.NormFloat64(), 0.1+random.Float64(), randomUnit(random, g.variables)
		solution[j], units[j] = v, u
		switch kind(6, 4) {
		case 0:
			m.SetBounds(x[j], v/u, inf)
			gradient[j] = z
		case 1:
			m.SetBounds(x[j], (v-2)/u, v/u)
			gradient[j] = -z
		case 2:
			m.SetBounds(x[j], (v-1)/u, (v+1)/u)
		case 3:
			m.SetBounds(x[j], v/u, v/u)
		}
		if g.variables > 0 {
			m.SetStart(x[j], (v+random.NormFloat64())/u)
			x[j] = x[j].Times(u)
		}
	}
	for range random.IntN(n) {
		a, value, scale := make([]float64, n), 0.0, math.Pow(10, 4*random.Float64()-1)*randomUnit(random, g.rows)
		for j := range a {
			a[j] = scale * random.NormFloat64()
			value += a[j] * solution[j]
		}
		k := random.IntN(n)
		row, bowl := model.Dot(a, x), model.Square(x[k].Minus(solution[k])).Times(scale)
		y := (0.1 + random.Float64()) / scale
		switch kind(3, 0) {
		case 0:
			m.Equal(row, value)
		case 1:
			m.AtLeast(model.Sub(row, bowl), value)
		case 2:
			m.Between(row, value-scale, value+scale)
			y = 0
		}
		for j := range a {
			gradient[j] += y * a[j]
		}
	}
	if g.steep > 0 && !g.equalities {
		m.AtLeast(x[n-1].Times(g.steep), g.steep*(solution[n-1]-0.5))
	}

	terms := []model.Expr{model.Dot(gradient, x).Plus(g.constant)}
	for j, v := range solution {
		terms = append(terms, model.Cosh(x[j].Minus(v)))
	}
	if g.cost > 0 {
		unused := m.Free(1)[0]
		terms = append(terms, unused.Times(g.cost))
		if g.equalities {
			m.Equal(unused, 0)
		} else {
			m.SetBounds(unused, 0, inf)
		}
	}
	m.Minimize(model.Sum(terms...).Times(randomUnit(random, g.objective)))
	return planted{m.Problem(), solution, units}
}

// distance returns how far a result is from the solution, in the plain units.
func (p planted) distance(res *nlp.Result) (worst float64) {
	for j, v := range p.solution {
		worst = max(worst, math.Abs(res.X[j]*p.units[j]-v))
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
// given share of that sum. The rows and variables have the guise's units.
func contradiction(random *rand.Rand, g guise, margin float64) (p *nlp.Problem, units []float64) {
	n, m := 5+random.IntN(25), model.New()
	x, units, costs, sum, total := m.Free(n), make([]float64, n), make([]float64, n), make([]float64, n), 0.0
	for j := range x {
		costs[j], units[j] = 0.1+random.Float64(), randomUnit(random, g.variables)
		if !g.equalities {
			m.SetBounds(x[j], 0, infinity)
		}
		x[j] = x[j].Times(units[j])
	}
	constrain := func(a []float64, b, sign float64) {
		if u := sign * randomUnit(random, g.rows); g.equalities {
			m.Equal(model.Dot(a, x).Times(u), b*u)
		} else {
			m.AtLeast(model.Dot(a, x).Times(u), b*u)
		}
	}
	for range n / 2 {
		a, b := normals(random, n), 0.0
		for j, entry := range a {
			b, sum[j] = b+entry*costs[j], sum[j]+entry
		}
		total += b
		constrain(a, b, 1)
	}
	constrain(sum, total-margin*(1+math.Abs(total)), -1)
	f := model.Dot(costs, x)
	if g.equalities { // there are no bounds to hold it
		f = model.Sum(f, squaredNorm(x...))
	}
	m.Minimize(f.Times(randomUnit(random, g.objective)))
	return m.Problem(), units
}

func TestPlantedContradictionsAreInfeasible(t *testing.T) {
	for _, g := range []guise{{rows: 1}, {rows: 6, variables: 3, objective: 6}, {rows: 6, variables: 3, objective: 6, equalities: true}} {
		for seed := range uint64(30) {
			p, units := contradiction(rand.New(rand.NewPCG(seed, 6)), g, 1e-3)
			for j, x := range solveTo(t, nlp.Infeasible, p, nil).X {
				if g.variables == 0 && math.Abs(x*units[j]) > 1e3 {
					t.Errorf("seed %d: the evidence lies far out, at %g", seed, x*units[j])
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
