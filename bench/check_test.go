package bench

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

func outcomeAt(p *nlp.Problem, x, y []float64) Outcome {
	var r NLPResult
	r.Variables, r.Constraints = p.Dims()
	r.judge(p, &answer{x: x, y: y, claim: "optimal", optimal: true}, 1e-6)
	return r.Outcome
}

// Each wrong answer has primal and dual errors within the tolerance.
func TestWhatNormsHideIsFalse(t *testing.T) {
	inf := math.Inf(1)
	type point struct{ x, y []float64 }
	at := func(x ...float64) point { return point{x: x} }
	bowl := func(x model.Expr, weight, centre float64) model.Expr {
		return model.Square(x.Minus(centre)).Times(weight)
	}
	for name, c := range map[string]struct {
		pose         func(m *model.Model)
		right, wrong point
	}{
		"an unused penalty": {func(m *model.Model) {
			m.Minimize(model.Sum(bowl(m.Var(-inf, inf), 1, 1), m.Var(0, inf).Times(1e9)))
		}, at(1+1e-9, 0), at(3, 0)},
		"a steep slack row": {func(m *model.Model) {
			x := m.Var(-inf, inf)
			m.Minimize(x)
			m.AtLeast(x.Times(1e8), 1e8)
		}, point{[]float64{1 + 1e-9}, []float64{1e-8}}, point{[]float64{4.9}, []float64{1e-8}}},
		"a constant beside a penalty": {func(m *model.Model) {
			m.Minimize(model.Sum(m.Var(0, 9), m.Var(0, inf).Times(1e9), model.Const(1e9)))
		}, at(1e-9, 0), at(5, 0)},
		"a small objective": {func(m *model.Model) { m.Minimize(bowl(m.Var(-inf, inf), 1e-9, 1)) }, at(1 + 1e-9), at(3)},
		"a large variable":  {func(m *model.Model) { m.Minimize(bowl(m.Var(-inf, inf), 1e-16, 1e8)) }, at(1e8 + 0.1), at(3e8)},
		"a small variable":  {func(m *model.Model) { m.Minimize(m.Var(1e-9, 5e-9)) }, at(1e-9 + 1e-18), at(0)},
		"a flat row": {func(m *model.Model) {
			m.AtLeast(m.Var(-inf, inf).Times(1e-9), 1e-9)
		}, at(1 - 1e-9), at(0)},
	} {
		m := model.New()
		c.pose(m)
		p := m.Problem()
		if right, wrong := outcomeAt(p, c.right.x, c.right.y), outcomeAt(p, c.wrong.x, c.wrong.y); right != Solved || wrong != False {
			t.Errorf("%s: the solution is %v, and the other point %v", name, right, wrong)
		}
		p.Jacobian, p.JacobianPattern = nil, nil
		if right, wrong := outcomeAt(p, c.right.x, c.right.y), outcomeAt(p, c.wrong.x, c.wrong.y); right != Solved || wrong != False {
			t.Errorf("%s, by products: the solution is %v, and the other point %v", name, right, wrong)
		}
		_, rows := p.Dims()
		if primal, dual := evaluate(p, c.wrong.x, append(c.wrong.y, 0)[:rows]).norms(); max(primal, dual) > 1e-6 {
			t.Errorf("%s: the norms, %v and %v, show it too", name, primal, dual)
		}
	}
}

// The problem is to find the point nearest to (3, 2, −1) with x₀ + x₁ ≤ 3 and x₂ ≥ 0. That is (2, 1, 0), where y = −2.
func TestUnitsChangeNoOutcome(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	unit := func() float64 { return math.Pow(10, 12*random.Float64()-6) }
	for range 200 {
		f, row, x := unit(), unit(), unit()
		m := model.New()
		v := []model.Expr{m.Var(-9*x, 9*x), m.Var(-9*x, 9*x), m.Var(0, 9*x)}
		var squares []model.Expr
		for j, target := range []float64{3, 2, -1} {
			squares = append(squares, model.Square(v[j].Times(1/x).Minus(target)))
		}
		m.Minimize(model.Sum(squares...).Times(f))
		m.AtMost(model.Sum(v[0], v[1]).Times(row/x), 3*row)
		for shift, want := range map[float64]Outcome{1e-15: Solved, 1e-3: False} {
			if got := outcomeAt(m.Problem(), []float64{(2 + shift) * x, (1 - shift) * x, 0}, []float64{-2 * f / row}); got != want {
				t.Fatalf("in the units %g, %g and %g, a point %g from the solution is %v", f, row, x, shift, got)
			}
		}
	}
}

// The stiff term's slope is 4e-4 at the double after the solution, and the flat one's 4e-9 at 1e-3.
func TestRoundingAndFlatnessAreNoErrors(t *testing.T) {
	m := model.New()
	x := m.Free(2)
	m.Minimize(model.Sum(model.Square(x[0].Minus(1)).Times(1e12), x[1].Pow(4)))
	if e := evaluate(m.Problem(), []float64{math.Nextafter(1, 2), 1e-3}, nil).worstComponent(); !(e <= 1e-6) {
		t.Errorf("the error is %v", e)
	}
}
