package ad

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The objective is Σ log(1 + rᵢ²), whose convex Hessian is Σ 2∇rᵢ∇rᵢᵀ/(1 + rᵢ²). Long residuals become intermediates.
func TestConvexHessianIsGaussNewton(t *testing.T) {
	for _, n := range []int{2, 40} {
		var g Graph
		x, v, want := make([]float64, n), make([]float64, n), make([]float64, n)
		for j := range x {
			x[j], v[j] = math.Sin(float64(j+1)), math.Cos(float64(3*j))
		}
		f := g.Const(0)
		for i := range 6 {
			// rᵢ = Σⱼ sin(aᵢⱼxⱼ)·x₀ − i
			r, value, slope := g.Const(-float64(i)), -float64(i), make([]float64, n)
			for j := range n {
				a := float64(1 + (i+j)%3)
				r = g.Binary(Add, r, g.Binary(Mul, g.Unary(Sin, g.Binary(Mul, Var(j), g.Const(a))), Var(0)))
				sin, cos := math.Sincos(a * x[j])
				value += sin * x[0]
				slope[j] += a * cos * x[0]
				slope[0] += sin
			}
			f = g.Binary(Add, f, g.Unary(Log, g.Binary(Add, g.Unary(Square, r), g.Const(1))))
			floats.AddScaled(want, 3*2*floats.Dot(slope, v)/(1+value*value), slope)
		}
		e := Compile(&g, Functions{Vars: n, Objective: f}, Settings{MaxNonzeros: DefaultMaxNonzeros}).NewEvaluator(new([]float64))
		product := func(convex bool) []float64 {
			dst := make([]float64, n)
			e.useConvex(convex)
			e.hessianProduct(dst, x, 3, nil, v)
			return dst
		}
		before, got, after := product(false), product(true), product(false)
		if !e.fit || !floats.EqualApprox(got, want, 1e-10) {
			t.Errorf("in %d variables: got %v, want %v", n, got, want)
		}
		if !floats.Equal(before, after) || floats.EqualApprox(before, got, 1e-3) {
			t.Errorf("in %d variables the exact product is %v, and then %v", n, before, after)
		}
	}
}
