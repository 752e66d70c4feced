package model_test

import (
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// Each curve has a term that fades to nothing when a parameter overshoots, as steps from these starts would have it do.
// The data are exact, so the least sum is zero.
func TestFitsDoNotEndOnAShelf(t *testing.T) {
	type curve func(p []model.Expr, t float64) model.Expr
	saturation := func(p []model.Expr, t float64) model.Expr {
		return model.Mul(p[0], model.Exp(p[1].Times(-t)).Times(-1).Plus(1))
	}
	logistic := func(p []model.Expr, t float64) model.Expr {
		return model.Div(p[0], model.Exp(model.Sum(p[1], p[2].Times(-t))).Plus(1))
	}
	peak := func(p []model.Expr, t float64) model.Expr {
		return model.Mul(p[0], model.Exp(model.Mul(p[2], model.Square(p[1].Minus(t))).Times(-1)))
	}
	rateLaw := func(p []model.Expr, t float64) model.Expr {
		return model.Mul(p[0], model.Exp(p[1].Times(-1/(600+10*t))))
	}
	for _, c := range []struct {
		name         string
		curve        curve
		truth, start []float64
	}{
		{"saturation", saturation, []float64{200, 0.5}, []float64{2.51, 1.9}},
		{"logistic", logistic, []float64{70, 2.6, 0.7}, []float64{1.48, 0.175, 0.00722}},
		{"steep logistic", logistic, []float64{70, 2.6, 0.7}, []float64{0.909, 0.904, 5.66}},
		{"peak", peak, []float64{3, 6, 0.3}, []float64{3.85, 0.079, 0.014}},
		{"logistic, too high and steep", logistic, []float64{70, 2.6, 0.7}, []float64{150, 1.1, 2.4}},
		{"peak, off to one side", peak, []float64{3, 6, 0.3}, []float64{4, 1.1, 0.48}},
		{"rate law", rateLaw, []float64{1e13, 2.4e4}, []float64{3e14, 2.5e4}},
	} {
		m := model.New()
		p, truth := m.Free(len(c.truth)), make([]model.Expr, len(c.truth))
		for j, v := range c.truth {
			truth[j] = model.Const(v)
			m.SetStart(p[j], c.start[j])
		}
		sum, ofData := model.Const(0), 0.0
		for time := 1.0; time <= 12; time++ {
			datum := c.curve(truth, time).Value(&nlp.Result{})
			sum = model.Sum(sum, model.Square(c.curve(p, time).Minus(datum)))
			ofData += datum * datum
		}
		m.Minimize(sum)
		r, err := nlp.Solve(t.Context(), m.Problem(), nil)
		if err != nil || r.Status != nlp.Optimal || r.Objective > 1e-10*ofData {
			t.Errorf("%s: %v, %v with a sum of %g at %g", c.name, err, r.Status, r.Objective, r.X)
		}
	}
}
