package model_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/kkt"
	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// distance returns Σ(xⱼ − aⱼ)², for a seeded a.
func distance(x []model.Expr, random *rand.Rand) (f model.Expr) {
	for _, v := range x {
		f = model.Sum(f, v.Plus(random.NormFloat64()).Pow(2))
	}
	return f
}

// logistic returns the loss of a regression on seeded data, whose rows each have some of the variables.
func logistic(x []model.Expr, rows, each int, random *rand.Rand) (f model.Expr) {
	for range rows {
		first := random.IntN(len(x) - each + 1)
		margin := model.Dot(normals(random, each), x[first:first+each]).Times(1 / math.Sqrt(float64(each)))
		f = model.Sum(f, model.Log(model.Exp(margin).Plus(1)))
	}
	return f
}

// dense builds models in n variables whose Hessians are full, and whose expressions grow only as n does.
var dense = map[string]func(m *model.Model, n int, random *rand.Rand){
	"squared sum": func(m *model.Model, n int, random *rand.Rand) {
		x := m.Free(n)
		m.Minimize(model.Sum(model.Sum(x...).Pow(2), distance(x, random)))
	},
	"squared sum alone": func(m *model.Model, n int, _ *rand.Rand) {
		m.Minimize(model.Sum(m.Free(n)...).Plus(-1).Pow(2))
	},
	"squared sum alone in a box": func(m *model.Model, n int, _ *rand.Rand) {
		m.Minimize(model.Sum(m.Vars(n, 0, 1)...).Plus(-float64(n) / 3).Pow(2))
	},
	"norms": func(m *model.Model, n int, random *rand.Rand) {
		x := m.Free(n)
		m.Minimize(model.Sqrt(distance(x, random)))
		m.AtMost(model.Sqrt(distance(x, random)), math.Sqrt(float64(n))/2)
	},
	"log of a sum of exponentials": func(m *model.Model, n int, random *rand.Rand) {
		x, total := m.Vars(n, -1, 1), model.Const(0)
		for _, v := range x {
			total = model.Sum(total, model.Exp(v.Plus(random.Float64())))
		}
		m.Minimize(model.Log(total).Times(float64(n)))
		m.Equal(model.Sum(x...), 0)
	},
	"factor model": func(m *model.Model, n int, random *rand.Rand) {
		x := m.Vars(n, 0, 1)
		f := distance(x, random)
		for range 10 {
			f = model.Sum(f, model.Dot(normals(random, n), x).Pow(2))
		}
		m.Minimize(f)
		m.Equal(model.Sum(x...), float64(n)/4)
	},
	"wide regression": func(m *model.Model, n int, random *rand.Rand) {
		x := m.Free(n)
		m.Minimize(model.Sum(logistic(x, 20, n, random).Times(100), distance(x, random)))
	},
	"chain": func(m *model.Model, n int, random *rand.Rand) {
		x, state, f := m.Vars(n, -2, 2), model.Const(0.3), model.Const(0)
		for _, u := range x {
			state = model.Sum(state.Times(0.5), model.Sin(state).Times(0.25), u)
			f = model.Sum(f, state.Plus(random.NormFloat64()).Pow(2), u.Pow(2))
		}
		m.Minimize(f)
		m.Equal(state, 1)
	},
	"running totals": func(m *model.Model, n int, random *rand.Rand) {
		x, total, f := m.Free(n), model.Const(0), model.Const(0)
		for _, u := range x {
			total = model.Sum(total, u)
			f = model.Sum(f, total.Plus(random.NormFloat64()).Pow(2), u.Pow(4))
		}
		m.Minimize(f)
	},
}

func buildDense(name string, n int) *nlp.Problem {
	m := model.New()
	dense[name](m, n, rand.New(rand.NewPCG(11, 12)))
	return m.Problem()
}

func solved(t testing.TB, p *nlp.Problem, s *nlp.Settings) *nlp.Result {
	t.Helper()
	r, err := nlp.Solve(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != nlp.Optimal {
		t.Fatalf("%v after %d iterations: %v", r.Status, r.Iterations, r.Reason)
	}
	return r
}

// liftedOrder is a little more variables than a Hessian is formed for.
const liftedOrder = 400

func TestLiftedSolvesMatchFormedOnes(t *testing.T) {
	for _, name := range []string{"squared sum", "norms", "log of a sum of exponentials", "chain", "running totals"} {
		t.Run(name, func(t *testing.T) {
			p := buildDense(name, liftedOrder)
			if p.LiftedHessian() == nil {
				t.Fatal("the Hessian is not lifted")
			}
			if wrong, err := nlp.CheckDerivatives(t.Context(), p, &nlp.CheckSettings{Variables: []int{0, 200}}); err != nil || len(wrong) > 0 {
				t.Error(wrong, err)
			}
			p.Lower[7], p.Upper[7], p.VariableScale = 0.25, 0.25, make([]float64, len(p.Start))
			p.VariableScale[3], p.VariableScale[100] = 8, 0.125
			formed := *p
			formed.SetLiftedHessian(nil)
			want := solved(t, &formed, nil)
			for _, method := range []nlp.Method{nlp.Auto, nlp.Trust} {
				got := solved(t, p, &nlp.Settings{Method: method})
				if !floats.EqualApprox(got.X, want.X, 1e-5) || !got.SecondOrder || method == nlp.Auto && got.Iterations > want.Iterations+1 {
					t.Errorf("%v: f = %v after %d iterations, want %v after %d; second order: %v",
						method, got.Objective, got.Iterations, want.Objective, want.Iterations, got.SecondOrder)
				}
			}
		})
	}
}

func TestDenseHessiansTakeLinearMemory(t *testing.T) {
	for name := range dense {
		t.Run(name, func(t *testing.T) {
			var bytes [2]uint64
			for k, n := range [...]int{600, 6_000} {
				bytes[k] = allocated(func() {
					if r := solved(t, buildDense(name, n), nil); r.Iterations > 0 && r.Counts.Hessians == 0 {
						t.Error("no second derivatives were used")
					}
				})
			}
			if bytes[1] > 20*bytes[0] {
				t.Errorf("ten times the size takes %d bytes, against %d", bytes[1], bytes[0])
			}
		})
	}
}

// The start is stationary, and the only way down is along the part of low rank.
func TestLiftedSaddleIsLeft(t *testing.T) {
	m := model.New()
	x, f := m.Free(liftedOrder), model.Const(0)
	for _, v := range x {
		f = model.Sum(f, v.Pow(2), v.Pow(4))
	}
	m.Minimize(model.Sub(f, model.Sum(x...).Pow(2).Times(3.0/liftedOrder)))
	p := m.Problem()
	if r := solved(t, p, nil); p.LiftedHessian() == nil || math.Abs(r.Objective+liftedOrder) > 1e-6 {
		t.Errorf("f = %v, want %v", r.Objective, -liftedOrder)
	}
}

// The minimum of (Σx)² + Σ(xⱼ − a)² has every xⱼ = a/(n + 1).
func TestSensitivityOfLiftedModel(t *testing.T) {
	const n = 12_000
	m := model.New()
	x, a := m.Free(n), m.Param(1)
	f := model.Sum(x...).Pow(2)
	for _, v := range x {
		f = model.Sum(f, model.Sub(v, a).Pow(2))
	}
	m.Minimize(f)
	d, err := m.Sensitivity(t.Context(), solved(t, m.Problem(), nil), a)
	if err != nil {
		t.Fatal(err)
	}
	if !floats.EqualApprox(d.X, slices.Repeat([]float64{1.0 / (n + 1)}, n), 1e-9) {
		t.Errorf("dx starts with %v, want %v", d.X[0], 1.0/(n+1))
	}
}

func TestLiftedOfferLapses(t *testing.T) {
	p := buildDense("squared sum", liftedOrder)
	own, calls := p.Hessian, 0
	p.Hessian = func(values, x []float64, weight float64, y []float64) {
		calls++
		own(values, x, weight, y)
	}
	solved(t, p, nil)
	if calls == 0 {
		t.Error("the caller's Hessian was passed over")
	}
	p.Hessian, p.HessianProduct = nil, nil
	if r := solved(t, p, nil); r.Counts.Hessians > 0 {
		t.Error("a Hessian that was removed was used")
	}
}

// The capture refuses any H but a sparse one of this size, and the Hessian has too many entries to form.
func TestOtherBackEndsGetTheLiftedHessian(t *testing.T) {
	backend, err := kkt.Capture(nil, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"squared sum", "squared sum alone"} {
		got, want := solved(t, buildDense(name, 10_001), &nlp.Settings{KKT: backend}), solved(t, buildDense(name, 10_001), nil)
		if !floats.EqualApprox(got.X, want.X, 1e-9) || got.Counts.Hessians == 0 || !got.SecondOrder {
			t.Errorf("%s: f = %v, want %v; counts %+v", name, got.Objective, want.Objective, got.Counts)
		}
	}
}

func TestMalformedLiftedHessianIsRefused(t *testing.T) {
	good := *buildDense("squared sum", 500).LiftedHessian()
	other := buildDense("squared sum", 501).LiftedHessian()
	for name, h := range map[string]nlp.LiftedHessian{
		"empty":       {},
		"wrong outer": {Outer: other.Outer, Links: good.Links, Values: good.Values},
		"wrong links": {Outer: good.Outer, Links: other.Links, Values: good.Values},
	} {
		p := buildDense("squared sum", 500)
		p.SetLiftedHessian(&h)
		if _, err := nlp.Solve(t.Context(), p, nil); !errors.Is(err, nlp.ErrProblem) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// BenchmarkGrowth builds and solves each model at two sizes. The time for each variable should be much the same.
func BenchmarkGrowth(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(dense)) {
		for _, n := range [...]int{5_000, 50_000} {
			b.Run(fmt.Sprintf("%s/%d", name, n), func(b *testing.B) {
				b.ReportAllocs()
				iterations := 0
				for b.Loop() {
					iterations = solved(b, buildDense(name, n), nil).Iterations
				}
				b.ReportMetric(float64(iterations), "iterations")
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/variable")
			})
		}
	}
}
