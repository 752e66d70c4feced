package nlp_test

import (
	"math"
	"slices"
	"testing"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

func TestOnlyTheArcTakesUnitStepsOnMaratosExample(t *testing.T) {
	for _, angle := range []float64{0.3, 0.1, 0.01, 1e-4} {
		arc := iterationsOf(t, maratosProblem(angle), nlp.Settings{Method: nlp.Trust})
		if slices.ContainsFunc(arc, shortened) || len(arc) > 3 {
			t.Errorf("Algorithm 3, from %v: %+v", angle, arc)
		}
		line := iterationsOf(t, maratosProblem(angle), nlp.Settings{Method: nlp.Trust, Trust: nlp.TrustSettings{NoArc: true}})
		if !shortened(line[0]) || len(line) <= len(arc) {
			t.Errorf("Algorithm 2, from %v: %+v", angle, line)
		}
	}
}

// From any start below about 3.5, the global minimizer of Newton's subproblem is the wrong bound.
func TestTrustStaysNearOnConcaveLogarithm(t *testing.T) {
	for _, start := range []float64{0, 1e-3, 0.5, 2} {
		m := model.New()
		x := m.Vars(1, 0, 10)
		startAt(m, x, start)
		m.Minimize(model.Log(x[0].Plus(1)))
		p := m.Problem()
		objective := p.Objective
		p.Objective = func(x []float64) float64 {
			if x[0] > start {
				t.Errorf("from %v, it tried %v", start, x[0])
			}
			return objective(x)
		}
		res := solveTo(t, nlp.Optimal, p, &nlp.Settings{Method: nlp.Trust})
		if wantNear(t, "the multiplier", res.Z[0], 1, 1e-12); res.X[0] != 0 || res.Iterations > 1 {
			t.Errorf("from %v, x is %v after %d iterations", start, res.X[0], res.Iterations)
		}
	}
}

// At the solution 0, the first constraint has the multiplier 1. The second, and the bound
// on x₂, are active with zero multipliers. The Hessian is indefinite.
func TestTrustIsQuadraticWithoutStrictComplementarity(t *testing.T) {
	m := model.New()
	x := append(m.Free(2), m.Var(0, math.Inf(1)), m.Free(1)[0])
	startAt(m, x, 0.3, 0.9, 0.8, 0.7)
	bowl := func(v model.Expr) model.Expr { return model.Sub(model.Exp(v), v) }
	m.Minimize(model.Sum(model.Sub(x[0], model.Square(x[0])), bowl(x[1]), bowl(x[2]), bowl(x[3])))
	m.AtLeast(model.Sub(x[0], model.Square(x[3]).Times(0.1)), 0)
	m.AtLeast(model.Sum(x[1], model.Square(x[2])), 0)
	previous, observed := math.Inf(1), 0
	for _, it := range iterationsOf(t, m.Problem(), nlp.Settings{Method: nlp.Trust, Tolerance: 1e-14}) {
		distance := max(slices.Max(it.X), -slices.Min(it.X))
		if previous < 0.1 && distance > 1e-15 {
			if observed++; distance > 2*previous*previous || shortened(it) {
				t.Errorf("the distance goes from %g to %g, with the step length %v", previous, distance, it.StepLength)
			}
		}
		previous = distance
	}
	if observed < 2 || previous > 1e-13 {
		t.Errorf("%d local steps end at the distance %g", observed, previous)
	}
}

// At the start the subproblem is unbounded, and only null steps can raise α.
func TestTrustLeavesNegativeCurvature(t *testing.T) {
	m := model.New()
	x := m.Free(2)
	startAt(m, x, 0.1, 0.05)
	m.Minimize(model.Sum(model.Square(model.Square(x[0]).Minus(1)), model.Square(model.Square(x[1]).Minus(4))))
	steps := iterationsOf(t, m.Problem(), nlp.Settings{Method: nlp.Trust})
	first, last := steps[0], steps[len(steps)-1]
	if wantNear(t, "the objective", last.Objective, 0, 1e-12); first.Rho < 15 || last.Rho != 0 {
		t.Errorf("α goes from %v to %v", first.Rho, last.Rho)
	}
}
