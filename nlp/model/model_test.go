package model_test

import (
	"errors"
	"math"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

func solve(t *testing.T, p *nlp.Problem) *nlp.Result {
	t.Helper()
	r, err := nlp.Solve(t.Context(), p, nil)
	if err != nil || r.Status != nlp.Optimal {
		t.Fatalf("got %+v and %v", r, err)
	}
	return r
}

func TestHandlesReadTheResult(t *testing.T) {
	m := model.New()
	x, y := m.Var(0, 1), m.Var(0, 10)
	m.Maximize(model.Sum(x.Times(3), model.Log(y)))
	budget := m.AtMost(model.Sum(x, y), 3)
	r := solve(t, m.Problem())
	got := []float64{x.Value(r), y.Value(r), budget.Value(r), budget.Multiplier(r), x.Multiplier(r), model.Mul(y, y, y).Value(r)}
	if want := []float64{1, 2, 3, 0.5, 2.5, 8}; !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("got %v, want %v", got, want)
	}

	budget.SetBounds(0, 5)
	m.SetBounds(x, 0.5, 0.5)
	if got := y.Value(solve(t, m.Problem())); math.Abs(got-4.5) > 1e-6 {
		t.Errorf("after new bounds, y is %v", got)
	}
	z := m.Var(0, 1)
	late := m.Equal(model.Sub(y, z), 2)
	if !math.IsNaN(z.Value(r)) || !math.IsNaN(late.Multiplier(r)) || !math.IsNaN(x.Plus(1).Multiplier(r)) {
		t.Error("a result has values that it cannot have")
	}
	if got := y.Value(solve(t, m.Problem())); math.Abs(got-3) > 1e-6 {
		t.Errorf("after a new constraint, y is %v", got)
	}
}

func TestSensitivityAgreesWithSolvingAgain(t *testing.T) {
	for _, sense := range []float64{1, -1} {
		m := model.New()
		x, p := m.Vars(3, 0.1, 2), m.Param(1.3)
		f := model.Sum(model.Pow(x[0], p.Plus(1)), model.Exp(model.Mul(p, x[1])), x[2].Minus(9).Pow(2), model.Sin(p)).Times(sense)
		m.Minimize(f)
		if sense < 0 {
			m.Maximize(f)
		}
		c := m.AtLeast(model.Sub(model.Mul(x...), p), 0)
		problem := m.Problem()
		d, err := m.Sensitivity(t.Context(), solve(t, problem), p)
		if err != nil {
			t.Fatal(err)
		}
		const h = 1e-3
		at := func(value float64) []float64 {
			m.SetParam(p, value)
			r := solve(t, problem)
			return append(model.Values(r, x), c.Multiplier(r), r.Objective)
		}
		want := at(1.3 + h)
		floats.Sub(want, at(1.3-h))
		floats.Scale(0.5/h, want)
		if got := []float64{d.Value(x[0]), d.Value(x[1]), d.Value(x[2]), d.Multiplier(c), d.Objective}; !floats.EqualApprox(got, want, 1e-4) {
			t.Errorf("sense %v: got %v, want %v", sense, got, want)
		}
		if _, err := m.Sensitivity(t.Context(), solve(t, problem), x[0]); !errors.Is(err, model.ErrMisuse) {
			t.Errorf("for a variable: %v", err)
		}
	}
}

func TestMistakesReachSolve(t *testing.T) {
	foreign := func() model.Expr { return model.New().Var(0, 1) }
	for name, mistake := range map[string]func(m *model.Model, x model.Expr){
		"foreign term":          func(m *model.Model, x model.Expr) { m.Minimize(model.Sum(foreign(), x)) },
		"foreign objective":     func(m *model.Model, _ model.Expr) { m.Minimize(foreign()) },
		"foreign start":         func(m *model.Model, _ model.Expr) { m.SetStart(foreign(), 1) },
		"start of a sum":        func(m *model.Model, x model.Expr) { m.SetStart(x.Plus(1), 1) },
		"bounds of a number":    func(m *model.Model, _ model.Expr) { m.SetBounds(model.Expr{}, 0, 1) },
		"variable as parameter": func(m *model.Model, x model.Expr) { m.SetParam(x, 1) },
		"negative count":        func(m *model.Model, _ model.Expr) { m.Vars(-1, 0, 1) },
		"lengths":               func(m *model.Model, x model.Expr) { m.Minimize(model.Dot([]float64{1, 2}, []model.Expr{x})) },
	} {
		m := model.New()
		mistake(m, m.Var(0, 1))
		if _, err := nlp.Solve(t.Context(), m.Problem(), nil); !errors.Is(err, model.ErrMisuse) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestUndefinedValuesAreNaN(t *testing.T) {
	m := model.New()
	x := m.Free(1)[0]
	m.Minimize(model.Exp(x))
	for _, e := range []model.Expr{
		model.Log(x), model.Sqrt(x.Minus(1)), model.Div(x.Plus(1), x), x.Minus(1).Pow(0.3), model.Exp(model.Log(x)),
		model.Min(model.Log(x), x), model.If(model.Less(model.Log(x), x), x, x), model.Div(x, model.Const(0)),
	} {
		m.Equal(e, 0)
	}
	p := m.Problem()
	c, g, h := make([]float64, 8), []float64{0}, []float64{0}
	p.Constraints(c, p.Start)
	if i := slices.IndexFunc(c, func(v float64) bool { return !math.IsNaN(v) }); i >= 0 {
		t.Errorf("constraint %d is %v", i, c[i])
	}
	p.Gradient(g, p.Start)
	p.Hessian(h, p.Start, 1, make([]float64, 8))
	if f := p.Objective(p.Start); f != 1 || g[0] != 1 || h[0] != 1 {
		t.Errorf("undefined constraints spoil the objective: %v, %v, %v", f, g, h)
	}
}

func TestShiftedSquareKeepsItsDigits(t *testing.T) {
	m := model.New()
	m.Minimize(m.Free(1)[0].Minus(1e9).Pow(2))
	if got := m.Problem().Objective([]float64{1e9 + 0.5}); got != 0.25 {
		t.Errorf("got %v", got)
	}
}

func TestLinearFlags(t *testing.T) {
	m := model.New()
	x, p := m.Free(2), m.Param(2)
	shared := model.Sum(x...)
	for _, e := range []model.Expr{shared, model.Mul(model.Exp(p), shared), model.Div(x[0], p), model.Const(1), model.Div(p, x[0]), model.Abs(x[0]), model.Mul(x...)} {
		m.Equal(e, 1)
	}
	if got := m.Problem().Linear; !slices.Equal(got, []bool{true, true, true, true, false, false, false}) {
		t.Errorf("got %v", got)
	}
}

func TestProblemsOfOneModelRunTogether(t *testing.T) {
	m := model.New()
	x := m.Vars(20, -5, 5)
	var f model.Expr
	for j := range len(x) - 1 {
		f = model.Sum(f, model.Cosh(model.Sub(x[j], x[j+1].Plus(0.1))))
	}
	m.Minimize(f)
	m.Equal(model.Exp(model.Mul(x[0], m.Param(1))), 2)
	results := make([]*nlp.Result, 4)
	var done sync.WaitGroup
	for k := range results {
		done.Add(1)
		go func() {
			defer done.Done()
			results[k], _ = nlp.Solve(t.Context(), m.Problem(), nil)
		}()
	}
	done.Wait()
	for _, r := range results {
		if r.Status != nlp.Optimal || !slices.Equal(r.X, results[0].X) {
			t.Errorf("%v at %v", r.Status, r.X)
		}
	}
}
