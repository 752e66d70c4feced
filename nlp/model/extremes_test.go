package model_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
	"github.com/saddle/saddle/sparse"
)

type function func(x []model.Expr) model.Expr

// reportOn returns all that a problem can tell of f at a point, with f as its objective and as a constraint.
func reportOn(f function, x []float64) map[string][]float64 {
	m, n := model.New(), len(x)
	e := f(m.Free(n))
	m.Minimize(e)
	m.Equal(e, 0)
	p, y, v := m.Problem(), []float64{-2}, make([]float64, n)
	for j := range v {
		v[j] = math.Cos(float64(j))
	}
	c, g, jv, hv := []float64{0}, make([]float64, n), []float64{0}, make([]float64, n)
	jacobian, _ := sparse.NewCSR(p.JacobianPattern, nil)
	hessian, _ := sparse.NewSymmetric(p.HessianPattern, nil)
	p.Gradient(g, x)
	p.Constraints(c, x)
	p.Jacobian(jacobian.Values(), x)
	p.JacobianProduct(jv, x, v)
	p.Hessian(hessian.Values(), x, 1, y)
	p.HessianProduct(hv, x, 1, y, v)
	all := map[string][]float64{"value": {p.Objective(x), c[0], e.Value(&nlp.Result{X: x})}, "slope": append(g, jv...), "curvature": hv}
	for i := range n {
		all["slope"] = append(all["slope"], jacobian.At(0, i))
		for j := range n {
			all["curvature"] = append(all["curvature"], hessian.At(i, j))
		}
	}
	return all
}

func sumOver(x []model.Expr, term func(model.Expr) model.Expr) (total model.Expr) {
	for _, v := range x {
		total = model.Sum(total, term(v))
	}
	return total
}

// Each expression is compared with another way to write it, in which nothing overflows and no 0 meets an ∞.
func TestPlainValuesAndSlopes(t *testing.T) {
	type e = model.Expr
	zero, one := model.Const(0), model.Const(1)
	nothing := func(x []e) e { return x[0].Times(0) }
	logSumExp := func(shift float64) function {
		return func(x []e) e {
			return model.Log(sumOver(x, func(v e) e { return model.Exp(v.Minus(shift)) })).Plus(shift)
		}
	}
	many := func(around float64) (x []float64) {
		for j := range 30 {
			x = append(x, around+math.Sin(float64(j)))
		}
		return x
	}
	for name, c := range map[string]struct {
		hard, easy function
		x          []float64
	}{
		"a switch": {func(x []e) e { return model.Div(one, model.Exp(x[0]).Plus(1)) }, nothing, []float64{800}},
		"a switch that is on": {
			func(x []e) e { return model.Div(model.Mul(x[1].Pow(3), model.Exp(x[0])), model.Exp(x[0]).Plus(1)) },
			func(x []e) e { return x[1].Pow(3) }, []float64{1e6, 2},
		},
		"a soft plus": {func(x []e) e { return model.Log(model.Exp(model.Mul(x...)).Plus(1)) }, func(x []e) e { return model.Mul(x...) }, []float64{40, 30}},
		"a quotient of powers": {
			func(x []e) e { return model.Div(model.Pow(x[0], x[1].Plus(1)), model.Pow(x[0], x[1]).Plus(1)) },
			func(x []e) e { return x[0] }, []float64{5, 500},
		},
		"a quotient of cosh and sinh": {
			func(x []e) e { return model.Div(model.Cosh(x[0]), model.Sinh(x[1])) },
			func(x []e) e { return model.Neg(model.Exp(model.Sub(x[1], x[0]))) }, []float64{-900, -901},
		},
		"a double exponential": {func(x []e) e { return model.Exp(model.Neg(model.Exp(x[0]))) }, nothing, []float64{800}},
		"a condition": {
			func(x []e) e { return model.If(model.Less(model.Exp(x[0]), one), x[1], x[1].Pow(3)) },
			func(x []e) e { return x[1].Pow(3) }, []float64{800, 2},
		},
		"a long sum that overflows":  {logSumExp(0), logSumExp(800), many(800)},
		"a long sum that underflows": {logSumExp(0), logSumExp(-800), many(-800)},
		"a Weibull law at time 0":    {func(x []e) e { return model.Pow(model.Div(zero, x[0]), x[1]) }, nothing, []float64{3, 0.5}},
		"a root of no dose": {
			func(x []e) e { return model.Mul(model.Sqrt(x[0].Times(0)).Plus(1), x[1].Pow(2)) },
			func(x []e) e { return x[1].Pow(2) }, []float64{3, 2},
		},
		"a long norm of constant zeros": {
			func(x []e) e { return model.Sqrt(sumOver(x, func(v e) e { return model.Max(v, zero).Pow(2) })) }, nothing, many(-2),
		},
		"the cube of a norm": {func(x []e) e { return model.Sqrt(sumOver(x, model.Square)).Pow(3) }, nothing, make([]float64, 2)},
		"that of a long one": {func(x []e) e { return sumOver(x, model.Square).Pow(1.5) }, nothing, make([]float64, 30)},
	} {
		got := reportOn(c.hard, c.x)
		for what, want := range reportOn(c.easy, c.x) {
			if !slices.EqualFunc(got[what], want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-10*max(1, math.Abs(b)) }) {
				t.Errorf("%s: the %s is %.6g, want %.6g", name, what, got[what][:3], want[:3])
			}
		}
	}
}

func TestMissingDerivativesAreNotFinite(t *testing.T) {
	type e = model.Expr
	norm := func(x []e) e { return model.Sqrt(sumOver(x, model.Square)) }
	for name, c := range map[string]struct {
		f              function
		x              []float64
		exists, absent string
	}{
		"a norm":           {norm, make([]float64, 2), "value", "slope"},
		"a long norm":      {norm, make([]float64, 30), "value", "slope"},
		"a geometric mean": {func(x []e) e { return model.Sqrt(model.Mul(x...)) }, make([]float64, 2), "value", "slope"},
		"a pipe's loss":    {func(x []e) e { return model.Mul(x[0], model.Abs(x[0]).Pow(0.852)) }, []float64{0}, "slope", "curvature"},
		"an overflow":      {func(x []e) e { return model.Exp(x[0]).Plus(1) }, []float64{800}, "", "value"},
	} {
		got := reportOn(c.f, c.x)
		if v := got[c.absent][0]; v-v == 0 || slices.ContainsFunc(got[c.exists], func(v float64) bool { return v != 0 }) {
			t.Errorf("%s: the %s is %v, and the %s is %v", name, c.absent, v, c.exists, got[c.exists])
		}
	}
}

func TestChainsCostLinearMemory(t *testing.T) {
	for name, use := range map[string]func(m *model.Model, partial []model.Expr){
		"compiling": func(m *model.Model, partial []model.Expr) {
			m.Equal(partial[len(partial)-1], 2)
			m.Problem()
		},
		"Values": func(_ *model.Model, partial []model.Expr) {
			x := slices.Repeat([]float64{-1}, len(partial))
			for k, v := range model.Values(&nlp.Result{X: x}, partial) {
				if v != float64(2*(k%2)-1) {
					t.Fatalf("product %d is %v", k, v)
				}
			}
		},
	} {
		bytes := func(n int) float64 {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			m := model.New()
			partial := m.Free(n)
			for k := 1; k < n; k++ {
				partial[k] = model.Mul(partial[k-1], partial[k])
			}
			use(m, partial)
			runtime.ReadMemStats(&after)
			return float64(after.TotalAlloc - before.TotalAlloc)
		}
		if small, large := bytes(1500), bytes(15000); large > 20*small {
			t.Errorf("%s takes %.0f bytes for 1,500 factors, and %.0f for 15,000", name, small, large)
		}
	}
}
