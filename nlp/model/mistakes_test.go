package model_test

import (
	"errors"
	"math"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

// tracking returns the model of minimizing (x − a²)², with x ≤ 100.
func tracking() (m *model.Model, x, a model.Expr) {
	m = model.New()
	x, a = m.Free(1)[0], m.Param(1)
	m.Minimize(model.Square(model.Sub(x, model.Square(a))))
	m.AtMost(x, 100)
	return m, x, a
}

func TestMistakeReachesAnEarlierProblem(t *testing.T) {
	m, x, _ := tracking()
	p := m.Problem()
	m.SetParam(x, 2)
	if _, err := nlp.Solve(t.Context(), p, nil); !errors.Is(err, model.ErrMisuse) {
		t.Errorf("got %v", err)
	}
}

func TestProblemOfAnotherSizeIsRefused(t *testing.T) {
	m, _, _ := tracking()
	for _, resize := range []func(*nlp.Problem){
		func(p *nlp.Problem) { p.Start, p.Lower, p.Upper = []float64{1, 2}, nil, nil },
		func(p *nlp.Problem) { p.ConstraintLower, p.ConstraintUpper = nil, []float64{1, 2} },
	} {
		p := m.Problem()
		p.JacobianPattern, p.HessianPattern, p.Linear = nil, nil, nil
		resize(p)
		if _, err := nlp.Solve(t.Context(), p, nil); !errors.Is(err, nlp.ErrProblem) {
			t.Errorf("got %v", err)
		}
	}
}

func TestSensitivityOfAStaleResultIsRefused(t *testing.T) {
	m, x, a := tracking()
	r := solve(t, m.Problem())
	m.SetParam(a, 5)
	if d, err := m.Sensitivity(t.Context(), r, a); !errors.Is(err, nlp.ErrSensitivity) {
		t.Errorf("got %v and %v", d, err)
	}
	m.SetParam(a, 1)
	if d, err := m.Sensitivity(t.Context(), r, a); err != nil || math.Abs(d.Value(x)-2) > 1e-8 {
		t.Errorf("got %v and %v, and the derivative is 2", d, err)
	}
}

func TestMissingResultsAndHandlesReadAsNaN(t *testing.T) {
	m, x, _ := tracking()
	c, r := m.AtLeast(x, -1), solve(t, m.Problem())
	var unset model.Constraint
	for k, v := range []float64{
		x.Value(nil), x.Plus(1).Value(nil), x.Multiplier(nil), c.Value(nil), c.Multiplier(nil),
		unset.Value(r), unset.Multiplier(r),
	} {
		if !math.IsNaN(v) {
			t.Errorf("case %d gives %v", k, v)
		}
	}
}
