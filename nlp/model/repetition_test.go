package model_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
	"github.com/saddle/saddle/sparse"
)

func normals(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for k := range v {
		v[k] = random.NormFloat64()
	}
	return v
}

// repetitive builds models in 60 variables that are large enough for each path to use several threads.
var repetitive = map[string]func(m *model.Model, x []model.Expr, random *rand.Rand){
	"elements": func(m *model.Model, x []model.Expr, random *rand.Rand) {
		var f model.Expr
		for range 6000 {
			a, b, c := x[random.IntN(len(x))], x[random.IntN(len(x))], x[random.IntN(len(x))]
			angle := model.Sub(a, b)
			f = model.Sum(f, model.Div(model.Exp(angle), c.Pow(2).Plus(1)).Times(random.NormFloat64()/100))
			m.Equal(model.Sum(c, model.Mul(a, b, model.Cos(angle)), model.Mul(c, model.Tanh(angle))), 0)
		}
		m.Minimize(f)
	},
	"dense regression with gaps": func(m *model.Model, x []model.Expr, random *rand.Rand) {
		var f model.Expr
		for k := range 700 {
			some := slices.Delete(slices.Clone(x[5:]), k%40, k%40+k%3)
			u, v := model.Dot(normals(random, len(some)), some).Times(0.1), model.Dot(normals(random, 20), x[10:30]).Times(0.1)
			f = model.Sum(f, model.Log(model.Sum(model.Exp(u), model.Exp(v), x[k%5].Pow(2))))
		}
		m.Minimize(f.Times(0.01))
		m.AtMost(model.Sum(x...).Pow(2), 1)
	},
	"overlapping sums": func(m *model.Model, x []model.Expr, random *rand.Rand) {
		for k := range 2000 {
			u := model.Dot(normals(random, 14), x[k%46:][:14])
			m.Equal(model.Mul(model.Sin(u), x[random.IntN(len(x))]), 0)
		}
	},
	"recurrence": func(m *model.Model, x []model.Expr, _ *rand.Rand) {
		state := model.Const(0.3)
		for k := range 500 {
			state = model.Sum(state.Times(0.9), model.Sin(model.Mul(state, x[k/9])), x[k/9]).Times(0.5)
			if k%100 == 99 {
				m.Equal(state, 0)
			}
		}
		m.Minimize(model.Square(state))
	},
	"undefined intermediates in a branch that is not taken": func(m *model.Model, x []model.Expr, random *rand.Rand) {
		var f model.Expr
		for k := range 80 {
			u := model.Dot(normals(random, 30), x[k%30:][:30])
			logs := model.Const(0)
			for j := range 12 {
				logs = model.Sum(logs, model.Mul(model.Log(u), x[j]))
			}
			e := model.If(model.Less(model.Const(0), u), model.Mul(logs, model.Cos(logs), x[50]), model.Exp(u))
			f = model.Sum(f, e)
			m.AtMost(e, 1)
		}
		m.Minimize(f)
	},
}

func buildRepetitive(name string) *nlp.Problem {
	random, m := rand.New(rand.NewPCG(7, 8)), model.New()
	x := m.Free(60)
	for _, v := range x {
		m.SetStart(v, random.NormFloat64()/2)
	}
	repetitive[name](m, x, random)
	return m.Problem()
}

// everything returns f, ∇f, c, J and H at the start, and H as a matrix.
func everything(p *nlp.Problem, y []float64) ([]float64, *sparse.Symmetric) {
	n, m := p.Dims()
	g, c, j := make([]float64, n), make([]float64, m), make([]float64, p.JacobianPattern.NNZ())
	h, _ := sparse.NewSymmetric(p.HessianPattern, nil)
	p.Gradient(g, p.Start)
	p.Constraints(c, p.Start)
	p.Jacobian(j, p.Start)
	p.Hessian(h.Values(), p.Start, 0.7, y)
	return slices.Concat([]float64{p.Objective(p.Start)}, g, c, j, h.Values()), h
}

func TestRepetitiveModels(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for name := range repetitive {
		random, p := rand.New(rand.NewPCG(9, 10)), buildRepetitive(name)
		if wrong, err := nlp.CheckDerivatives(t.Context(), p, &nlp.CheckSettings{Variables: []int{0, 11, 29, 50, 59}}); err != nil || len(wrong) > 0 {
			t.Errorf("%s: %v, %v", name, wrong, err)
		}
		n, m := p.Dims()
		y, v, hv, want := normals(random, m), normals(random, n), make([]float64, n), make([]float64, n)
		runtime.GOMAXPROCS(1)
		alone, h := everything(p, y)
		if math.IsNaN(floats.Sum(alone)) {
			t.Errorf("%s: something is undefined", name)
		}
		h.MulVecTo(want, v)
		p.HessianProduct(hv, p.Start, 0.7, y, v)
		if !floats.EqualApprox(hv, want, 1e-10) {
			t.Errorf("%s: the Hessian's product is %v, want %v", name, hv, want)
		}
		for _, threads := range []int{2, 5} {
			runtime.GOMAXPROCS(threads)
			if shared, _ := everything(buildRepetitive(name), y); !slices.Equal(shared, alone) {
				t.Errorf("%s: %d threads give other bits than one", name, threads)
			}
		}
	}
}
