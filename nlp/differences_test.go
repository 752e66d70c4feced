package nlp_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// namedHS071 returns Hock and Schittkowski's problem 71, with every derivative.
func namedHS071() *nlp.Problem {
	m := model.New()
	x := m.Vars(4, 1, 5)
	m.Name("v", x...)
	m.Minimize(model.Sum(model.Mul(x[0], x[3], model.Sum(x[0], x[1], x[2])), x[2]))
	m.AtLeast(model.Mul(x...), 25).Named("volume")
	m.Equal(model.Sum(x[0].Pow(2), x[1].Pow(2), x[2].Pow(2), x[3].Pow(2)), 40).Named("sphere")
	p := m.Problem()
	p.Start = []float64{1, 5, 5, 1}
	return p
}

func TestDifferencesReplaceMissingDerivatives(t *testing.T) {
	want, err := nlp.Solve(t.Context(), namedHS071(), nil)
	if err != nil {
		t.Fatal(err)
	}
	noJacobian := func(p *nlp.Problem) { p.Jacobian, p.JacobianProduct, p.JacobianTransProduct = nil, nil, nil }
	for name, strip := range map[string]func(*nlp.Problem){
		"gradient": func(p *nlp.Problem) { p.Gradient = nil },
		"Jacobian": noJacobian,
		"everything": func(p *nlp.Problem) {
			noJacobian(p)
			p.Gradient, p.JacobianPattern, p.Hessian, p.HessianPattern, p.HessianProduct = nil, nil, nil, nil, nil
		},
	} {
		p := namedHS071()
		strip(p)
		objective := p.Objective
		p.Objective = func(x []float64) float64 {
			if floats.Min(x) < 1-1e-7 || floats.Max(x) > 5+1e-7 {
				t.Errorf("without %s: evaluated at %v", name, x)
			}
			return objective(x)
		}
		got, err := nlp.Solve(t.Context(), p, nil)
		if err != nil {
			t.Fatal(err)
		}
		if got.Status != nlp.Optimal || !floats.EqualApprox(got.X, want.X, 1e-6) || !floats.EqualApprox(got.Y, want.Y, 1e-6) {
			t.Errorf("without %s: %v at %v with multipliers %v", name, got.Status, got.X, got.Y)
		}
		if got.Counts.Functions < 16*got.Iterations {
			t.Errorf("without %s: the count of %d evaluations leaves out the differences'", name, got.Counts.Functions)
		}
	}
}

func TestNoisyDifferencesAreNotOptimal(t *testing.T) {
	for name, blur := range map[string]func(float64) float64{
		"large offset":     func(f float64) float64 { return f + 1e13 },
		"single precision": func(f float64) float64 { return float64(float32(f)) },
	} {
		for start := -3.0; start < 3; start += 0.37 {
			p := &nlp.Problem{Start: []float64{start}, Objective: func(x []float64) float64 { return blur(math.Cosh(x[0] - 0.3)) }}
			r, err := nlp.Solve(t.Context(), p, &nlp.Settings{MaxIterations: 200})
			if err != nil {
				t.Fatal(err)
			}
			if slope := math.Sinh(r.X[0] - 0.3); r.Status == nlp.Optimal && math.Abs(slope) > 1e-6 {
				t.Errorf("%s from %v: optimal with the gradient %v", name, start, slope)
			}
		}
	}
}

func TestFromGonum(t *testing.T) {
	f := functions.Wood{}
	for name, c := range map[string]struct {
		problem     optimize.Problem
		constrained bool
		usesHessian bool
	}{
		"values":                {optimize.Problem{Func: f.Func}, false, false},
		"gradient":              {optimize.Problem{Func: f.Func, Grad: f.Grad}, false, false},
		"Hessian":               {optimize.Problem{Func: f.Func, Grad: f.Grad, Hess: f.Hess}, false, true},
		"nonlinear constraints": {optimize.Problem{Func: f.Func, Grad: f.Grad, Hess: f.Hess}, true, false},
	} {
		p := nlp.FromGonum(c.problem, []float64{2, 2, 2, 2})
		if c.constrained {
			p.Constraints, p.ConstraintUpper = func(c, x []float64) { c[0] = floats.Dot(x, x) }, []float64{100}
		}
		r, err := nlp.Solve(t.Context(), p, nil)
		if err != nil {
			t.Fatal(err)
		}
		if r.Status != nlp.Optimal || !floats.EqualApprox(r.X, []float64{1, 1, 1, 1}, 1e-6) || (r.Counts.Hessians > 0) != c.usesHessian {
			t.Errorf("%s: %v at %v after %d Hessians", name, r.Status, r.X, r.Counts.Hessians)
		}
		if wrong, err := nlp.CheckDerivatives(t.Context(), p, nil); err != nil || len(wrong) > 0 {
			t.Errorf("%s: %v, %v", name, wrong, err)
		}
	}
}
