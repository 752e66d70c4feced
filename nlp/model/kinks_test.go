package model_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

func norm(e ...model.Expr) model.Expr {
	squares := make([]model.Expr, len(e))
	for k := range e {
		squares[k] = model.Square(e[k])
	}
	return model.Sqrt(model.Sum(squares...))
}

// solveKinked returns an optimal result, which shows only the user's variables and rows.
func solveKinked(t *testing.T, p *nlp.Problem, method nlp.Method) *nlp.Result {
	t.Helper()
	n, m := p.Dims()
	r, err := nlp.Solve(t.Context(), p, &nlp.Settings{Method: method, MaxIterations: 100, Progress: func(it nlp.Iteration) bool { return len(it.X) == n }})
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != nlp.Optimal || len(r.X) != n || len(r.Z) != n || len(r.Y) != m || len(r.Constraints) != m {
		t.Fatalf("%v (%v), with %d variables and %d rows", r.Status, r.Reason, len(r.X), len(r.Y))
	}
	if f := p.Objective(r.X); f != r.Objective {
		t.Errorf("the objective is %v, and the result says %v", f, r.Objective)
	}
	return r
}

// Each solution lies on a kink.
func TestKinksInConvexPlaces(t *testing.T) {
	type expr = model.Expr
	near := func(x, y expr, a, b float64) expr {
		return model.Sum(model.Square(x.Minus(a)), model.Square(y.Minus(b)))
	}
	for _, test := range []struct {
		name string
		pose func(m *model.Model, x, y expr)
		x, y float64
	}{
		{"a soft threshold", func(m *model.Model, x, y expr) {
			m.Minimize(model.Sum(near(x, y, 0.3, 2), model.Abs(x), model.Abs(y)))
		}, 0, 1.5},
		{"the largest residual", func(m *model.Model, x, y expr) {
			m.Minimize(model.Max(model.Abs(y), model.Abs(model.Sum(x, y).Minus(1)), model.Abs(model.Sum(x.Times(2), y))))
		}, 0, 0.5},
		{"the least of two gains", func(m *model.Model, x, y expr) {
			m.AtMost(model.Sum(x, y), 3)
			m.Maximize(model.Log(model.Min(x.Plus(1), y.Times(2).Plus(1))))
		}, 2, 1},
		{"a ball of the 1-norm, with an idle lower bound", func(m *model.Model, x, y expr) {
			m.Between(model.Sum(model.Abs(x), model.Abs(y)), 0, 1)
			m.Minimize(near(x, y, 3, 0.5))
		}, 1, 0},
		{"a row that is bounded below", func(m *model.Model, x, y expr) {
			m.AtLeast(model.Sub(y, model.Abs(x.Minus(1))), 2)
			m.Minimize(model.Sum(y, x.Times(0.5)))
		}, 1, 2},
		{"a hinge", func(m *model.Model, x, y expr) {
			m.Minimize(model.Sum(near(x, y, 0, 0), model.Max(model.Const(0), model.Sum(x, y).Times(-1).Plus(1)).Times(5)))
		}, 0.5, 0.5},
		{"curved pieces under an exponential", func(m *model.Model, x, y expr) {
			m.Minimize(model.Exp(model.Max(near(x, y, 1, 0), near(x, y, -1, 1))))
		}, 0, 0.5},
		{"a power of a sum", func(m *model.Model, x, y expr) {
			m.Minimize(model.Sum(model.Abs(x.Minus(1)), model.Abs(y.Minus(2)), model.Const(1)).Pow(1.5))
		}, 1, 2},
		{"the tip of a cone", func(m *model.Model, x, y expr) {
			m.Minimize(model.Sum(norm(x.Minus(1), y.Minus(2)), x.Times(0.3), y.Times(0.4)))
		}, 1, 2},
		{"Fermat's point at a corner", func(m *model.Model, x, y expr) {
			m.Minimize(model.Sum(norm(x.Minus(1), y.Minus(1)), norm(x.Minus(3), y.Minus(1.2)), norm(x.Plus(1), y.Minus(1.2))))
		}, 1, 1},
	} {
		for _, method := range []nlp.Method{nlp.Auto, nlp.Barrier} {
			t.Run(test.name+"/"+method.String(), func(t *testing.T) {
				m := model.New()
				v := m.Free(2)
				test.pose(m, v[0], v[1])
				p := m.Problem()
				r := solveKinked(t, p, method)
				if math.Hypot(r.X[0]-test.x, r.X[1]-test.y) > 1e-5 {
					t.Errorf("x = %v, want (%v, %v)", r.X, test.x, test.y)
				}
				p.WarmStart(r)
				if warm := solveKinked(t, p, method); warm.Iterations > r.Iterations {
					t.Errorf("%d iterations warm, and %d cold", warm.Iterations, r.Iterations)
				}
			})
		}
	}
}

func TestTheLeastAbsoluteDeviationIsTheMedian(t *testing.T) {
	for _, unit := range []float64{1e-6, 1, 1e6} {
		random, m := rand.New(rand.NewPCG(1, 2)), model.New()
		x := m.Free(1)[0]
		data, terms := make([]float64, 301), make([]model.Expr, 301)
		for k := range data {
			data[k] = unit * (3 + random.NormFloat64())
			terms[k] = model.Abs(x.Minus(data[k]))
		}
		m.Minimize(model.Sum(terms...))
		slices.Sort(data)
		if r := solveKinked(t, m.Problem(), nlp.Auto); r.Method != nlp.Homogeneous || math.Abs(r.X[0]-data[150]) > 1e-5*unit {
			t.Errorf("%v finds %v, want %v", r.Method, r.X[0], data[150])
		}
	}
}

// Rewritten, each of these would be unbounded, or have a feasible point that the user's problem lacks.
func TestKinksElsewhereStayAsWritten(t *testing.T) {
	m := model.New()
	x, weight := m.Var(-1, 2), m.Param(1)
	m.SetStart(x, 1)
	m.Minimize(model.Mul(weight, model.Abs(x)))
	p := m.Problem()
	for _, test := range []struct {
		weight   float64
		maximize bool
		want     float64
	}{{1, false, 0}, {-1, false, 2}, {1, true, 2}, {-1, true, 0}} {
		m.SetParam(weight, test.weight)
		p.Maximize = test.maximize
		if r := solveKinked(t, p, nlp.Auto); math.Abs(r.X[0]-test.want) > 1e-6 {
			t.Errorf("%+v: x = %v", test, r.X[0])
		}
	}

	for _, upper := range []float64{0.5, 1, math.Inf(1)} {
		m := model.New()
		x := m.Var(-1, 2)
		m.SetStart(x, 1)
		size := model.Abs(x)
		m.Between(size, 0.5, upper)
		m.Minimize(size)
		if r := solveKinked(t, m.Problem(), nlp.Auto); math.Abs(r.X[0]-0.5) > 1e-6 {
			t.Errorf("up to %v: x = %v", upper, r.X[0])
		}
	}
}

func TestAWrappedObjectiveIsTheOneThatIsSolved(t *testing.T) {
	for name, kink := range map[string]func(model.Expr) model.Expr{"kinked": model.Abs, "linear": func(x model.Expr) model.Expr { return x }} {
		m := model.New()
		m.Minimize(kink(m.Var(0.5, 10)))
		p := m.Problem()
		f, gradient := p.Objective, p.Gradient
		p.Objective = func(x []float64) float64 { return f(x) - 3*math.Log(x[0]) }
		p.Gradient = func(g, x []float64) {
			gradient(g, x)
			g[0] -= 3 / x[0]
		}
		p.HessianPattern, p.HessianProduct = nil, nil
		p.Hessian = func(h, x []float64, weight float64, _ []float64) { h[0] = weight * 3 / (x[0] * x[0]) }
		if r := solveKinked(t, p, nlp.Auto); math.Abs(r.X[0]-3) > 1e-6 {
			t.Errorf("%s: x = %v", name, r.X[0])
		}
	}
}

func TestAnInfeasibleKinkNamesTheUsersRow(t *testing.T) {
	m := model.New()
	x := m.Vars(2, 1, 2)
	m.AtMost(model.Sum(model.Abs(x[0]), model.Abs(x[1])), 1).Named("budget")
	r, err := nlp.Solve(t.Context(), m.Problem(), nil)
	if err != nil || r.Status != nlp.Infeasible || len(r.Violations) != 1 || r.Violations[0].Name != "budget" || math.Abs(r.Violations[0].Amount-1) > 1e-4 {
		t.Errorf("%+v, %v", r, err)
	}
}

func TestSensitivityBesideAKinkAndOnIt(t *testing.T) {
	m := model.New()
	x, target := m.Free(1)[0], m.Param(2)
	m.Minimize(model.Sum(model.Square(model.Sub(x, target)), model.Abs(x)))
	s, err := m.Sensitivity(t.Context(), solveKinked(t, m.Problem(), nlp.Auto), target)
	if err != nil || math.Abs(s.Value(x)-1) > 1e-6 {
		t.Errorf("beside the kink: %+v, %v", s, err)
	}
	m.SetParam(target, 0.2)
	if s, err := m.Sensitivity(t.Context(), solveKinked(t, m.Problem(), nlp.Auto), target); !errors.Is(err, nlp.ErrSensitivity) {
		t.Errorf("on the kink: %+v, %v", s, err)
	}
}

// A linear cost balances a subgradient of each norm at the planted point, where a third of them vanish.
func TestSumsOfNormsWithManyTips(t *testing.T) {
	for seed := range uint64(120) {
		random, unit := rand.New(rand.NewPCG(seed, 5)), math.Pow(1e3, float64(seed%3)-1)
		m := model.New()
		x := m.Free(20)
		var objective model.Expr
		for k := range 40 {
			angle, distance, slope := 2*math.Pi*random.Float64(), unit*(0.1+random.Float64()), 1.0
			if k%3 == 0 {
				distance, slope = 0, 0.9*random.Float64()
			}
			var components []model.Expr
			for _, share := range []float64{math.Cos(angle), math.Sin(angle)} {
				e := model.Const(share * distance)
				for range 3 {
					e = model.Sum(e, x[random.IntN(len(x))].Minus(unit).Times(random.NormFloat64()))
				}
				components, objective = append(components, e), model.Sub(objective, e.Times(share*slope))
			}
			objective = model.Sum(objective, norm(components...))
		}
		m.Minimize(objective)
		r, err := nlp.Solve(t.Context(), m.Problem(), &nlp.Settings{MaxIterations: 250})
		if err != nil {
			t.Fatal(err)
		}
		if r.Status != nlp.Optimal || math.Abs(r.Objective) > 1e-6 {
			t.Errorf("seed %d: %v with the objective %v, want 0", seed, r.Status, r.Objective)
		}
	}
}
