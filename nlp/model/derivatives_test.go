package model_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
	"github.com/saddle/saddle/sparse"
)

// The oracle is gonum's hyperdual arithmetic, which gives ∂/∂xᵢ, ∂/∂xⱼ and ∂²/∂xᵢ∂xⱼ exactly.
type number = hyperdual.Number

// A twin is an expression beside its oracle, which reads the values of earlier twins.
type twin struct {
	expr   model.Expr
	oracle func(earlier []number) number
}

func plus(a number, c float64) number { return hyperdual.Add(a, number{Real: c}) }
func over(a, b number) number         { return hyperdual.Mul(a, hyperdual.Inv(b)) }

// chain applies a function with the given value and derivatives at a.Real.
func chain(a number, v, d1, d2 float64) number {
	return number{Real: v, E1mag: d1 * a.E1mag, E2mag: d1 * a.E2mag, E1E2mag: d1*a.E1E2mag + d2*a.E1mag*a.E2mag}
}

func power(p float64) func(number) number {
	return func(a number) number {
		return chain(a, math.Pow(a.Real, p), p*math.Pow(a.Real, p-1), p*(p-1)*math.Pow(a.Real, p-2))
	}
}

// Each of these is applied to shift + sin(a)/2, which keeps it inside its domain.
var unaries = []struct {
	build  func(model.Expr) model.Expr
	oracle func(number) number
	shift  float64
}{
	{model.Sqrt, hyperdual.Sqrt, 1}, {model.Exp, hyperdual.Exp, 0}, {model.Log, hyperdual.Log, 1},
	{model.Log10, func(a number) number { return hyperdual.Scale(1/math.Ln10, hyperdual.Log(a)) }, 1},
	{model.Cos, hyperdual.Cos, 0.6}, {model.Tan, hyperdual.Tan, 0.6}, {model.Atan, hyperdual.Atan, 0.6},
	{model.Asin, hyperdual.Asin, 0.1}, {model.Acos, hyperdual.Acos, 0.1}, {model.Atanh, hyperdual.Atanh, 0.1},
	{model.Sinh, hyperdual.Sinh, 0.6}, {model.Cosh, hyperdual.Cosh, 0.6}, {model.Tanh, hyperdual.Tanh, 0.6},
	{model.Asinh, hyperdual.Asinh, 0.6}, {model.Acosh, hyperdual.Acosh, 2}, {model.Abs, hyperdual.Abs, 0.1},
	{func(e model.Expr) model.Expr { return e.Pow(5) }, power(5), 0},
	{func(e model.Expr) model.Expr { return e.Pow(-3) }, power(-3), -1.5},
	{func(e model.Expr) model.Expr { return e.Pow(1.5) }, power(1.5), 1},
	{func(e model.Expr) model.Expr { return e.Pow(-2.3) }, power(-2.3), 1.5},
	{func(e model.Expr) model.Expr { return e.Pow(-17) }, power(-17), 1.5},
}

// wave is x₀·sin(x₁ − 2x₂).
func wave(gradient, hessian, x []float64) float64 {
	s, c := math.Sincos(x[1] - 2*x[2])
	copy(gradient, []float64{s, x[0] * c, -2 * x[0] * c})
	copy(hessian[1:], []float64{c, -x[0] * s, -2 * c, 2 * x[0] * s, -4 * x[0] * s})
	return x[0] * s
}

// grow returns a random function of the twins so far, of moderate size.
func grow(random *rand.Rand, twins []twin) twin {
	i, j, k := random.IntN(len(twins)), random.IntN(len(twins)), len(twins)-1
	a, b, last, c := twins[i].expr, twins[j].expr, twins[k].expr, random.NormFloat64()
	bounded := func(e model.Expr, shift float64) model.Expr { return model.Sin(e).Times(0.5).Plus(shift) }
	bound := func(v number, shift float64) number { return plus(hyperdual.Scale(0.5, hyperdual.Sin(v)), shift) }
	switch random.IntN(16) {
	case 0:
		return twin{model.Sum(a, b, last, model.Const(c)), func(v []number) number { return plus(hyperdual.Add(v[i], hyperdual.Add(v[j], v[k])), c) }}
	case 1:
		return twin{model.Sub(a, last.Times(c)), func(v []number) number { return hyperdual.Sub(v[i], hyperdual.Scale(c, v[k])) }}
	case 2:
		return twin{model.Sub(model.Const(c), model.Neg(a)), func(v []number) number { return plus(v[i], c) }}
	case 3, 4:
		return twin{model.Mul(a.Minus(c), b.Times(0.3)), func(v []number) number { return hyperdual.Mul(plus(v[i], -c), hyperdual.Scale(0.3, v[j])) }}
	case 5:
		return twin{model.Square(a.Times(0.4).Plus(c)), func(v []number) number { u := plus(hyperdual.Scale(0.4, v[i]), c); return hyperdual.Mul(u, u) }}
	case 6:
		return twin{model.Div(a, bounded(b, 2)), func(v []number) number { return over(v[i], bound(v[j], 2)) }}
	case 7:
		return twin{model.Pow(bounded(a, 1), bounded(b, c)), func(v []number) number {
			return hyperdual.Exp(hyperdual.Mul(bound(v[j], c), hyperdual.Log(bound(v[i], 1))))
		}}
	case 8:
		return twin{model.Atan2(bounded(a, 0.7), bounded(b, 1)), func(v []number) number { return hyperdual.Atan(over(bound(v[i], 0.7), bound(v[j], 1))) }}
	case 9:
		return twin{model.Max(a, b.Plus(c)), func(v []number) number {
			if v[i].Real >= v[j].Real+c {
				return v[i]
			}
			return plus(v[j], c)
		}}
	case 10:
		return twin{model.Div(a, model.Const(3)), func(v []number) number { return hyperdual.Scale(1./3, v[i]) }}
	case 11:
		return twin{model.Call(wave, a, b.Plus(c), last), func(v []number) number {
			return hyperdual.Mul(v[i], hyperdual.Sin(hyperdual.Sub(plus(v[j], c), hyperdual.Scale(2, v[k]))))
		}}
	case 12: // each branch is undefined where the other is taken
		u := bounded(a, 0.01)
		return twin{model.If(model.Less(model.Const(0), u), model.Mul(b, u.Pow(2.5)), model.Neg(u).Pow(3.5)), func(v []number) number {
			if u := bound(v[i], 0.01); u.Real < 0 {
				return power(3.5)(hyperdual.Scale(-1, u))
			}
			return hyperdual.Mul(v[j], power(2.5)(bound(v[i], 0.01)))
		}}
	}
	u := unaries[random.IntN(len(unaries))]
	return twin{u.build(bounded(a, u.shift)), func(v []number) number { return u.oracle(bound(v[i], u.shift)) }}
}

// randomModel is a model whose first function is its objective, and whose others are its constraints.
type randomModel struct {
	*model.Model
	twins     []twin
	functions []int
	inputs    []float64 // the variables, and then one parameter
}

func newRandomModel(random *rand.Rand) randomModel {
	r := randomModel{Model: model.New()}
	n := 1 + random.IntN(6)
	for _, x := range append(r.Free(n), r.Param(0.7)) {
		r.twins, r.inputs = append(r.twins, twin{expr: x}), append(r.inputs, 0.7)
	}
	for range random.IntN(25) {
		r.twins = append(r.twins, grow(random, r.twins))
	}
	for k := range 2 + random.IntN(4) {
		f := random.IntN(len(r.twins))
		r.functions = append(r.functions, f)
		if k == 0 {
			r.Minimize(r.twins[f].expr)
		} else {
			r.Equal(r.twins[f].expr, 0)
		}
	}
	return r
}

// oracle returns each function with its derivatives in variables i and j.
func (r randomModel) oracle(i, j int) (functions []number) {
	values := make([]number, len(r.twins))
	for k, v := range r.inputs {
		values[k].Real = v
	}
	values[i].E1mag, values[j].E2mag = 1, 1
	for k := len(r.inputs); k < len(values); k++ {
		values[k] = r.twins[k].oracle(values)
	}
	for _, f := range r.functions {
		functions = append(functions, values[f])
	}
	return functions
}

func TestDerivativesOfRandomModels(t *testing.T) {
	for seed := range uint64(1500) {
		random := rand.New(rand.NewPCG(seed, 1))
		r := newRandomModel(random)
		p := r.Problem()
		for range 3 { // a stale cache would show at a later point
			for k := range r.inputs {
				if random.IntN(2) == 0 {
					r.inputs[k] = random.NormFloat64()
				}
			}
			r.SetParam(r.twins[len(r.inputs)-1].expr, r.inputs[len(r.inputs)-1])
			r.compare(t, p, random)
			if t.Failed() {
				t.Fatalf("seed %d", seed)
			}
		}
	}
}

func (r randomModel) compare(t *testing.T, p *nlp.Problem, random *rand.Rand) {
	check := func(what string, got, want float64) {
		if !(math.Abs(got-want) <= 1e-9*max(1, math.Abs(want))) {
			t.Errorf("%s is %v, want %v", what, got, want)
		}
	}
	n, m := p.Dims()
	x, weight, y := r.inputs[:n], random.NormFloat64(), make([]float64, m)
	for i := range y {
		y[i] = random.NormFloat64()
	}
	var f float64
	g, c, jty := make([]float64, n), make([]float64, m), make([]float64, n)
	jacobian, _ := sparse.NewCSR(p.JacobianPattern, nil)
	hessian, _ := sparse.NewSymmetric(p.HessianPattern, nil)
	calls := []func(){
		func() { f = p.Objective(x) }, func() { p.Gradient(g, x) }, func() { p.Constraints(c, x) },
		func() { p.Jacobian(jacobian.Values(), x) }, func() { p.JacobianTransProduct(jty, x, y) },
		func() { p.Hessian(hessian.Values(), x, weight, y) },
	}
	for _, k := range random.Perm(len(calls)) {
		calls[k]()
	}
	for j := range n {
		unit, jv, hv := make([]float64, n), make([]float64, m), make([]float64, n)
		unit[j] = 1
		p.JacobianProduct(jv, x, unit)
		p.HessianProduct(hv, x, weight, y, unit)
		for i := range n {
			want := r.oracle(i, j)
			check("f", f, want[0].Real)
			check("the gradient", g[j], want[0].E2mag)
			second, combined := weight*want[0].E1E2mag, 0.0
			for row, w := range want[1:] {
				check("c", c[row], w.Real)
				check("J", jacobian.At(row, j), w.E2mag)
				check("Jv", jv[row], w.E2mag)
				if p.Linear[row] {
					check("the curvature of a linear constraint", 0, w.E1E2mag)
				}
				second, combined = second-y[row]*w.E1E2mag, combined+y[row]*w.E2mag
			}
			check("Jᵀy", jty[j], combined)
			check("H", hessian.At(i, j), second)
			check("Hv", hv[i], second)
		}
	}
	check("Value", r.twins[r.functions[0]].expr.Value(&nlp.Result{X: x}), f)
}
