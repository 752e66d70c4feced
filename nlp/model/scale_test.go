package model_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// shapes are objectives whose cost must follow their size, with the number of entries in their Hessians.
var shapes = map[string]struct {
	build   func(x []model.Expr) model.Expr
	entries func(n int) int
}{
	"sum nested to the left": {func(x []model.Expr) (f model.Expr) {
		for _, v := range x {
			f = model.Sum(f, model.Exp(v))
		}
		return f
	}, func(n int) int { return n }},
	"difference nested to the right": {func(x []model.Expr) (f model.Expr) {
		for _, v := range x {
			f = model.Sub(v.Pow(2), f.Times(0.5))
		}
		return f
	}, func(n int) int { return n }},
	"composition": {func(x []model.Expr) model.Expr {
		f := x[0]
		for range x {
			f = model.Sin(model.Sum(f, x[1]))
		}
		return f
	}, func(int) int { return 3 }},
	"each step used twice": {func(x []model.Expr) model.Expr {
		f := model.Mul(x[0], x[1])
		for range x {
			f = model.Sum(f, model.Cos(f)).Times(0.5)
		}
		return f
	}, func(int) int { return 3 }},
	"one variable times all the others": {func(x []model.Expr) model.Expr {
		return model.Mul(model.Exp(x[0]), model.Sum(x[1:]...))
	}, func(n int) int { return n }},
}

func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestMemoryIsLinearInSize(t *testing.T) {
	for name, shape := range shapes {
		var bytes []uint64
		for _, n := range []int{5_000, 50_000} {
			bytes = append(bytes, allocated(func() {
				m := model.New()
				f := shape.build(m.Vars(n, 0.5, 1))
				m.Minimize(f)
				m.AtMost(f, 1)
				p := m.Problem()
				if got := p.HessianPattern.NNZ(); got != shape.entries(n) {
					t.Errorf("%s: the Hessian has %d entries, want %d", name, got, shape.entries(n))
				}
				if wrong, err := nlp.CheckDerivatives(t.Context(), p, &nlp.CheckSettings{Variables: []int{1}}); err != nil || len(wrong) > 0 {
					t.Errorf("%s: %v, %v", name, wrong, err)
				}
			}))
		}
		if bytes[1] > 20*bytes[0] {
			t.Errorf("%s: ten times the size takes %d bytes, against %d", name, bytes[1], bytes[0])
		}
	}
}

func TestHugeDenseHessianHasOnlyProducts(t *testing.T) {
	const n = 100_000
	m := model.New()
	x := m.Vars(n, 0, 1)
	m.Minimize(model.Sum(x...).Pow(2))
	p := m.Problem()
	hv := make([]float64, n)
	p.HessianProduct(hv, p.Start, 1, nil, slices.Repeat([]float64{1}, n))
	if p.Hessian != nil || slices.Min(hv) != 2*n || slices.Max(hv) != 2*n {
		t.Errorf("has entries: %v; the product starts with %v", p.Hessian != nil, hv[0])
	}
}

// Dense and banded elements take the vector kernel, and the short cut in finding the pattern.
func TestLongLinearForms(t *testing.T) {
	const n, width = 90, 30
	m := model.New()
	x := m.Vars(n, 0, 1)
	var f model.Expr
	for _, first := range []int{20, 0, 1, 2, 40, 10, 60, 35} {
		coefs := make([]float64, width)
		for k := range coefs {
			coefs[k] = math.Cos(float64(first + k*k))
		}
		form := model.Dot(coefs, x[first:first+width])
		f = model.Sum(f, model.Sin(form), model.Mul(model.Exp(form), model.Sum(x[first/2], model.Sum(x[70:]...))))
		m.AtMost(model.Cosh(form), 2)
	}
	m.Minimize(f)
	if wrong, err := nlp.CheckDerivatives(t.Context(), m.Problem(), nil); err != nil || len(wrong) > 0 {
		t.Error(wrong, err)
	}
}

func TestCallbacksDoNotAllocate(t *testing.T) {
	m := model.New()
	x := m.Vars(40, 0.5, 1)
	shared := model.Log(model.Sum(x...))
	m.Minimize(model.Sum(model.Mul(shared, x[0]), model.Mul(x[1], x[2]), model.Max(x[3], x[4])))
	m.Equal(model.Sum(model.Sin(shared), model.Mul(x[5], m.Param(2)), x[6].Pow(2)), 0)
	p := m.Problem()
	at, g, c := slices.Clone(p.Start), make([]float64, 40), []float64{0}
	j, h := make([]float64, p.JacobianPattern.NNZ()), make([]float64, p.HessianPattern.NNZ())
	allocs := testing.AllocsPerRun(10, func() {
		at[0] += 0.01
		p.Objective(at)
		p.Gradient(g, at)
		p.Constraints(c, at)
		p.Jacobian(j, at)
		p.Hessian(h, at, 1, c)
		p.HessianProduct(g, at, 1, c, at)
		p.JacobianProduct(c, at, g)
		p.JacobianTransProduct(g, at, c)
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}
