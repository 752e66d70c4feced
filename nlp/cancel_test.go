package nlp_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// onEachCall has visit called before each of the problem's callbacks.
func onEachCall(p *nlp.Problem, visit func()) {
	if f := p.Objective; f != nil {
		p.Objective = func(x []float64) float64 { visit(); return f(x) }
	}
	for _, field := range []*func(dst, x []float64){&p.Gradient, &p.Constraints, &p.Jacobian} {
		if f := *field; f != nil {
			*field = func(dst, x []float64) { visit(); f(dst, x) }
		}
	}
	for _, field := range []*func(dst, x, v []float64){&p.JacobianProduct, &p.JacobianTransProduct} {
		if f := *field; f != nil {
			*field = func(dst, x, v []float64) { visit(); f(dst, x, v) }
		}
	}
	if p.Residuals != nil {
		for _, field := range []*func(dst, x []float64){&p.Residuals.Values, &p.Residuals.Jacobian} {
			f := *field
			*field = func(dst, x []float64) { visit(); f(dst, x) }
		}
	}
	if f := p.Hessian; f != nil {
		p.Hessian = func(dst, x []float64, weight float64, y []float64) { visit(); f(dst, x, weight, y) }
	}
	if f := p.HessianProduct; f != nil {
		p.HessianProduct = func(dst, x []float64, weight float64, y, v []float64) { visit(); f(dst, x, weight, y, v) }
	}
}

// presolvable has a row that only bounds a variable, and one that fixes another.
func presolvable() *nlp.Problem {
	m := model.New()
	x := m.Vars(3, -5, 5)
	m.Minimize(model.Sum(model.Exp(x[0]), x[1].Pow(4), model.Mul(x[1], x[2])))
	m.AtLeast(model.Sum(x[0], x[0]), 1)
	m.Equal(model.Sum(x[2], x[2]), 3)
	m.AtLeast(model.Sum(x[0].Pow(2), x[1].Pow(2)), 2)
	p := m.Problem()
	p.Start = []float64{4, -4, 1}
	return p
}

func withoutDerivatives(p *nlp.Problem) *nlp.Problem {
	p.Gradient, p.Jacobian, p.JacobianProduct, p.JacobianTransProduct, p.Hessian, p.HessianProduct = nil, nil, nil, nil, nil, nil
	p.JacobianPattern, p.HessianPattern = nil, nil
	return p
}

// Each call of a solve in turn cancels it.
func TestNoCallFollowsCancellation(t *testing.T) {
	for name, pose := range map[string]func() *nlp.Problem{
		"exact":     namedHS071,
		"presolved": presolvable,
		"fit": func() *nlp.Problem {
			p := peakFit()
			p.Constraints, p.ConstraintUpper = func(c, x []float64) { c[0] = x[0] * x[2] }, []float64{4}
			return p
		},
		"differences": func() *nlp.Problem { return withoutDerivatives(namedHS071()) },
	} {
		for _, method := range []nlp.Method{nlp.Auto, nlp.Barrier, nlp.Trust} {
			for last, finished := 2, false; !finished; last += 1 + last/100 {
				ctx, cancel := context.WithCancel(t.Context())
				p, calls, lowest := pose(), 0, math.Inf(1)
				onEachCall(p, func() {
					calls++
					if calls == last {
						cancel()
					}
				})
				r, err := nlp.Solve(ctx, p, &nlp.Settings{Method: method, Progress: func(it nlp.Iteration) bool {
					if it.PrimalError == 0 {
						lowest = min(lowest, it.Objective)
					}
					return true
				}})
				cancel()
				if err != nil {
					t.Fatal(err)
				}
				finished = calls < last
				if calls > last || r.Status != nlp.Interrupted && (r.Status != nlp.Optimal || r.DualError > 1e-6) {
					t.Fatalf("%s by %v, cancelled in call %d: %v after %d calls", name, method, last, r.Status, calls)
				}
				original, c := pose(), make([]float64, len(r.Constraints))
				if original.Residuals != nil {
					original = asSum(original)
				}
				original.Constraints(c, r.X)
				near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-12 }
				if !near(r.Objective, original.Objective(r.X)) || !slices.EqualFunc(c, r.Constraints, near) || r.Objective > lowest+1e-6 {
					t.Fatalf("%s by %v, cancelled in call %d: %v and %v at %v, after a feasible %v", name, method, last, r.Objective, r.Constraints, r.X, lowest)
				}
			}
		}
	}
}
