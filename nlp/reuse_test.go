package nlp_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// cart steers a nonlinear spring from the position that a parameter gives towards 1.
func cart(horizon int) (m *model.Model, position model.Expr) {
	m = model.New()
	position = m.Param(0)
	var cost model.Expr
	next := []model.Expr{position, {}}
	for range horizon {
		x, u := m.Free(2), m.Var(-4, 4)
		m.Equal(model.Sub(x[0], next[0]), 0)
		m.Equal(model.Sub(x[1], next[1]), 0)
		cost = model.Sum(cost, model.Square(x[0].Minus(1)), model.Square(u).Times(0.01))
		next = []model.Expr{model.Sum(x[0], x[1].Times(0.1)), model.Sum(x[1], model.Sub(u, model.Tanh(x[0])).Times(0.1))}
	}
	m.Minimize(cost)
	return m, position
}

// forgetful is a back end that learns nothing from one system for the next.
type forgetful struct{ *kkt.LDL }

func (f *forgetful) Prepare(ctx context.Context, sys *kkt.System) error {
	f.LDL = kkt.NewLDL(nil)
	return f.LDL.Prepare(ctx, sys)
}

// change alters one of the things that a workspace might have kept.
func change(p *nlp.Problem, random *rand.Rand) {
	n, m := p.Dims()
	control, row := 3*random.IntN(n/3)+2, random.IntN(m)
	switch random.IntN(7) {
	case 0:
		p.Lower[control], p.Upper[control] = 0.5, 0.5
	case 1:
		p.Lower[control], p.Upper[control] = math.Inf(-1), 2
	case 2:
		p.ConstraintLower[row], p.ConstraintUpper[row] = math.Inf(-1), math.Inf(1)
	case 3:
		p.ConstraintLower[row], p.ConstraintUpper[row] = -0.01, 0.02
	case 4:
		p.VariableScale, p.ObjectiveScale = make([]float64, n), 8
		p.VariableScale[control] = 16
	case 5:
		p.Hessian, p.HessianProduct = nil, nil
	}
}

func TestASolverKeepsNoValues(t *testing.T) {
	settings := func(method nlp.Method) *nlp.Settings {
		return &nlp.Settings{Method: method, KKT: &forgetful{kkt.NewLDL(nil)}}
	}
	for _, method := range []nlp.Method{nlp.Auto, nlp.Trust} {
		random := rand.New(rand.NewPCG(1, uint64(method)))
		solver, _ := nlp.NewSolver(settings(method))
		var got, want []*nlp.Result
		for k := range 60 {
			m, position := cart(10 + k/20%2)
			m.SetParam(position, random.NormFloat64())
			p := m.Problem()
			if k%20 > 0 && random.IntN(3) > 0 {
				p.WarmStart(want[k-1])
			}
			change(p, random)
			again, err := solver.Solve(t.Context(), p)
			fresh, _ := nlp.Solve(t.Context(), p, settings(method))
			if err != nil || again.Status != nlp.Optimal {
				t.Fatal(method, k, err, again.Status)
			}
			got, want = append(got, again), append(want, fresh)
		}

		// The comparison comes last, so that it also finds a result that a later solve has written over.
		for k, a := range got {
			b := want[k]
			same := slices.Equal(slices.Concat(a.X, a.Y, a.Z, a.Constraints), slices.Concat(b.X, b.Y, b.Z, b.Constraints))
			if !same || a.Counts != b.Counts || !slices.Equal(a.Attempts, b.Attempts) {
				t.Errorf("%v, problem %d: %v after %+v, and %v after %+v from a new solver", method, k, a.Objective, a.Counts, b.Objective, b.Counts)
			}
			d := &nlp.Perturbation{Constraints: slices.Repeat([]float64{1}, len(a.Y))}
			da, errA := a.Sensitivity(t.Context(), d)
			db, errB := b.Sensitivity(t.Context(), d)
			if (errA == nil) != (errB == nil) || errA == nil && !slices.Equal(da.X, db.X) {
				t.Errorf("%v, problem %d: the sensitivities differ (%v, %v)", method, k, errA, errB)
			}
		}
	}
}

func TestAWarmSolveRepeatsNothing(t *testing.T) {
	for _, fixed := range []bool{false, true} {
		m, position := cart(40)
		p := m.Problem()
		if fixed {
			p.Lower[2], p.Upper[2] = 3, 3
		}
		var solver nlp.Solver
		res, _ := solver.Solve(t.Context(), p)
		p.WarmStart(res)
		m.SetParam(position, 0.01)
		allocations := testing.AllocsPerRun(3, func() { res, _ = solver.Solve(t.Context(), p) })
		points := res.Iterations + 1
		if c := res.Counts; !res.SecondOrder || allocations > 20 || max(c.Functions, c.Jacobians, c.Hessians) > points {
			t.Errorf("%v after %d iterations, with %v allocations and %+v", res.Status, res.Iterations, allocations, c)
		}
		// The first control u has the cost 0.01·u², and the coefficient −0.1 in the fourth row.
		if want := 0.02*res.X[2] + 0.1*res.Y[3]; math.Abs(res.Z[2]-want) > 1e-12 {
			t.Errorf("the first control has the multiplier %v, want %v", res.Z[2], want)
		}
	}
}

// The start is stationary for the multiplier of a row that is flat there, and far from its bound.
func TestAWarmSolveTrustsNoFlatRow(t *testing.T) {
	m := model.New()
	x := m.Free(2)
	m.Minimize(model.Sum(model.Square(x[0]).Times(-1e-9), model.Square(x[1].Minus(1)).Times(1e-9)))
	m.AtMost(model.Square(x[0]), 1)
	m.Equal(x[1], 0)
	p := m.Problem()
	p.Start, p.StartY = []float64{0, 0}, []float64{-2e-9, -2e-9}
	res, err := nlp.Solve(t.Context(), p, nil)
	if err != nil || res.Status != nlp.Optimal || math.Abs(math.Abs(res.X[0])-1) > 1e-4 {
		t.Errorf("%v, %v at %v", err, res.Status, res.X)
	}
}

// The root has an infinite slope at the value to which a row pins its variable.
func TestAPinnedVariableMayHaveNoDerivative(t *testing.T) {
	m, _ := cart(30)
	x := m.Free(1)[0]
	m.SetStart(x, 1)
	m.Equal(x, 0)
	m.AtMost(model.Sum(model.Sqrt(x), m.Var(0, 2)), 1)
	res, err := nlp.Solve(t.Context(), m.Problem(), &nlp.Settings{MaxIterations: 1, Progress: func(it nlp.Iteration) bool {
		if it.Remedy != 0 || it.X[x.Index()] != 0 {
			t.Errorf("iteration %d has the remedy %v, and x = %v", it.Number, it.Remedy, it.X[x.Index()])
		}
		return true
	}})
	if err != nil || res.Iterations != 1 || math.IsNaN(res.Objective) {
		t.Errorf("%v, %+v", err, res)
	}
}
