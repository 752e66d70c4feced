package nlp_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// A term is a function of two variables, as an expression and as a number.
type term struct {
	expr  func(u, v model.Expr) model.Expr
	value func(u, v float64) float64
}

var ruggedTerms = []term{
	{func(u, v model.Expr) model.Expr { return model.Mul(u, v) }, func(u, v float64) float64 { return u * v }},
	{func(u, _ model.Expr) model.Expr { return model.Square(u) }, func(u, _ float64) float64 { return u * u }},
	{func(u, v model.Expr) model.Expr { return model.Mul(u, u, v) }, func(u, v float64) float64 { return u * u * v }},
	{func(u, v model.Expr) model.Expr { return model.Exp(model.Sub(u, v)) }, func(u, v float64) float64 { return math.Exp(u - v) }},
	{func(u, v model.Expr) model.Expr { return model.Sin(model.Sum(u, v)) }, func(u, v float64) float64 { return math.Sin(u + v) }},
	{func(u, _ model.Expr) model.Expr { return u }, func(u, _ float64) float64 { return u }},
}

// rugged returns a small nonconvex problem that has a minimum, with a start that is far from feasible or at zero.
func rugged(random *rand.Rand) *nlp.Problem {
	n, m := 2+random.IntN(7), model.New()
	x, feasible := m.Free(n), normals(random, n)
	spread := []float64{0, 1, 3, 10}[random.IntN(4)]
	for j := range x {
		m.SetStart(x[j], spread*random.NormFloat64())
		if random.IntN(3) == 0 {
			m.SetBounds(x[j], feasible[j]-random.Float64(), infinity)
		}
	}
	for range 1 + random.IntN(n) {
		var terms []model.Expr
		value := 0.0
		for range 1 + random.IntN(3) {
			t, u, v, weight := ruggedTerms[random.IntN(len(ruggedTerms))], random.IntN(n), random.IntN(n), random.NormFloat64()
			terms = append(terms, t.expr(x[u], x[v]).Times(weight))
			value += weight * t.value(feasible[u], feasible[v])
		}
		if random.IntN(4) == 0 {
			m.AtMost(model.Sum(terms...), value)
		} else {
			m.Equal(model.Sum(terms...), value)
		}
	}
	var wells []model.Expr
	for j := range x {
		wells = append(wells, model.Square(model.Square(x[j]).Minus(random.Float64())))
	}
	m.Minimize(model.Sum(wells...))
	return m.Problem()
}

func took(res *nlp.Result, remedy nlp.Remedy) bool {
	return slices.ContainsFunc(res.Restarts, func(r nlp.Restart) bool { return r.Remedy == remedy })
}

// wantRescues fails unless a remedy was taken on the way to a verified solution, in at least three of the results.
func wantRescues(t *testing.T, remedy nlp.Remedy, results []*nlp.Result) {
	t.Helper()
	rescued := 0
	for _, res := range results {
		if res.Status == nlp.Optimal && took(res, remedy) {
			rescued++
		}
	}
	if rescued < 3 {
		t.Errorf("%q led to %d solutions", remedy, rescued)
	}
}

func TestRemediesRescueRuggedProblems(t *testing.T) {
	var results []*nlp.Result
	for seed := range uint64(800) {
		p := rugged(rand.New(rand.NewPCG(seed, 9)))
		var logged []nlp.Restart
		res, err := nlp.Solve(t.Context(), p, &nlp.Settings{MaxIterations: 300, Progress: func(it nlp.Iteration) bool {
			if it.Remedy != nlp.NoRemedy {
				logged = append(logged, nlp.Restart{Remedy: it.Remedy, Iteration: it.Number})
			}
			return true
		}})
		if err != nil {
			t.Fatal(err)
		}
		if primal, dual := firstOrderErrors(p, res); res.Status == nlp.Optimal && !(max(primal, dual) <= 1e-6) {
			t.Errorf("seed %d is optimal with the errors %g and %g", seed, primal, dual)
		}
		if res.Status == nlp.Unbounded {
			t.Errorf("seed %d is unbounded, with a sum of squares", seed)
		}
		if !slices.Equal(logged, res.Restarts) {
			t.Errorf("seed %d: the log has %v, and the result %v", seed, logged, res.Restarts)
		}
		results = append(results, res)
	}
	for _, remedy := range []nlp.Remedy{
		nlp.LeaveSaddle, nlp.LeavePlateau, nlp.ResumeFeasible, nlp.AbandonNewton, nlp.Rescale, nlp.SeekFeasibility, nlp.NextMethod,
	} {
		wantRescues(t, remedy, results)
	}
}

func TestRemediesRescueTheirOwnKinds(t *testing.T) {
	for remedy, build := range map[nlp.Remedy]func(m *model.Model, size float64){
		// The row is scaled for its slope at the start, and then hides its violation.
		nlp.Retreat: func(m *model.Model, size float64) {
			x := variableAt(m, 20+size, -infinity, infinity)
			m.Minimize(x)
			m.AtLeast(model.Exp(x), 2)
		},
		nlp.MeetLinearRows: func(m *model.Model, size float64) {
			x := m.Free(2)
			gap := model.Sub(x[0], x[1]).Minus(100 * size)
			m.Minimize(model.Sum(model.Sub(gap, model.Log(gap)), model.Square(x[1])))
			m.AtLeast(gap, 0.5)
		},
		nlp.PerturbStart: func(m *model.Model, size float64) {
			x := m.Free(1)[0]
			m.Minimize(model.Sub(x.Times(size), model.Log(x)))
		},
	} {
		var results []*nlp.Result
		for size := 1.0; size <= 8; size++ {
			m := model.New()
			build(m, size)
			results = append(results, solveTo(t, nlp.Optimal, m.Problem(), &nlp.Settings{Method: nlp.Barrier}))
		}
		wantRescues(t, remedy, results)
	}
}

// The presolved problem has the same feasible set, so its ray needs no second solve.
func TestARayOfThePresolvedProblemServesTheOriginal(t *testing.T) {
	for seed := range uint64(3) {
		p := ray(rand.New(rand.NewPCG(seed, 11)), guise{limits: true})
		res := solveTo(t, nlp.Unbounded, p, nil)
		c := make([]float64, len(res.Constraints))
		p.Constraints(c, res.FeasibleX)
		for i, v := range c {
			if miss := max(p.ConstraintLower[i]-v, v-p.ConstraintUpper[i]); !(miss <= 1e-6) {
				t.Errorf("seed %d: the feasible point misses row %d by %g", seed, i, miss)
			}
		}
		if took(res, nlp.UndoPresolve) {
			t.Errorf("seed %d: the remedies are %v", seed, res.Restarts)
		}
	}
}

// The evidence of infeasibility must be about the user's own rows. It
// carries over from the presolved problem, as a large one's proof and as a small one's least violation.
func TestInfeasibilityIsShownOnRowsThatThePresolveTook(t *testing.T) {
	for _, n := range []int{8, 60} {
		for seed := range uint64(5) {
			p := plantConvex(rand.New(rand.NewPCG(seed, 9)), n, n, 0, false)
			for j, x := range p.x {
				p.SetBounds(x, -infinity, infinity)
				row := make([]float64, n)
				row[j] = 1
				p.add(row, 0)
			}
			p.add(floats.ScaleTo(make([]float64, n), -1, p.cost), 0.1-p.optimum)
			res := solveTo(t, nlp.Infeasible, p.Problem(), nil)
			balance := make([]float64, n)
			for i, row := range p.rows {
				floats.AddScaled(balance, res.Y[i], row)
			}
			if floats.Norm(balance, 1) > 1e-6 || !(floats.Dot(res.Y, p.bounds) > 0) || took(res, nlp.UndoPresolve) {
				t.Errorf("n = %d, seed %d: after %v, the weights leave %.1e", n, seed, res.Restarts, floats.Norm(balance, 1))
			}
		}
	}
}

// On these problems large multipliers and large shifts feed each other for hundreds of iterations, unless the multipliers are estimated anew.
func TestInflatedMultipliersDoNotLast(t *testing.T) {
	solved := 0
	for _, seed := range []uint64{272, 436, 1400, 1858, 1902, 1992, 2077, 2264, 2322, 2415} {
		res, err := nlp.Solve(t.Context(), rugged(rand.New(rand.NewPCG(seed, 9))), &nlp.Settings{Method: nlp.Barrier, MaxIterations: 100})
		if err != nil {
			t.Fatal(err)
		}
		if res.Status == nlp.Optimal {
			solved++
		}
	}
	if solved < 5 {
		t.Errorf("only %d of 10 are solved", solved)
	}
}

// Noise in f hides the last decreases from the filter, but not those of the residual.
func TestExactDerivativesOvercomeANoisyObjective(t *testing.T) {
	for seed := range uint64(100) {
		p := plant(rand.New(rand.NewPCG(seed, 10)), guise{})
		smooth, noisy := p.Objective, *p.Problem
		noisy.Objective = func(x []float64) float64 {
			return smooth(x) + 1e-5*rand.New(rand.NewPCG(math.Float64bits(floats.Sum(x)), 0)).Float64()
		}
		if res := wantWithin(t, 60, &noisy); !(p.distance(res) <= 1e-5) {
			t.Errorf("seed %d ends at a distance of %.1e", seed, p.distance(res))
		}
	}
}

// The violation of xy = −k with x, y ≥ 0 is least at the origin, and also falls without end along each axis.
func TestTheFeasibilityPhaseGivesUpAViolationThatOnlyFades(t *testing.T) {
	for _, k := range []float64{0.5, 1, 2, 5} {
		m := model.New()
		v := m.Free(2)
		m.Equal(model.Mul(v...), -k)
		m.AtLeast(v[0], 0)
		m.AtLeast(v[1], 0)
		solveTo(t, nlp.Infeasible, m.Problem(), &nlp.Settings{MaxIterations: 3000})
	}
}
