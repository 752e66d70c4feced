package nlp_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/saddle/saddle/nlp"
	"github.com/saddle/saddle/nlp/model"
)

func TestOnlyTheArcTakesUnitStepsOnMaratosExample(t *testing.T) {
	for _, angle := range []float64{0.3, 0.1, 0.01, 1e-4} {
		arc := iterationsOf(t, maratosProblem(angle), nlp.Settings{Method: nlp.Trust})
		solved := slices.IndexFunc(arc, func(it nlp.Iteration) bool { return max(it.PrimalError, it.DualError) <= 1e-8 }) + 1
		if slices.ContainsFunc(arc, shortened) || solved > 3 {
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
		wantNear(t, "the multiplier", res.Z[0], 1, 1e-12)
		if res.X[0] != 0 || res.Iterations > 1 {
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
			observed++
			if distance > 2*previous*previous || shortened(it) {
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
	wantNear(t, "the objective", last.Objective, 0, 1e-12)
	if first.Rho < 15 || last.Rho != 0 {
		t.Errorf("α goes from %v to %v", first.Rho, last.Rho)
	}
}

// Each step solves the subproblem whose Hessian has the multipliers of (4.24), and follows rule LS2.
func TestTrustFollowsItsPaper(t *testing.T) {
	replayAll(t, nlp.Settings{Method: nlp.Trust}, func(r *replay, w *state, seen census) {
		for lambda := w.y.times(0); ; {
			it, ok := r.next(w)
			if !ok || it.Inner { // an elastic step solves another subproblem
				return
			}
			d, mu := w.newton(1, lambda, it.Rho, 0, w.g, w.c)
			r.same(it, "the step", it.StepNorm, d.largest())
			force := w.hessianTimes(1, lambda, it.Rho, d).norm() / max(1, w.g.norm())
			lambda = mu
			if force > 1 {
				lambda = mu.times(1 / (1 + force))
			}
			seen.note("a long step", force > 1)
			next := newState(w.p, it.X, mu)
			if rho := it.StepLength; rho < 1 {
				// The search has tried x + d + v, and took x + ρd + ρ²v under an r above the multipliers.
				v := next.x.plus(-1, w.x).plus(-rho, d).times(1 / (rho * rho))
				r.holds(it, "to lie on the arc", r.tried(w.x.plus(1, d).plus(1, v), 1e-6*d.norm()/(rho*rho)))
				rise := floats.Norm(next.c, 1) - floats.Norm(w.c, 1)
				r.holds(it, "rule (3.1)", rise <= 0 || next.f-w.f+mu.largest()*rise <= 0)
				seen.note("a short step on an arc", v.norm() > 0.01*d.norm())
			}
			w = next
		}
	})
}

// firstStep returns the first iteration of an unscaled solve of min f(x) + 1000y², from y = 0.
func firstStep(t *testing.T, method nlp.Method, start float64, f func(x model.Expr) model.Expr) (first nlp.Iteration) {
	m := model.New()
	x := m.Free(2)
	startAt(m, x, start, 0)
	m.Minimize(model.Sum(f(x[0]), model.Square(x[1]).Times(1e3)))
	s := &nlp.Settings{Method: method, Hessian: nlp.Exact, NoScaling: true, Progress: func(it nlp.Iteration) bool {
		first, first.X = it, slices.Clone(it.X)
		return it.Number == 0
	}}
	if _, err := nlp.Solve(t.Context(), m.Problem(), s); err != nil || first.Number != 1 {
		t.Fatal(first, err)
	}
	return first
}

// Where α barely outweighs the negative curvature, the step is so long that (2.2) refuses it.
func TestTrustTakesOnlyStepsWithAFeasibleDecrease(t *testing.T) {
	for curvature := 1.0; curvature < 100; curvature *= 1.005 {
		it := firstStep(t, nlp.Trust, 0, func(x model.Expr) model.Expr { return model.Sub(model.Cos(x).Times(curvature), x) })
		if d := it.StepNorm; d < d*d*min(d, it.Rho/100) { // the gradient is −1, so Δ = d
			t.Fatalf("at the curvature −%v, it takes d = %v under α = %v", curvature, d, it.Rho)
		}
	}
}

// Newton's step on √(1 + x²) leads to −x³. From near 1 it gains (1 − x)√2, and Δ is √2.
func TestTrustNeedsTheDecreaseOf48(t *testing.T) {
	for start, unit := range map[float64]bool{1 + 2e-5: false, 1 - 2e-5: false, 1 - 5e-4: true} {
		it := firstStep(t, nlp.Trust, start, func(x model.Expr) model.Expr { return model.Sqrt(model.Square(x).Plus(1)) })
		if shortened(it) == unit {
			t.Errorf("from %v, the step's length is %v", start, it.StepLength)
		}
	}
}

// The model has hardly any curvature, so Newton's step is enormous, and f falls along only a sliver of it.
func TestTrustTurnsAFarStepInsteadOfSearchingIt(t *testing.T) {
	it := firstStep(t, nlp.Trust, 1e-3, func(x model.Expr) model.Expr { return model.Sub(x.Pow(4), x) })
	if it.StepNorm > 10.01 || it.Rho == 0 {
		t.Errorf("the first step is %+v", it)
	}
}

// Δ counts only what a step can remove of the violation, which here is a hundred-thousandth.
func TestTrustAsksOfAnElasticStepOnlyWhatItPromises(t *testing.T) {
	m := model.New()
	x := m.Vars(2, 0, 1)
	m.Minimize(x[0])
	m.AtLeast(x[0], 1)
	m.AtMost(x[1], -1e5)
	var first nlp.Iteration
	_, err := nlp.Solve(t.Context(), m.Problem(), &nlp.Settings{Method: nlp.Trust, NoScaling: true, Progress: func(it nlp.Iteration) bool {
		first = it
		return it.Number == 0
	}})
	if err != nil || !first.Inner || first.StepLength != 1 || first.Objective != 1 || first.Delta != 0 {
		t.Errorf("the first step is %+v, %v", first, err)
	}
}
