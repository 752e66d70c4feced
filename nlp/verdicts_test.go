package nlp_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

var infinity = math.Inf(1)

func rosenbrockValley(m *model.Model) model.Expr {
	x := m.Free(2)
	startAt(m, x, -1.2, 1)
	return squaredNorm(model.Sub(x[1], model.Square(x[0])).Times(10), x[0].Minus(1))
}

func variableAt(m *model.Model, start, lower, upper float64) model.Expr {
	x := m.Var(lower, upper)
	m.SetStart(x, start)
	return x
}

// A deception is a problem with a point that a careless test takes for the answer.
type deception struct {
	name      string
	status    nlp.Status
	objective float64
	build     func(m *model.Model)
}

var deceptions = []deception{
	{"a steep linear row", nlp.Optimal, 3, func(m *model.Model) {
		x := variableAt(m, 20, -infinity, infinity)
		m.Minimize(x)
		m.AtLeast(x.Times(1e9), 3e9)
	}},
	{"a row that is steep at the start", nlp.Optimal, math.Ln2, func(m *model.Model) {
		x := variableAt(m, 25, -infinity, infinity)
		m.Minimize(x)
		m.AtLeast(model.Exp(x), 2)
	}},
	{"an unused penalty", nlp.Optimal, 0, func(m *model.Model) {
		m.Minimize(model.Sum(rosenbrockValley(m), m.Var(0, infinity).Times(1e10)))
	}},
	{"an unused penalty beside a ray", nlp.Unbounded, 0, func(m *model.Model) {
		m.Minimize(model.Sub(m.Var(0, infinity).Times(1e7), m.Var(0, infinity)))
	}},
	{"a slight slope over a long range", nlp.Optimal, -200, func(m *model.Model) {
		m.Minimize(m.Var(0, 2e11).Times(-1e-9))
	}},
	{"a tiny row", nlp.Optimal, 8, func(m *model.Model) {
		x := m.Free(2)
		m.Minimize(squaredNorm(x...))
		m.Equal(model.Sum(x...).Times(1e-10), 4e-10)
	}},
	{"a flat row", nlp.Optimal, 2e6, func(m *model.Model) {
		x := m.Vars(2, 0, 1e5)
		startAt(m, x, 1, 1)
		m.Minimize(squaredNorm(x...))
		m.AtLeast(model.Mul(x...).Times(1e-6), 1)
	}},
	{"a start at a maximum of the violation", nlp.Optimal, 1, func(m *model.Model) {
		x := m.Free(2)
		m.Minimize(squaredNorm(x[0], x[1].Times(2)))
		m.AtLeast(squaredNorm(x...), 1)
	}},
	{"a start on a ridge", nlp.Optimal, 0, func(m *model.Model) {
		x := m.Free(2)
		startAt(m, x, 2, 0)
		m.Minimize(squaredNorm(x[0], model.Square(x[1]).Minus(3)))
	}},
	{"a start at a constrained maximum", nlp.Optimal, -2, func(m *model.Model) {
		x := m.Free(2)
		startAt(m, x, 2, 0)
		m.Minimize(x[0])
		m.Equal(squaredNorm(x...), 4)
	}},
	{"a maximum of a square system that says one thing twice", nlp.Optimal, -2, func(m *model.Model) {
		x := m.Free(2)
		startAt(m, x, 3, 0)
		m.Minimize(x[0])
		m.Equal(squaredNorm(x...), 4)
		m.Equal(squaredNorm(x...), 4)
	}},
	{"a start at an unbounded saddle", nlp.Unbounded, 0, func(m *model.Model) {
		m.Minimize(model.Mul(m.Free(2)...))
	}},
	{"a huge objective that is bounded", nlp.Optimal, math.Exp(55), func(m *model.Model) {
		x := m.Free(1)[0]
		m.Maximize(model.Exp(x))
		m.AtMost(x, 55)
	}},
	{"a contradiction of one part in a million", nlp.Infeasible, 0, func(m *model.Model) {
		x := m.Vars(2, 0, infinity)
		m.Minimize(squaredNorm(x...))
		m.AtLeast(model.Sum(x...), 1e6+1)
		m.AtMost(model.Sum(x...), 1e6)
	}},
	{"a contradiction beside a ray", nlp.Infeasible, 0, func(m *model.Model) {
		x := m.Free(2)
		m.Maximize(model.Sum(x...))
		m.AtLeast(model.Sub(x[0], x[1]), 2)
		m.AtMost(model.Sub(x[0], x[1]), 1)
	}},
	{"an infimum at the end of a tail", nlp.Optimal, 0, func(m *model.Model) {
		m.Minimize(model.Exp(model.Neg(m.Free(1)[0])))
	}},
	{"a domain that only linear rows give", nlp.Optimal, 1, func(m *model.Model) {
		x := m.Free(2)
		gap := model.Sub(x[0], x[1]).Minus(300)
		m.Minimize(model.Sum(model.Sub(gap, model.Log(gap)), model.Square(x[1])))
		m.AtLeast(model.Sub(x[0], x[1]), 300.5)
	}},
}

func TestDeceptiveProblemsGetTheRightVerdict(t *testing.T) {
	for _, test := range deceptions {
		for _, method := range generalMethods {
			t.Run(fmt.Sprint(test.name, "/", method), func(t *testing.T) {
				m := model.New()
				test.build(m)
				if res := solveTo(t, test.status, m.Problem(), &nlp.Settings{Method: method}); test.status == nlp.Optimal {
					wantNear(t, "f", res.Objective, test.objective, 1e-6)
				}
			})
		}
	}
}

func TestNoMinimumIsNeverOptimal(t *testing.T) {
	for name, build := range map[string]func(*model.Model){
		"a pole beside a constant": func(m *model.Model) { m.Minimize(model.Log(variableAt(m, 0.5, 0, 1)).Plus(1e10)) },
		"a slope that fades":       func(m *model.Model) { m.Maximize(model.Log(variableAt(m, 2, 1, infinity))) },
	} {
		for _, method := range generalMethods {
			m := model.New()
			build(m)
			if res, err := nlp.Solve(context.Background(), m.Problem(), &nlp.Settings{Method: method, MaxIterations: 500}); err != nil || res.Status == nlp.Optimal {
				t.Errorf("%s, %v: %+v, %v", name, method, res, err)
			}
		}
	}
}

func TestACloseFitIsFollowedToItsEnd(t *testing.T) {
	m := model.New()
	x := m.Free(4)
	startAt(m, x, 0.5, 0.7, 2, 4)
	var residuals []model.Expr
	for k := range 20 {
		at := float64(k) / 16
		fit := model.Sum(model.Mul(x[0], model.Exp(x[1].Times(-at))), model.Mul(x[2], model.Exp(x[3].Times(-at))))
		residuals = append(residuals, fit.Minus(0.2*math.Exp(-2*at)+math.Exp(-3*at)))
	}
	m.Minimize(squaredNorm(residuals...))
	if res := solveTo(t, nlp.Optimal, m.Problem(), nil); res.Objective > 1e-18 {
		t.Errorf("exact data are fitted to %g", res.Objective)
	}
}

func TestSecondOrderIsClaimedOnlyWithAHessian(t *testing.T) {
	for _, method := range generalMethods {
		p := hockSchittkowski71()
		if !solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: method}).SecondOrder {
			t.Errorf("%v does not verify a strict minimizer", method)
		}
		p.Hessian, p.HessianPattern, p.HessianProduct = nil, nil, nil
		if solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: method}).SecondOrder {
			t.Errorf("%v verifies curvature that it cannot know", method)
		}
	}
}

func TestInfeasibleComesWithFarkasWeights(t *testing.T) {
	m := model.New()
	x := m.Vars(3, 0, infinity)
	m.Minimize(squaredNorm(x...))
	m.AtLeast(model.Dot([]float64{1, 2, -1}, x), 4)
	m.AtMost(model.Dot([]float64{1e3, 3e3, 0}, x), 3e3)
	m.AtMost(x[2], 10)
	p := m.Problem()
	for _, method := range generalMethods {
		res := solveTo(t, nlp.Infeasible, p, &nlp.Settings{Method: method})
		// With y₀ ≥ 0 ≥ y₁, y₂, any feasible x has (Jᵀy)ᵀx ≥ yᵀb. That is absurd if Jᵀy ≤ 0 < yᵀb.
		y, pull := res.Y, make([]float64, 3)
		p.JacobianTransProduct(pull, res.X, y)
		if promised := 4*y[0] + 3e3*y[1] + 10*y[2]; y[0] < 0 || max(y[1], y[2]) > 0 || !(max(pull[0], pull[1], pull[2]) < 1e-4*promised) {
			t.Errorf("%v: the weights %v give Jᵀy = %v and yᵀb = %g", method, y, pull, promised)
		}
	}
}

func TestUnboundedComesWithTwoFeasiblePoints(t *testing.T) {
	m := model.New()
	x := m.Vars(2, 0, infinity)
	m.Minimize(model.Sub(x[0], x[1].Times(2)))
	m.Between(model.Sub(x[0], x[1]), 1, 2)
	for _, method := range generalMethods {
		res := solveTo(t, nlp.Unbounded, m.Problem(), &nlp.Settings{Method: method, MaxIterations: 50})
		if near := res.FeasibleX; len(near) != 2 || math.Abs(near[0]-near[1]-1.5) > 0.5+1e-6 || res.X[1] < 1e19 || res.Objective > -1e19 {
			t.Errorf("%v: the ray leads from %v to %v", method, near, res.X)
		}
	}
}

func TestMultipliersHaveExactlyTheRightSigns(t *testing.T) {
	m := model.New()
	x := []model.Expr{m.Var(-5, infinity), m.Var(-infinity, 5), m.Free(1)[0]}
	m.Minimize(model.Sum(model.Cosh(x[0].Minus(1)), model.Cosh(x[1]), model.Cosh(x[2].Plus(1))))
	m.AtMost(squaredNorm(x...), 1)
	m.AtLeast(model.Sum(x...), -7)
	for _, method := range generalMethods {
		res := solveTo(t, nlp.Optimal, m.Problem(), &nlp.Settings{Method: method})
		if res.Y[0] > 0 || res.Y[1] < 0 || res.Z[0] < 0 || res.Z[1] > 0 || res.Z[2] != 0 {
			t.Errorf("%v: y is %v, and z is %v", method, res.Y, res.Z)
		}
	}
}

func TestAbsoluteLimitsHoldUnderALooseTolerance(t *testing.T) {
	for _, method := range generalMethods {
		limits := nlp.AbsoluteLimits{Violation: 1e-9, Dual: 1e-9, Complementarity: 1e-9}
		res := solveTo(t, nlp.Optimal, hockSchittkowski71(), &nlp.Settings{Method: method, Tolerance: 1e-2, Absolute: limits})
		if gap := res.Constraints[0] - 25; math.Abs(res.Constraints[1]-40) > 1e-9 || gap < -1e-9 || gap*res.Y[0] > 1e-9 {
			t.Errorf("%v: the constraints are %v, with the multipliers %v", method, res.Constraints, res.Y)
		}
	}
}

// Scales that undo a change of units by powers of two must give back the very same iterates.
func TestTheUsersScalesUndoAChangeOfUnits(t *testing.T) {
	firstStepNorm := func(variable, row, objective float64) float64 {
		m := model.New()
		u, y := variableAt(m, 3/variable, 0, infinity), variableAt(m, 1, 0, infinity)
		x := u.Times(variable)
		m.Minimize(model.Sum(model.Exp(x), model.Square(y)).Times(1 / objective))
		m.AtLeast(model.Mul(x, y).Times(1/row), 2/row)
		p := m.Problem()
		p.VariableScale, p.ConstraintScale, p.ObjectiveScale = []float64{variable, 1}, []float64{row}, objective
		return iterationsOf(t, p, nlp.Settings{Method: nlp.Barrier})[1].StepNorm
	}
	if plain, scaled := firstStepNorm(1, 1, 1), firstStepNorm(0x1p5, 0x1p-4, 0x1p3); math.Abs(plain-scaled) > 1e-8 {
		t.Errorf("the first step is %g in plain units, and %g in scaled ones", plain, scaled)
	}
}

func TestAKeptResultHoldsLittleButItsVectors(t *testing.T) {
	m, _ := pendulum(2000)
	p := m.Problem()
	live := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	solve := func() *nlp.Result {
		res, err := nlp.Solve(context.Background(), p, nil)
		if err != nil {
			t.Fatal(err)
		}
		return res
	}
	kept := []*nlp.Result{solve()}
	before := live()
	kept = append(kept, solve(), solve())
	n, rows := p.Dims()
	if times := (live() - before) / 2 / float64(16*(n+rows)); times > 6 {
		t.Errorf("a result holds %.0f times its vectors", times)
	}
	runtime.KeepAlive(kept)
	runtime.KeepAlive(p)
}

func TestASlowlyGrowingViolationIsNoRay(t *testing.T) {
	for _, limit := range [][2]float64{{1, 25}, {1e-6, 15}} {
		for _, method := range generalMethods {
			m := model.New()
			x := m.Vars(2, 0, infinity)
			m.Maximize(x[0])
			m.Equal(model.Sub(x[0], x[1]), 0)
			m.AtMost(model.Sum(model.Sub(x[0], x[1]), model.Log(x[0].Plus(1)).Times(limit[0])), limit[0]*limit[1])
			if res, err := nlp.Solve(context.Background(), m.Problem(), &nlp.Settings{Method: method, MaxIterations: 300}); err != nil || res.Status == nlp.Unbounded {
				t.Errorf("%v with %v: %+v, %v", method, limit, res, err)
			}
		}
	}
}
