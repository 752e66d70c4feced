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

func wantWithin(t *testing.T, iterations int, p *nlp.Problem) *nlp.Result {
	t.Helper()
	return solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: nlp.Barrier, MaxIterations: iterations})
}

// flash splits a feed into two phases, whose compositions obey yᵢ = Kᵢxᵢ. With equal
// compositions at the start, the Jacobian is singular there.
func flash(start float64) (*model.Model, []model.Expr) {
	m := model.New()
	flows, x, y := m.Free(2), m.Vars(2, 0, 1), m.Vars(2, 0, 1)
	startAt(m, append(flows, x[0], x[1], y[0], y[1]), 0.5, 0.5, start, 1-start, 0.5, 0.5)
	for i, k := range []float64{2, 0.25} {
		m.Equal(model.Sum(model.Mul(flows[0], x[i]), model.Mul(flows[1], y[i])), 0.5)
		m.Equal(model.Sub(y[i], x[i].Times(k)).Times(1e5), 0)
	}
	m.Equal(model.Sum(flows...), 1)
	m.Equal(model.Sub(model.Sum(x...), model.Sum(y...)), 0)
	return m, x
}

func TestSquareSystemsTakeNewtonSteps(t *testing.T) {
	for _, start := range []float64{0.3, 0.5} {
		m, x := flash(start)
		wantNear(t, "x", x[0].Value(wantWithin(t, 6, m.Problem())), 3.0/7, 1e-8)
		for _, it := range iterationsOf(t, m.Problem(), nlp.Settings{}) {
			if it.Mu != 0 || it.Rho != 0 {
				t.Errorf("iteration %d has μ = %g and ρ = %g", it.Number, it.Mu, it.Rho)
			}
		}
	}
}

func TestASolvedSquareSystemIsNotPushedOffItsBounds(t *testing.T) {
	m := model.New()
	x := []model.Expr{variableAt(m, 1e-9, 0, 1), variableAt(m, 1-1e-9, 0, 1)}
	m.Equal(model.Sum(x...), 1)
	m.Equal(model.Sub(model.Log(x[0]), model.Log(x[1])), math.Log(1.001e-9))
	wantWithin(t, 2, m.Problem())
}

func TestTheBarrierTakesOverWhereNewtonFails(t *testing.T) {
	m := model.New()
	x := variableAt(m, -0.5, -0.9, 5) // Newton's method heads for the root at −1
	m.Equal(model.Mul(x.Plus(1), x.Minus(0.2), x.Minus(0.2), x.Minus(3)), 0)
	res := solveTo(t, nlp.Optimal, m.Problem(), nil)
	if root := res.X[0]; math.Abs(root-0.2) > 1e-3 && math.Abs(root-3) > 1e-6 {
		t.Errorf("x is %g", root)
	}
}

// Demands far above a start at zero let the bounds cut every step, unless the start is spread.
func TestLargeDemandsDoNotSlowALinearProgram(t *testing.T) {
	const sources, sinks = 15, 40
	for _, demand := range []float64{1, 1e3, 1e6} {
		random, m := rand.New(rand.NewPCG(1, 4)), model.New()
		ships, costs := m.Vars(sources*sinks, 0, infinity), make([]float64, sources*sinks)
		for k := range costs {
			costs[k] = 1 + 99*random.Float64()
		}
		m.Minimize(model.Dot(costs, ships))
		for i := range sources {
			m.AtMost(model.Sum(ships[i*sinks:][:sinks]...), 1.1*demand*sinks/sources)
		}
		for j := range sinks {
			var arriving []model.Expr
			for i := range sources {
				arriving = append(arriving, ships[i*sinks+j])
			}
			m.Equal(model.Sum(arriving...), demand*2*random.Float64())
		}
		wantWithin(t, 25, m.Problem())
	}
}

func TestProductsWithoutAnInteriorAreSolved(t *testing.T) {
	const pairs = 30
	random, m := rand.New(rand.NewPCG(1, 5)), model.New()
	x, y := m.Vars(pairs, 0, infinity), m.Vars(pairs, 0, infinity)
	var terms []model.Expr
	best := 0.0
	for k := range pairs {
		a, b := 2+random.Float64(), random.Float64()/2
		terms = append(terms, squaredNorm(x[k].Minus(a), y[k].Minus(b)))
		best += b * b
		m.AtMost(model.Mul(x[k], y[k]), 0)
	}
	m.Minimize(model.Sum(terms...))
	res := wantWithin(t, 40, m.Problem())
	wantNear(t, "f", res.Objective, best, 1e-6)
	// Any multiplier below −2b/a > −½ will do, and those of a barrier without room grow without limit.
	if lowest := slices.Min(res.Y); lowest < -100 {
		t.Errorf("a multiplier is %g", lowest)
	}
}

// At zero flow the concentrations are free, and the objective is flat. A μ that falls at once pins the flow there.
func TestTheFirstBarrierProblemLeadsAwayFromZeroFlow(t *testing.T) {
	m := model.New()
	flow, feed, product := variableAt(m, 0.1, 0, infinity), m.Var(0, infinity), m.Var(0, infinity)
	m.Minimize(model.Square(flow.Minus(0.4)))
	m.Equal(model.Sub(model.Mul(flow, feed.Minus(4)), feed.Times(-1)), 0)
	m.Equal(model.Sub(model.Mul(flow, product), feed), 0)
	wantNear(t, "f", wantWithin(t, 60, m.Problem()).Objective, 0, 1e-8)
}

func TestRoundingInARowOfFixedVariablesIsNoViolation(t *testing.T) {
	for _, method := range generalMethods {
		m := model.New()
		x := m.Free(1)[0]
		m.Minimize(model.Cosh(x.Minus(1)))
		m.Equal(model.Sub(model.Sum(m.Var(0.1, 0.1), m.Var(0.2, 0.2)), m.Var(0.3, 0.3)), 0)
		wantNear(t, "x", solveTo(t, nlp.Optimal, m.Problem(), &nlp.Settings{Method: method}).X[0], 1, 1e-6)
	}
}

func TestTheFirstMuAndThePushAreTheUsers(t *testing.T) {
	m := model.New()
	m.Minimize(model.Exp(m.Var(0, 10)))
	var start nlp.Iteration
	solveTo(t, nlp.Interrupted, m.Problem(), &nlp.Settings{
		Method: nlp.Barrier, Barrier: nlp.BarrierSettings{InitialMu: 3, BoundPush: 0.25},
		Progress: func(it nlp.Iteration) bool { start = it; return false },
	})
	if start.Mu != 3 || math.Abs(start.Objective-math.Exp(0.25)) > 1e-15 {
		t.Errorf("the solve starts with μ = %g and f = %g", start.Mu, start.Objective)
	}
}

// Newton's full steps on atan x = 0 grow without limit from |x| > 1.4.
func TestNewtonDampsAStepThatLeadsAway(t *testing.T) {
	for _, start := range []float64{1.5, 3, -10} {
		m := model.New()
		m.Equal(model.Atan(variableAt(m, start, -infinity, infinity)), 0)
		last := start
		for _, it := range iterationsOf(t, m.Problem(), nlp.Settings{Method: nlp.Barrier}) {
			if math.Abs(it.X[0]) > math.Abs(last) {
				t.Fatalf("from %g, iteration %d goes from %g to %g", start, it.Number, last, it.X[0])
			}
			last = it.X[0]
		}
	}
}

func TestTheBarrierTakesUnitStepsOnMaratosExample(t *testing.T) {
	for _, angle := range []float64{0.3, 0.1, 0.01} {
		for _, it := range iterationsOf(t, maratosProblem(angle), nlp.Settings{Method: nlp.Barrier}) {
			if shortened(it) {
				t.Errorf("from the angle %g, step %d has the length %g", angle, it.Number, it.StepLength)
			}
		}
	}
}

// Each demand goes to its cheapest supplier, since the ball is too wide to matter. It only makes the problem nonlinear.
func TestABlockedStartRaisesOnlyAGuessedMu(t *testing.T) {
	const demands, suppliers, typical = 10, 6, 1e3
	random, m := rand.New(rand.NewPCG(1, 6)), model.New()
	x, costs, best := m.Vars(demands*suppliers, 0, infinity), make([]float64, demands*suppliers), 0.0
	for k := range costs {
		costs[k] = 10 + 100*random.Float64()
	}
	m.Minimize(model.Dot(costs, x))
	for i := range demands {
		demand := typical * (1 + random.Float64())
		m.Equal(model.Sum(x[i*suppliers:][:suppliers]...), demand)
		best += demand * slices.Min(costs[i*suppliers:][:suppliers])
	}
	m.AtMost(squaredNorm(x...), 100*typical*typical)
	iterations := func(mu float64) int {
		steps := iterationsOf(t, m.Problem(), nlp.Settings{Method: nlp.Barrier, NoPresolve: true, Barrier: nlp.BarrierSettings{InitialMu: mu}})
		wantNear(t, "f", steps[len(steps)-1].Objective, best, 1e-6)
		return len(steps)
	}
	if guessed, given := iterations(0), iterations(0.1); guessed >= given {
		t.Errorf("the solve takes %d iterations, and %d if the same first μ is the user's", guessed, given)
	}
}

// A circle that is given twice needs a large δ, and second differences on a fine grid a small one.
// They make x a parabola, and the least of those is the discrete Chebyshev polynomial, whose norm is known.
func TestDependentRowsDoNotHoldBackIllConditionedOnes(t *testing.T) {
	const n = 1000
	m := model.New()
	x, u := m.Free(n), m.Free(2)
	startAt(m, u, 2, 1)
	m.Minimize(model.Sum(squaredNorm(x...), u[0]))
	for i := range n - 2 {
		m.Equal(model.Dot([]float64{1, -2, 1}, x[i:i+3]), 2.0/(n*n))
	}
	m.Equal(squaredNorm(u...), 1)
	m.Equal(model.Exp(squaredNorm(u...)), math.E)
	wantNear(t, "f", wantWithin(t, 40, m.Problem()).Objective, (n*n-1.0)*(n*n-4)/(180*n*n*n)-1, 1e-6)
}

// Each pair sits on a ridge that it must leave, and so needs a shift. The stock is in no curved term, and has far to go.
func TestAShiftDoesNotHoldBackALinearVariable(t *testing.T) {
	const pairs, capacity = 40, 100
	m := model.New()
	stock, x, y := m.Vars(1, -capacity, capacity)[0], m.Vars(pairs, -1, 1), m.Vars(pairs, -1, 1)
	terms := []model.Expr{stock.Times(-1)}
	for k := range pairs {
		terms = append(terms, model.Mul(x[k], y[k]).Times(100*math.Pow(0.9, float64(k))), x[k].Times(1e-6))
	}
	m.AtMost(model.Sum(stock, model.Sum(x...)), 2*capacity)
	m.Minimize(model.Sum(terms...))
	underway := 0
	solveTo(t, nlp.Optimal, m.Problem(), &nlp.Settings{Progress: func(it nlp.Iteration) bool {
		if it.X[0] < 0.9*capacity {
			underway++
		}
		return true
	}})
	if underway > 55 { // a uniform shift takes 90
		t.Errorf("the stock took %d iterations", underway)
	}
}

func TestASolutionWithoutMultipliersIsAWarmStart(t *testing.T) {
	for seed := range uint64(40) {
		p, solution := plantedProblem(rand.New(rand.NewPCG(seed, 8)))
		corner := true // which is never taken for a solution
		for j, x := range solution {
			corner = corner && (x == p.Lower[j] || x == p.Upper[j])
		}
		p.Start = solution
		if corner {
			continue
		}
		if res := wantWithin(t, 3, p); !floats.EqualApprox(res.X, solution, 1e-6) {
			t.Errorf("seed %d: x is %v, want %v", seed, res.X, solution)
		}
	}
}

// The cheapest point of the disc is at (−1, 0), and the dearest, at (1, 0), is as stationary, with a multiplier of the wrong sign.
func TestAFeasibleStartWithWrongSignsIsNoSolution(t *testing.T) {
	m := model.New()
	x := []model.Expr{variableAt(m, 1, -2, 2), variableAt(m, 0, -2, 2)}
	m.AtMost(squaredNorm(x...), 1)
	m.Minimize(x[0])
	wantNear(t, "f", wantWithin(t, 20, m.Problem()).Objective, -1, 1e-7)
}
