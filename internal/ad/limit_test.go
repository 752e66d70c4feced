package ad

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp"
)

// recurrence has the constraints s + xⱼ², with s ← sin(s + xⱼ). Its Jacobian is a full triangle.
func recurrence(n int, s Settings) *nlp.Problem {
	var g Graph
	f, state := Functions{Vars: n, Objective: None}, g.Const(0.1)
	for j := range n {
		state = g.Unary(Sin, g.Binary(Add, state, Var(j)))
		f.Constraints = append(f.Constraints, g.Binary(Add, state, g.Unary(Square, Var(j))))
	}
	p := new(nlp.Problem)
	Compile(&g, f, s).NewEvaluator(new([]float64)).Install(p)
	return p
}

func TestProductsOutliveTheMatrices(t *testing.T) {
	const n = 60
	x, v := make([]float64, n), make([]float64, n)
	for j := range n {
		x[j], v[j] = 0.1*math.Cos(float64(j)), math.Sin(float64(j))
	}
	products := func(p *nlp.Problem) []float64 {
		out := make([]float64, 3*n)
		p.JacobianProduct(out[:n], x, v)
		p.JacobianTransProduct(out[n:2*n], x, v)
		p.HessianProduct(out[2*n:], x, 1, v, v)
		return out
	}
	formed, swept := recurrence(n, Settings{MaxNonzeros: n * n}), recurrence(n, Settings{MaxNonzeros: n})
	if formed.Jacobian == nil || formed.Hessian == nil || swept.Jacobian != nil || swept.Hessian != nil {
		t.Fatal("the limit does not decide which matrices are formed")
	}
	if got, want := products(swept), products(formed); !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}
