package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// A regression minimizes Σ log(1 + exp(aᵢᵀx)) + ½|x|², where each row aᵢ includes its label's sign.
type regression struct{ a *mat.Dense }

func newRegression(rows, features int) regression {
	random := rand.New(rand.NewPCG(13, 14))
	a, truth := mat.NewDense(rows, features, normals(random, rows*features)), normals(random, features)
	for i := range rows {
		if row := a.RawRowView(i); floats.Dot(row, truth)+5*random.NormFloat64() > 0 {
			floats.Scale(-1, row)
		}
	}
	return regression{a}
}

func (r regression) model() *nlp.Problem {
	rows, features := r.a.Dims()
	m := model.New()
	x, f := m.Free(features), model.Const(0)
	for i := range rows {
		f = model.Sum(f, model.Log(model.Exp(model.Dot(r.a.RawRowView(i), x)).Plus(1)))
	}
	for _, v := range x {
		f = model.Sum(f, v.Pow(2).Times(0.5))
	}
	m.Minimize(f)
	return m.Problem()
}

// callbacks is the same problem on gonum's dense kernels.
func (r regression) callbacks() *nlp.Problem {
	rows, features := r.a.Dims()
	weighted, h := mat.NewDense(rows, features, nil), new(mat.Dense)
	odds := func(i int, x []float64) float64 { return math.Exp(floats.Dot(r.a.RawRowView(i), x)) }
	return &nlp.Problem{
		Start: make([]float64, features),
		Objective: func(x []float64) (f float64) {
			for i := range rows {
				f += math.Log1p(odds(i, x))
			}
			return f + floats.Dot(x, x)/2
		},
		Gradient: func(g, x []float64) {
			copy(g, x)
			for i := range rows {
				floats.AddScaled(g, 1-1/(1+odds(i, x)), r.a.RawRowView(i))
			}
		},
		Hessian: func(values, x []float64, weight float64, _ []float64) {
			for i := range rows {
				q := 1 / (1 + odds(i, x))
				floats.ScaleTo(weighted.RawRowView(i), weight*q*(1-q), r.a.RawRowView(i))
			}
			h.Mul(r.a.T(), weighted)
			for j := range features {
				copy(values, h.RawRowView(j)[:j+1])
				values[j] += weight
				values = values[j+1:]
			}
		},
	}
}

func TestRegressionMatchesCallbacks(t *testing.T) {
	for _, size := range [][2]int{{500, 30}, {20, 600}} { // a panel, and a lifted Hessian
		r := newRegression(size[0], size[1])
		got, want := solved(t, r.model(), nil), solved(t, r.callbacks(), nil)
		if !floats.EqualApprox(got.X, want.X, 1e-7) || got.Iterations > want.Iterations+1 {
			t.Errorf("%v: f = %v after %d iterations, want %v after %d", size, got.Objective, got.Iterations, want.Objective, want.Iterations)
		}
	}
}

// BenchmarkRegression builds and solves one with 200 features.
func BenchmarkRegression(b *testing.B) {
	for _, rows := range [...]int{2_000, 20_000} {
		r := newRegression(rows, 200)
		for k, build := range [...]func() *nlp.Problem{r.model, r.callbacks} {
			b.Run(fmt.Sprintf("%s/%d", [...]string{"model", "callbacks"}[k], rows), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					solved(b, build(), nil)
				}
			})
		}
	}
}
