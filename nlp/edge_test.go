package nlp_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// An awkwardCase is a kind of problem on which solvers are known to go wrong.
type awkwardCase struct {
	name       string
	equalities bool // it suits the methods that take nothing else
	status     nlp.Status
	objective  float64
	y, z       []float64 // checked where given
	build      func(m *model.Model)
}

func squaredNorm(x ...model.Expr) model.Expr {
	var squares []model.Expr
	for _, v := range x {
		squares = append(squares, model.Square(v))
	}
	return model.Sum(squares...)
}

var awkwardCases = []awkwardCase{
	{"maximization", false, nlp.Optimal, 7, []float64{0.125}, []float64{0, 1.25}, func(m *model.Model) {
		x, y := m.Var(math.Inf(-1), math.Inf(1)), m.Var(0, 3) // the optimum is (4, 3)
		m.Maximize(model.Sum(x, y.Times(2)).Minus(3))
		m.AtMost(squaredNorm(x, y), 25)
	}},
	{"all variables fixed", true, nlp.Optimal, 18, nil, []float64{9, 12}, func(m *model.Model) {
		x, y := m.Var(2, 2), m.Var(3, 3)
		m.Minimize(model.Mul(x, y, y))
		m.Equal(model.Sum(x, y), 5)
	}},
	{"all variables fixed, and infeasible", true, nlp.Infeasible, 0, nil, nil, func(m *model.Model) {
		m.Equal(model.Square(m.Var(2, 2)), 5)
	}},
	{"one variable fixed", true, nlp.Optimal, 13, []float64{6}, []float64{-2, 0}, func(m *model.Model) {
		x, y := m.Var(2, 2), m.Free(1)[0]
		m.Minimize(squaredNorm(x, y))
		m.Equal(model.Sum(x, y), 5)
	}},
	{"a constraint without bounds", true, nlp.Optimal, 0, []float64{0}, nil, func(m *model.Model) {
		x := m.Free(1)[0]
		m.Minimize(model.Square(x.Minus(3)))
		m.Between(model.Exp(x), math.Inf(-1), math.Inf(1))
	}},
	{"more equalities than variables", true, nlp.Optimal, 5, nil, nil, func(m *model.Model) {
		x := m.Free(2)
		startAt(m, x, 1.5, 3.5)
		m.Minimize(model.Sum(x...))
		m.Equal(model.Mul(x...), 6)
		m.Equal(squaredNorm(x...), 13)
		m.Equal(model.Sub(x[1], x[0]), 1)
	}},
	{"a dependent, inconsistent linearization", true, nlp.Optimal, -2, nil, nil, func(m *model.Model) {
		x := m.Free(2)
		startAt(m, x, -2, -0.5)
		m.Minimize(model.Sum(x...))
		circle := squaredNorm(x...).Minus(2)
		m.Equal(circle, 0)
		m.Equal(model.Sub(circle, model.Square(circle)), 0)
	}},
	{"no objective", true, nlp.Optimal, 0, nil, nil, func(m *model.Model) {
		x := m.Free(2)
		startAt(m, x, 1, 2)
		m.Equal(squaredNorm(x...), 9)
		m.Equal(model.Sub(model.Exp(x[0]), x[1]), 0)
	}},
	{"no constraints", true, nlp.Optimal, 0, nil, nil, func(m *model.Model) {
		x := m.Free(2)
		startAt(m, x, -1.2, 1)
		m.Minimize(squaredNorm(model.Sub(x[1], model.Square(x[0])).Times(10), x[0].Minus(1)))
	}},
	{"infeasible linear constraints", false, nlp.Infeasible, 0, nil, nil, func(m *model.Model) {
		x := m.Vars(2, 0, 1)
		m.Minimize(squaredNorm(x...))
		m.AtLeast(model.Sum(x...), 3)
	}},
	{"disjoint discs", false, nlp.Infeasible, 0, nil, nil, func(m *model.Model) {
		x := m.Free(2)
		m.Minimize(x[1])
		m.AtMost(squaredNorm(x[0].Plus(2), x[1]), 1)
		m.AtMost(squaredNorm(x[0].Minus(2), x[1].Minus(1)), 1)
	}},
	{"an infeasible equality", true, nlp.Infeasible, 0, nil, nil, func(m *model.Model) {
		x := m.Free(2)
		startAt(m, x, 3, -1)
		m.Minimize(x[0])
		m.Equal(squaredNorm(x...), -2)
	}},
	{"unbounded exponential", false, nlp.Unbounded, 0, nil, nil, func(m *model.Model) {
		x := m.Free(2)
		m.Maximize(model.Sub(model.Exp(x[0]), model.Square(x[1])))
		m.AtLeast(model.Sum(x...), 1)
	}},
	{"unbounded ray", false, nlp.Unbounded, 0, nil, nil, func(m *model.Model) {
		x := m.Vars(2, 0, math.Inf(1))
		m.Minimize(model.Sub(x[0], x[1].Times(3)))
		m.Equal(model.Sub(x[1].Times(2), x[0]), 1)
	}},
	{"a huge objective in a box", false, nlp.Optimal, 2e21, nil, nil, func(m *model.Model) {
		m.Maximize(m.Var(0, 2).Times(1e21))
	}},
	{"a flat constraint far out", false, nlp.Optimal, math.Exp(16), nil, nil, func(m *model.Model) {
		x := m.Free(1)
		startAt(m, x, 1)
		m.Minimize(x[0])
		m.Equal(model.Log(x[0]), 16)
	}},
	{"an undefined trial point", true, nlp.Optimal, 2 - 2*math.Ln2, nil, nil, func(m *model.Model) {
		x := m.Free(1)
		startAt(m, x, 50)
		m.Minimize(model.Sub(x[0], model.Log(x[0]).Times(2)))
	}},
	{"an undefined start", true, nlp.Optimal, 1, nil, nil, func(m *model.Model) {
		x := m.Free(1)
		m.Minimize(model.Sub(x[0], model.Log(x[0])))
	}},
	{"an infinite gradient at a bound", false, nlp.Optimal, -1, nil, nil, func(m *model.Model) {
		x := m.Var(0, math.Inf(1))
		m.Minimize(model.Sub(x, model.Sqrt(x).Times(2)))
	}},
	{"Wächter and Biegler's jam", false, nlp.Optimal, 1, nil, nil, func(m *model.Model) {
		x, s := m.Free(1)[0], m.Vars(2, 0, math.Inf(1))
		startAt(m, []model.Expr{x, s[0], s[1]}, -2, 3, 1)
		m.Minimize(x)
		m.Equal(model.Sub(model.Square(x), s[0]), 1)
		m.Equal(model.Sub(x, s[1]), 0.5)
	}},
	{"a zero Jacobian at the start", true, nlp.Optimal, -10, []float64{-1.25}, nil, func(m *model.Model) {
		x := m.Free(2)
		m.Minimize(model.Dot([]float64{3, 4}, x))
		m.Equal(squaredNorm(x...), 4)
	}},
	{"a concave objective", false, nlp.Optimal, 0, nil, []float64{1}, func(m *model.Model) {
		x := m.Var(0, 10)
		m.SetStart(x, 2)
		m.Minimize(model.Log(x.Plus(1)))
	}},
	{"wide scales", true, nlp.Optimal, 8, nil, nil, func(m *model.Model) {
		x := m.Free(2)
		startAt(m, x, 1, 1)
		small, large := x[0].Times(1e-5), x[1].Times(1e5)
		m.Minimize(squaredNorm(small, large))
		m.Equal(model.Sum(small, large), 4)
	}},
}

func TestAwkwardCases(t *testing.T) {
	for _, test := range awkwardCases {
		methods := generalMethods
		if test.equalities {
			methods = slices.Concat(methods, equalityMethods)
		}
		for _, method := range methods {
			t.Run(test.name+"/"+method.String(), func(t *testing.T) {
				settings := &nlp.Settings{Method: method}
				if test.name == "wide scales" {
					// Its whole feasible line meets the first-order test. Only curvature tells the optimum.
					settings.Hessian = nlp.Exact
				}
				m := model.New()
				test.build(m)
				res := solveTo(t, test.status, m.Problem(), settings)
				switch test.status {
				case nlp.Optimal:
					wantNear(t, "the objective", res.Objective, test.objective, 1e-6)
				case nlp.Infeasible:
					if len(res.Violations) == 0 || !strings.Contains(res.Reason.Error(), res.Violations[0].Name) {
						t.Errorf("the reason %q does not name the worst of %v", res.Reason, res.Violations)
					}
				}
				for i, y := range test.y {
					wantNear(t, "a constraint's multiplier", res.Y[i], y, 1e-5)
				}
				for j, z := range test.z {
					wantNear(t, "a bound's multiplier", res.Z[j], z, 1e-5)
				}
			})
		}
	}
}

func TestCrossedBoundsAreNamed(t *testing.T) {
	p := hockSchittkowski71()
	p.Lower[2], p.VariableNames = 7, []string{"a", "b", "width", "d"}
	res := solveTo(t, nlp.Infeasible, p, nil)
	if want := []nlp.Violation{{Index: 2, Variable: true, Name: "width", Amount: 2}}; !slices.Equal(res.Violations, want) {
		t.Errorf("the violations are %v, want %v", res.Violations, want)
	}
}

func TestNowhereDefined(t *testing.T) {
	m := model.New()
	m.Minimize(model.Log(m.Var(-5, -1)))
	if res := solveTo(t, nlp.Failed, m.Problem(), nil); !strings.Contains(res.Reason.Error(), "undefined") {
		t.Errorf("the reason is %q", res.Reason)
	}
}

// A gradient that is NaN where the values are finite must shorten the step too.
func TestUndefinedGradientShortensTheStep(t *testing.T) {
	for _, method := range slices.Concat(generalMethods, equalityMethods) {
		m := model.New()
		x := m.Free(1)
		startAt(m, x, -1.5)
		m.Minimize(model.Sub(model.Exp(x[0]), x[0])) // Newton's first step overshoots to 1.98
		p := m.Problem()
		objective, gradient, refused := p.Objective, p.Gradient, 0
		p.Objective = func(x []float64) float64 { return objective([]float64{min(x[0], 0.2)}) }
		p.Gradient = func(g, x []float64) {
			gradient(g, x)
			if x[0] > 0.2 {
				g[0] = math.NaN()
				refused++
			}
		}
		res := solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: method, Hessian: nlp.Exact})
		wantNear(t, "x", res.X[0], 0, 1e-6)
		if refused == 0 {
			t.Errorf("%v never met the undefined gradient", method)
		}
	}
}

// An objective that runs off along one variable does not excuse a constraint on another.
func TestInfeasibleIsNeverUnbounded(t *testing.T) {
	for _, method := range slices.Concat(generalMethods, equalityMethods) {
		m := model.New()
		x := m.Free(2)
		m.Maximize(x[0])
		m.Equal(model.Square(x[1]), -1)
		res, err := nlp.Solve(t.Context(), m.Problem(), &nlp.Settings{Method: method, MaxIterations: 300})
		if err != nil || res.Status == nlp.Unbounded || res.Status == nlp.Optimal {
			t.Errorf("%v: %v, %v", method, res.Status, err)
		}
	}
}

// Every direction from the start leads out of the domain, so no iteration counts towards a limit.
func TestFailedSearchesEnd(t *testing.T) {
	for _, method := range generalMethods {
		p := &nlp.Problem{
			Start: []float64{1}, Lower: []float64{-10},
			Objective: func(x []float64) float64 { return -90*x[0] + 0*math.Sqrt(1-x[0]) },
			Gradient:  func(g, _ []float64) { g[0] = -90 },
			Hessian:   func(h, _ []float64, _ float64, _ []float64) { h[0] = 0 },
		}
		if res, err := nlp.Solve(t.Context(), p, &nlp.Settings{Method: method, MaxIterations: 100}); err != nil || res.Status == nlp.Optimal {
			t.Errorf("%v: %v, %v", method, res.Status, err)
		}
	}
}

// Near 0 the gradient of log x is so large that the dual error, which is relative to it, is tiny.
func TestAPoleAtABoundIsNotOptimal(t *testing.T) {
	for _, method := range generalMethods {
		m := model.New()
		x := m.Var(0, 1)
		m.SetStart(x, 0.5)
		m.Minimize(model.Log(x))
		if res, err := nlp.Solve(t.Context(), m.Problem(), &nlp.Settings{Method: method, MaxIterations: 300}); err != nil || res.Status == nlp.Optimal {
			t.Errorf("%v: %v at %v, %v", method, res.Status, res.X, err)
		}
	}
}

func TestAutoLeavesAStationaryCorner(t *testing.T) {
	m := model.New()
	x := m.Vars(3, 0, math.Inf(1))
	m.Maximize(model.Mul(x...))
	m.AtMost(model.Sum(x...), 3)
	wantNear(t, "the volume", solveTo(t, nlp.Optimal, m.Problem(), &nlp.Settings{Hessian: nlp.BFGS}).Objective, 1, 1e-6)
}
